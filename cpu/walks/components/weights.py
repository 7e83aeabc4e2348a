"""Clause weights. At a dead end the false clauses gain weight, and now and then others lose it."""

import math

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.heavy import HeavyList
from flocksat.cpu.native.kernel import Fixed
from flocksat.cpu.native.parts import also_writes, required_hook
from flocksat.cpu.native.words import choose, expect, rarely, times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART
from flocksat.cpu.walks.components.hooks import GreedyHooks, WeightHooks

MAX_WEIGHT = (1 << 31) - 1
# Real weights and factors are kept in fixed point.
_FRACTION_BITS = 20
_ONE = 1 << _FRACTION_BITS
_LARGEST_REAL = 1000


def first_weight(params: Params) -> int:
    return _ONE if params["weights"] == "scaled" else 1


@also_writes("weights")
class Weights(GreedyHooks, WeightHooks):
    """A change has two passes, each from the end of its list: one raises, the other smooths."""

    first_weight: Fixed
    total_weight: int
    left_to_raise: int
    left_to_smooth: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.first_weight = first_weight(params)

    def reset_clause(self, clause: int) -> None:
        self.weights[clause] = self.first_weight

    def reset_total(self) -> None:
        self.total_weight = self.first_weight * self.num_clauses

    def is_above_mean_weight(self, score: int) -> bool:
        # A float product, because division is slow and an integer product could overflow.
        return times(score, self.num_clauses) > self.total_weight

    def weigh(self) -> bool:
        if self.left_to_raise:
            rest = max(self.left_to_raise - LIST_PART, 0)
            for i in range(rest, self.left_to_raise):
                self.raise_weight(self.false_clauses[i])
            self.left_to_raise = rest
            if rest:
                return False
            self.plan_smoothing()
        if self.left_to_smooth:
            rest = max(self.left_to_smooth - LIST_PART, 0)
            self.fuel -= 3 * (self.left_to_smooth - rest)
            self.smooth(rest, self.left_to_smooth)
            self.left_to_smooth = rest
        return self.left_to_smooth == 0

    def change_false_weight(self, clause: int, wanted: int) -> None:
        expect(self.cells[clause] == 0)
        amount = min(wanted, MAX_WEIGHT - self.weights[clause])
        self.weights[clause] += amount
        self.total_weight += amount
        for place in self.clause_places(clause):
            self.shift_score(self.literals[place] >> 1, amount)

    @required_hook
    def raise_weight(self, clause: int) -> None:
        raise NotImplementedError

    @required_hook
    def plan_smoothing(self) -> None:
        """Called after the raising pass, to set `left_to_smooth`."""
        raise NotImplementedError

    @required_hook
    def smooth(self, start: int, end: int) -> None:
        raise NotImplementedError


@also_writes("heavy", "left_to_raise", "left_to_smooth", "num_heavy", "total_weight", "weights")
class AdditiveWeights(Weights, HeavyList):
    """False clauses gain 1, and the heavy ones, those above 1, lose 1: by chance afterwards
    (gNovelty+), after a `period` of raises (PAWS), or by chance `instead` (CScoreSAT). In the last
    case false clauses lose nothing."""

    smooth_odds: Fixed
    period: Fixed
    instead: Fixed
    raises: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.smooth_odds, self.instead = as_odds(params["sp"]), params["weights"] == "either"
        self.period = params["maxinc"] + 1 if params["weights"] == "periodic" else 0

    def clear_weights(self) -> None:
        self.reset_total()
        self.raises = self.num_heavy = 0

    def begin_weighing(self) -> None:
        if self.instead and self.happens(self.smooth_odds):
            self.left_to_smooth = self.num_heavy
        else:
            self.left_to_raise = self.num_false

    def raise_weight(self, clause: int) -> None:
        self.note_heavier(clause, self.weights[clause])
        self.change_false_weight(clause, 1)

    def plan_smoothing(self) -> None:
        if self.period:
            self.raises = choose(self.raises + 1 == self.period, 0, self.raises + 1)
            self.left_to_smooth = choose(self.raises == 0, self.num_heavy, 0)
        elif not self.instead:
            self.left_to_smooth = choose(self.happens(self.smooth_odds), self.num_heavy, 0)

    def smooth(self, start: int, end: int) -> None:
        for i in range(end - 1, start - 1, -1):
            clause = self.heavy[i]
            cell = self.cells[clause]
            expect(self.weights[clause] > 1)
            if cell:
                self.weights[clause] -= 1
                self.total_weight -= 1
                is_critical = self.count_in(cell) == 1
                self.shift_score(min(self.xor_in(cell), self.num_vars - 1), int(is_critical))
            elif not self.instead:
                self.change_false_weight(clause, -1)
            is_light = self.weights[clause] == 1
            self.heavy[i] = choose(is_light, self.heavy[self.num_heavy - 1], clause)
            self.num_heavy -= is_light


