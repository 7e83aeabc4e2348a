"""Scores with G2WSAT's promising variables: those that another change has made improving."""

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.scores import Scores
from cpu.native.kernel import Own, own
from cpu.native.words import choose, rarely

NO_VARIABLE = -1
_LONG_LIST = 512
_PART = 32


class Promising(Scores):
    """A variable is listed when a raise takes its score above 0, and dropped by the next scan
    that finds it at 0 or less. Scores never fall and rise again between two scans, so no
    variable is listed twice.

    Scanning a long list at every flip would make a large formula's descent quadratic. So such a
    list is shelved, and comes back a part at a time whenever nothing else is promising.
    """

    num_promising: int
    num_shelved: int
    promising: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.promising = own(2 * clauses.num_vars + 1)

    def clear_layout(self) -> None:
        self.forget_promising()

    def forget_promising(self) -> None:
        self.num_promising = self.num_shelved = 0

    def reset_variable(self, var: int) -> None:
        self.list_if_improving(var)

    def list_if_improving(self, var: int) -> None:
        self.promising[self.num_promising] = var
        self.num_promising += self.scores[var] > 0

    def raise_score(self, var: int, amount: int) -> None:
        before = self.scores[var]
        self.scores[var] = before + amount
        self.promising[self.num_promising] = var
        self.num_promising += (before <= 0) & (before + amount > 0)

    def best_promising(self) -> int:
        """The highest score, the oldest among equals; NO_VARIABLE if nothing is promising."""
        while True:
            best = self.scan_promising()
            if not rarely((self.num_shelved > 0) | (self.num_promising > _LONG_LIST)):
                return best
            if best != NO_VARIABLE:
                self.num_shelved = self.num_shelved if self.num_shelved else self.num_promising
                return best
            self.num_shelved = max(self.num_shelved - _PART, 0)

    def scan_promising(self) -> int:
        best, best_score, best_flip, kept = NO_VARIABLE, 0, 0, self.num_shelved
        self.fuel -= 2 * (self.num_promising - kept)
        for i in range(kept, self.num_promising):
            var = self.promising[i]
            score, flip = self.scores[var], self.last_flip[var]
            self.promising[kept] = var
            kept += score > 0
            better = score + (flip < best_flip) > best_score
            best = choose(better, var, best)
            best_score = choose(better, score, best_score)
            best_flip = choose(better, flip, best_flip)
        self.num_promising = kept
        return best
