"""SPB-MaxSAT's weighting: false hard clauses gain weight, and all soft clauses do together while
they cost no less than the best assignment."""

from numpy import float64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.native.kernel import FixedReal, Shared, compose
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.maxsat import nuwls
from flocksat.cpu.walks.maxsat.loop import BURDEN_HARD, HEAVIEST, WeightingLoop
from flocksat.cpu.weighted import weighted

_RESCALE = 2


@also_writes("weights")
class Spb(WeightingLoop):
    """A soft clause weighs its relative cost times `applied_scale`. That catches up with `scale`
    only when it is a part `grain` behind, since every soft clause must then be visited."""

    growth: FixedReal
    grain: FixedReal
    relative_costs: Shared[float64]
    scale: float
    applied_scale: float

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.growth, self.grain = params["delta"], params["grain"]
        self.relative_costs = weighted(clauses).relative_costs

    def clear_rule(self) -> None:
        self.scale = self.applied_scale = 0.0 if self.starts_light() else 1.0

    def reset_clause(self, clause: int) -> None:
        self.weights[clause] = 1 if clause < self.num_hard else self.scaled_weight(clause)

    def scaled_weight(self, clause: int) -> int:
        """At least 1, so that the cheapest clause still counts."""
        weight = times(self.applied_scale, self.relative_costs[clause - self.num_hard])
        return max(int(min(weight + 0.5, HEAVIEST)), 1)

    def plan_chores(self) -> int:
        if self.lags() and self.scale < HEAVIEST:
            self.scale = times(self.growth, self.scale + 1)
            if self.scale > times(self.applied_scale, 1 + self.grain):
                self.applied_scale = self.scale
                return BURDEN_HARD | _RESCALE
        return BURDEN_HARD

    def do_chore(self, chore: int) -> bool:
        for place in self.next_part(self.num_clauses - self.num_hard):
            clause = self.num_hard + place
            cell, gain = self.cells[clause], self.scaled_weight(clause) - self.weights[clause]
            self.weights[clause] += gain
            if cell == 0:
                self.raise_clause(clause, gain)
            elif self.count_in(cell) == 1:
                self.lower_score(self.xor_in(cell), gain)
        return self.next_item == self.num_clauses - self.num_hard


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    """Without hard clauses one scale changes nothing, and the program weighs as NuWLS does."""
    if not weighted(clauses).num_hard:
        return nuwls.kernel_class(clauses, params)
    return compose(Spb, **cell_constants(clauses))