@also_writes("left_to_raise", "left_to_smooth", "scores", "total_weight", "weights")
class Rescaling(Weights):
    """Smoothing makes each weight w into kept * w + added, and at least 1. Its pass takes the
    clauses and then the variables."""

    kept: int
    added: int

    def begin_weighing(self) -> None:
        self.left_to_raise = self.num_false

    def rescale(self, kept: int, added: int) -> None:
        """Both are in fixed point."""
        self.kept, self.added = kept, added
        self.left_to_smooth = self.num_vars + self.num_clauses

    def smooth(self, start: int, end: int) -> None:
        first, last = max(start - self.num_vars, 0), end - self.num_vars
        if self.kept == _ONE:  # SAPS's usual case
            for clause in range(first, last):
                self.reweigh(clause, self.added >> _FRACTION_BITS)
        else:
            for clause in range(first, last):
                before = self.weights[clause]
                after = max(before * self.kept + self.added >> _FRACTION_BITS, 1)
                self.reweigh(clause, after - before)
        for var in range(start, min(end, self.num_vars)):
            self.reconsider(var)

    def reweigh(self, clause: int, wanted: int) -> None:
        cell = self.cells[clause]
        if rarely(cell == 0):
            self.change_false_weight(clause, wanted)
            return
        amount = min(wanted, MAX_WEIGHT - self.weights[clause])
        self.weights[clause] += amount
        self.total_weight += amount
        # For a change of 0 any variable will do, and the same one each time is slow.
        critical = min(self.xor_in(cell), self.num_vars - 1)
        self.scores[critical] -= choose(self.count_in(cell) == 1, amount, 0)


class ThresholdWeights(Rescaling):
    """CCAnr (Cai, Luo and Su 2015): false clauses gain 1, and all are drawn towards a common weight
    once their mean is above a threshold."""

    threshold: Fixed
    own_part: Fixed
    common_part: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.threshold = params["threshold"]
        # Rounded up, or 0.3 times 10 would be rounded down to 2.
        self.own_part = math.ceil(params["keep"] * _ONE)
        self.common_part = math.ceil(params["q"] * (self.threshold + 1) * _ONE)

    def clear_weights(self) -> None:
        self.reset_total()

    def raise_weight(self, clause: int) -> None:
        self.change_false_weight(clause, 1)

    def plan_smoothing(self) -> None:
        if self.total_weight >= (self.threshold + 1) * self.num_clauses:
            self.rescale(self.own_part, self.common_part)


class ScaledWeights(Rescaling):
    """SAPS (Hutter, Tompkins and Hoos 2002): false clauses' weights are multiplied, and by chance
    every clause gains a part of the mean. All are divided once one has grown too large."""

    growth: Fixed
    part_of_mean: Fixed
    smooth_odds: Fixed
    heaviest: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.growth = round((params["alpha"] - 1) * _ONE)
        self.part_of_mean = round((1 - params["rho"]) * _ONE)
        self.smooth_odds = as_odds(params["ps"])

    def clear_weights(self) -> None:
        self.reset_total()
        self.heaviest = 0

    def raise_weight(self, clause: int) -> None:
        self.change_false_weight(clause, (self.weights[clause] * self.growth >> _FRACTION_BITS) + 1)
        self.heaviest = max(self.heaviest, self.weights[clause])

    def plan_smoothing(self) -> None:
        added = 0
        if self.happens(self.smooth_odds):
            added = self.total_weight // self.num_clauses * self.part_of_mean
        if self.heaviest > _LARGEST_REAL * _ONE:
            self.heaviest = 0
            self.rescale(_ONE // _LARGEST_REAL, added // _LARGEST_REAL)
        elif added:
            self.rescale(_ONE, added)
