"""A list of improving variables, from which the best of a sample can be drawn."""

from numpy import uint8

from cpu.clauses import Clauses
from cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from cpu.native.kernel import Own, own
from cpu.native.parts import also_writes
from cpu.native.words import choose
from cpu.params import Params
from cpu.walker import LIST_PART


@also_writes("num_promising", "promising", "scores")
class Improving(Promising):
    """A variable is listed when its score changes and ends above 0, but not by its own flip, which
    would be undone at once. One that no longer improves is dropped when a scan or a draw meets it.
    """

    is_listed: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.promising, self.is_listed = own(clauses.num_vars + 1), own(clauses.num_vars)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)
        self.is_listed[var] = 0

    def reset_variable(self, var: int) -> None:
        self.list_if(self.scores[var] > 0, var)

    def list_if(self, is_improving: bool, var: int) -> None:
        was_listed = self.is_listed[var]
        self.promising[self.num_promising] = var
        self.num_promising += is_improving > was_listed
        self.is_listed[var] = was_listed | is_improving

    def raise_score(self, var: int, amount: int) -> None:
        self.scores[var] = score = self.scores[var] + amount
        self.list_if((score > 0) & (amount > 0), var)

    def scanned(self, var: int, stays: bool) -> int:
        self.is_listed[var] = stays
        return self.merit(var)

    def unlist(self, place: int) -> None:
        self.is_listed[self.promising[place]] = 0
        self.num_promising -= 1
        self.promising[place] = self.promising[self.num_promising]

    def best_of_all(self) -> int:
        best, self.num_promising = self.scan_promising(0, self.num_promising, NO_VARIABLE, 0)
        return best

    def best_of_draws(self, count: int) -> int:
        """With replacement. NO_VARIABLE if none improves, UNFINISHED if none has been met yet."""
        best, best_score, best_flip, tries = UNFINISHED + 0 * count, 0, 0, 0
        while count > 0 and tries < LIST_PART and self.num_promising > 0:
            place = self.below(self.num_promising)
            var = self.promising[place]
            score, flip = self.scores[var], self.last_flip[var]
            tries += 1
            if score > 0:
                count -= 1
                better = self.outranks(score, flip, best_score, best_flip)
                best = choose(better, var, best)
                best_score = choose(better, score, best_score)
                best_flip = choose(better, flip, best_flip)
            else:
                self.unlist(place)
        self.fuel -= self.scan_fuel * tries
        return best if self.num_promising else NO_VARIABLE
