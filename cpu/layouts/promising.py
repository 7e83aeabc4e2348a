"""Scores with G2WSAT's promising variables: those that another change has made improving."""

from typing import ClassVar

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect, rarely
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART

NO_VARIABLE = -1
# In place of a variable: a long list is not yet worked off, so ask again in the next step.
UNFINISHED = -2
_LONG_LIST = 512
_PART = 32


@also_writes("scores")
class Promising(Scores):
    """A variable is listed when a raise takes its score above 0, and dropped by the next scan
    that finds it at 0 or less. Scores never fall and rise again between two scans, so no
    variable is listed twice.

    Scanning a long list at every flip would make a large formula's descent quadratic. So such a
    list is shelved, and comes back a part at a time whenever nothing else is promising.
    """

    scan_fuel: ClassVar[int] = 2

    num_promising: int
    num_shelved: int
    next_to_scan: int
    kept_so_far: int
    best_so_far: int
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
        if rarely((self.num_shelved > 0) | (self.num_promising > _LONG_LIST)):
            return self.best_of_long_list()
        best, self.num_promising = self.scan_promising(0, self.num_promising, NO_VARIABLE, 0)
        return best

    def best_of_long_list(self) -> int:
        expect(self.num_shelved <= self.num_promising <= 2 * self.num_vars)
        if self.next_to_scan == 0:
            self.next_to_scan = self.kept_so_far = self.num_shelved
            self.best_so_far = NO_VARIABLE
        end = min(self.next_to_scan + LIST_PART, self.num_promising)
        best, kept = self.scan_promising(self.next_to_scan, end, self.best_so_far, self.kept_so_far)
        if end < self.num_promising:
            self.next_to_scan, self.best_so_far, self.kept_so_far = end, best, kept
            return UNFINISHED
        self.next_to_scan, self.num_promising = 0, kept
        if self.num_shelved and best == NO_VARIABLE:
            self.num_shelved = max(self.num_shelved - _PART, 0)
            return UNFINISHED
        if self.num_shelved == 0 and kept > _LONG_LIST:
            self.num_shelved = kept
        return best

    def scan_promising(self, start: int, end: int, best: int, kept: int) -> tuple[int, int]:
        """Moves the variables that stay listed down to `kept`. Gives the new `best` and `kept`."""
        expect(kept <= start <= end)
        self.fuel -= self.scan_fuel * (end - start)
        best_merit = 0 if best == NO_VARIABLE else self.merit(best)
        best_flip = 0 if best == NO_VARIABLE else self.last_flip[best]
        for i in range(start, end):
            var = self.promising[kept] = self.promising[i]
            stays, flip = self.qualifies(var), self.last_flip[var]
            kept += stays
            merit = self.scanned(var, stays)
            better = self.displaces(var, merit, best_merit, best_flip)
            best = choose(better, var, best)
            best_merit = choose(better, merit, best_merit)
            best_flip = choose(better, flip, best_flip)
        return best, kept

    @hook
    def qualifies(self, var: int) -> bool:
        is_improving: bool = self.scores[var] > 0
        return is_improving

    @hook
    def merit(self, var: int) -> int:
        """Above 0, for a variable that qualifies."""
        score: int = self.scores[var]
        return score

    @hook
    def scanned(self, var: int, stays: bool) -> int:
        """Gives its merit if it stays listed, and otherwise 0 or less."""
        return self.merit(var)

    @hook
    def displaces(self, var: int, merit: int, best_merit: int, best_flip: int) -> bool:
        """The best's merit is 0 at first."""
        return self.outranks(merit, self.last_flip[var], best_merit, best_flip)

    def outranks(self, score: int, flip: int, other_score: int, other_flip: int) -> bool:
        return score + (flip < other_flip) > other_score
