"""Scores with G2WSAT's promising variables: those that another change has made improving."""

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.scores import Scores
from cpu.native.kernel import Own, own
from cpu.native.words import choose

NO_VARIABLE = -1


class Promising(Scores):
    """A variable is listed when a raise takes its score above 0, and dropped by the next scan
    that finds it at 0 or less. Scores never fall and rise again between two scans, so no
    variable is listed twice."""

    num_promising: int
    promising: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.promising = own(clauses.num_vars + 1)

    def clear_layout(self) -> None:
        self.num_promising = 0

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
        best, best_score, best_flip, kept = NO_VARIABLE, 0, 0, 0
        self.fuel -= 2 * self.num_promising
        for i in range(self.num_promising):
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
