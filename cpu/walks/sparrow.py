"""Sparrow (Balint and Fröhlich 2010): promising variables, else a sample by score and age."""

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.heavy import HeavyList
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import expect, rarely
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART, Walker
from flocksat.cpu.walks.appeal import Appeal, IntegerAppeal, RealAppeal

MAX_WEIGHT = 1 << 30


@also_writes("heavy", "num_heavy", "weights")
class Sparrow(Promising, HeavyList, Appeal):
    smooth_odds: Fixed
    escaping: int
    smoothing: int
    next_to_weigh: int
    still_heavy: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.smooth_odds = as_odds(params["ps"])

    def clear_rule(self) -> None:
        self.num_heavy = 0

    def reset_clause(self, clause: int) -> None:
        if self.weighted:
            self.weights[clause] = 1

    def step(self) -> bool:
        var = NO_VARIABLE if rarely(self.next_to_weigh != 0) else self.best_promising()
        if var == NO_VARIABLE:
            var = self.escape()
        if rarely(var == UNFINISHED):
            return False
        self.flip_variable(var)
        return True

    def escape(self) -> int:
        """Sample a variable, change the weights, and then give the variable."""
        start = self.next_to_weigh
        if rarely(start != 0):
            var, smoothing, kept = self.escaping, self.smoothing != 0, self.still_heavy
            self.next_to_weigh = 0
        else:
            var, kept = self.sample_variable(), start
            smoothing = self.happens(self.smooth_odds) if self.weighted else False
        if self.weighted:
            size = self.num_heavy if smoothing else self.num_false
            end = min(start + LIST_PART, size)
            if smoothing:
                kept = self.smooth(start, end, kept)
                self.num_heavy = kept if end == size else size
            else:
                self.weigh_false_clauses(start, end)
            if rarely(end < size):
                self.escaping, self.smoothing, self.still_heavy = var, smoothing, kept
                self.next_to_weigh = end
                return UNFINISHED
        return var

    def smooth(self, start: int, end: int, kept: int) -> int:
        """Lighten the satisfied clauses in a part of `heavy`, which lists those of weight above 1.
        Those that stay heavy move down to `kept`; gives its new value."""
        self.fuel -= 3 * (end - start)
        for i in range(start, end):
            clause = self.heavy[kept] = self.heavy[i]
            stays_heavy, var, is_critical = self.lighten(clause)
            kept += stays_heavy
            self.raise_score(var * is_critical, int(is_critical))
        return kept

    def lighten(self, clause: int) -> tuple[bool, int, bool]:
        """Gives whether it stays heavy, its critical variable, and whether it has one."""
        expect(self.weights[clause] > 1)
        cell = self.cells[clause]
        weight = self.weights[clause] = self.weights[clause] - (cell != 0)
        return weight > 1, self.xor_in(cell), self.count_in(cell) == 1

    def weigh_false_clauses(self, start: int, end: int) -> None:
        for i in range(start, end):
            clause = self.false_clauses[i]
            before = self.burden(clause)
            if before:
                self.note_heavier(clause, before)
                self.raise_clause(clause, 1)

    def burden(self, clause: int) -> int:
        """Add 1 to a weight, and give what it was; 0 if it can grow no more."""
        weight: int = self.weights[clause]
        if weight >= MAX_WEIGHT:
            return 0
        self.weights[clause] = weight + 1
        return weight


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    appeal = RealAppeal if params["arithmetic"] == "real" else IntegerAppeal
    return on_scores(clauses, params, Sparrow, appeal, weighted=params["ps"] < 1)
