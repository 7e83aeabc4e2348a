"""A propagated start for hard and soft clauses: a soft clause with one literal left implies
nothing, but is satisfied before any variable gets a random value."""

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.propagated_start import PropagatedStart, last_literal
from flocksat.cpu.weighted import weighted

_DRAWS = 15


def _soft_units(clauses: Clauses) -> NDArray[int32]:
    return np.flatnonzero(clauses.lengths() == 1).astype(int32)


def _priorities(clauses: Clauses) -> NDArray[int64]:
    return weighted(clauses).costs.view(int64)


@also_writes(
    *("has_clashed", "is_flawed", "last_choice", "may_regret"),
    *("num_decided", "stride"),
)
class DecimatedStart(PropagatedStart):
    """`wishes` are the soft clauses that have been down to one literal. Those from `sure_wishes`
    on came with the last decision. The clauses below `num_firm` are propagated."""

    first_soft: Fixed
    num_firm: Fixed
    num_soft_units: Fixed
    soft_units: Shared[int32]
    priorities: Shared[int64]
    num_wishes: int
    sure_wishes: int
    wishes: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.first_soft = weighted(clauses).num_hard
        self.num_firm = clauses.num_clauses if params["start"] == "firm" else self.first_soft
        self.soft_units = units = clauses.derived(_soft_units)
        self.num_soft_units, self.priorities = len(units), clauses.derived(_priorities)
        self.wishes = own(weighted(clauses).num_soft + 1)
        self.to_wipe = len(units)

    def wipe_item(self) -> None:
        self.wipe_propagation()
        if self.to_wipe < self.num_soft_units:
            self.wishes[self.to_wipe] = self.soft_units[self.to_wipe]
        self.num_wishes = self.num_soft_units

    def follow_clause(self, clause: int, literal: int, is_unit: bool) -> None:
        is_firm = clause < self.num_firm
        self.wishes[self.num_wishes] = clause
        self.num_wishes += is_unit & (not is_firm)
        if is_unit & is_firm:
            self.require_true(literal)

    def note_regret(self) -> None:
        self.num_wishes = self.sure_wishes

    def decide_next(self) -> None:
        self.fuel -= _DRAWS
        if self.num_wishes:
            literal = self.dearest_wish()
        else:
            self.draw_literal()
            literal = self.shuffled[self.num_decided]
            self.num_decided += 1
        self.is_flawed = 1  # a start that meets every hard clause still needs its walk
        if literal >= 0 and self.is_open(literal):
            self.last_choice, self.sure_wishes = self.num_settled, self.num_wishes
            self.may_regret, self.stride, self.has_clashed = 1, 1, 0
            self.require_true(literal)

    def is_open(self, literal: int) -> bool:
        return not (self.is_settled[literal] | self.is_settled[literal ^ 1])

    def dearest_wish(self) -> int:
        """Of a sample, and taken off the list. Its literal, or -1 if it has none left."""
        place, priority = 0, 0
        for _ in range(_DRAWS):
            drawn = self.below(self.num_wishes)
            its_priority = self.priorities[self.wishes[drawn] - self.first_soft]
            place = choose(its_priority > priority, drawn, place)
            priority = max(its_priority, priority)
        clause = self.wishes[place]
        self.num_wishes -= 1
        self.wishes[place] = self.wishes[self.num_wishes]
        return last_literal(self.clause_sums[clause], self.lost_sums[clause])
