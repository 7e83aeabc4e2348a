"""probSAT, but a variable that has just been flipped is less likely to be flipped back."""

from flocksat.rules import Rule, parameter, per_break


class Aged(Rule):
    """probSAT that spares recent flips."""

    cb = parameter(2.06, 1.5, 4, "how strongly low breaks are preferred")
    rest = parameter(5, 1, 50, "the flips for which a variable counts as recent")
    spare = parameter(0.5, 0.05, 1, "the factor on a recent variable's weight")

    @per_break
    def appeal(self, breaks):
        return (0.9 + breaks) ** -self.cb

    def weight(self, i):
        factor = self.spare if self.age(i) < self.rest else 1.0
        return self.appeal[self.breaks(i)] * factor
