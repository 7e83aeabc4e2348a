"""NuWLS's weighting: false clauses gain weight, soft ones only up to a cap, and now and then the
true ones lose some."""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.native.kernel import Fixed, Own, Shared, compose, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.maxsat.loop import BURDEN_HARD, HEAVIEST, WeightingLoop
from flocksat.cpu.weighted import weighted

_SMOOTH_HARD, _BURDEN_SOFT, _SMOOTH_SOFT = 2, 4, 8


def _caps(clauses: Clauses, base: float, headroom: int) -> NDArray[int32]:
    bases = np.clip(np.rint(base * weighted(clauses).relative_costs), 1, HEAVIEST - headroom)
    return bases.astype(int32) + headroom


@also_writes("weights")
class NuWls(WeightingLoop):
    """`heavy` lists the hard clauses that have gained weight. `light` lists the false soft clauses
    that are below their caps, and some that no longer are. A chore keeps `num_kept` of a list."""

    soft_step: Fixed
    headroom: Fixed
    hard_smoothing_odds: Fixed
    soft_smoothing_odds: Fixed
    caps: Shared[int32]
    num_heavy: int
    num_light: int
    num_kept: int
    heavy: Own[int32]
    light: Own[int32]
    is_light: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.soft_step, self.headroom = params["soft_step"], params["headroom"]
        self.hard_smoothing_odds = as_odds(params["ph"])
        self.soft_smoothing_odds = as_odds(params["ps"])
        self.caps = clauses.derived(_caps, params["base"], self.headroom)
        self.heavy = own(self.num_hard + 1)
        self.light = own(clauses.num_clauses - self.num_hard)
        self.is_light = own(clauses.num_clauses - self.num_hard)

    def clear_rule(self) -> None:
        self.num_heavy = self.num_light = self.num_kept = 0

    def reset_clause(self, clause: int) -> None:
        number, self.weights[clause] = clause - self.num_hard, 1
        if number >= 0:
            self.is_light[number] = 0
            if not self.starts_light():
                self.weights[clause] = self.caps[number] - self.headroom

    def note_false(self, clause: int) -> None:
        number = clause - self.num_hard
        if self.weights[clause] < self.caps[number] and not self.is_light[number]:
            self.light[self.num_light], self.is_light[number] = clause, 1
            self.num_light += 1

    def note_burden(self, clause: int) -> None:
        self.heavy[self.num_heavy] = clause
        self.num_heavy += self.weights[clause] == 1

    def plan_chores(self) -> int:
        smooths = self.happens(self.hard_smoothing_odds) & (self.num_heavy > 0)
        chores = choose(smooths and self.is_feasible(self.low_false), _SMOOTH_HARD, BURDEN_HARD)
        if self.num_hard > 0 and not self.lags():
            return chores
        if self.happens(self.soft_smoothing_odds):
            return chores | _SMOOTH_SOFT
        return chores | _BURDEN_SOFT * (self.false_hard == 0)

    def do_chore(self, chore: int) -> bool:
        if chore == _BURDEN_SOFT:
            return self.burden_soft()
        return self.smooth_hard() if chore == _SMOOTH_HARD else self.smooth_soft()

    def burden_soft(self) -> bool:
        for place in self.next_part(self.num_light):
            clause = self.light[self.num_kept] = self.light[place]
            number, stays = clause - self.num_hard, False
            if self.cells[clause] == 0:
                self.burden(clause, self.soft_step)
                stays = self.weights[clause] < self.caps[number]
            self.is_light[number] = stays
            self.num_kept += stays
        if self.next_item < self.num_light:
            return False
        self.num_light, self.num_kept = self.num_kept, 0
        return True

    def smooth_hard(self) -> bool:
        for place in self.next_part(self.num_heavy):
            clause = self.heavy[self.num_kept] = self.heavy[place]
            self.lighten(clause, min(self.hard_step, self.weights[clause] - 1))
            self.num_kept += self.weights[clause] > 1
        if self.next_item < self.num_heavy:
            return False
        self.num_heavy, self.num_kept = self.num_kept, 0
        return True

    def smooth_soft(self) -> bool:
        for place in self.next_part(self.num_clauses - self.num_hard):
            if self.weights[self.num_hard + place] > self.soft_step:
                self.lighten(self.num_hard + place, self.soft_step)
        return self.next_item == self.num_clauses - self.num_hard

    def lighten(self, clause: int, amount: int) -> None:
        """If it is true."""
        cell = self.cells[clause]
        self.weights[clause] -= amount * (cell != 0)
        if self.count_in(cell) == 1:
            self.raise_score(self.xor_in(cell), amount)


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    return compose(NuWls, **cell_constants(clauses))
