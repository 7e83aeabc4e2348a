"""The list of improving variables, and the flip that keeps it, by a warp."""

import dataclasses
from typing import ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.improving import Improving
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.native.parts import also_writes, overrules
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    first_lane,
    from_lane,
    lane,
    lanes_with,
    narrow,
    rank_in,
    sync_warp,
    without_first_lane,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.scores import WarpScores
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL


@also_writes("cells", "is_listed", "num_promising", "promising")
class WarpImproving(WarpScores, Improving):
    """Rows become false one at a time, with no check on the room, so lists have their full size."""

    lean_registers: ClassVar[int] = 96
    most_registers: ClassVar[int] = 168
    placed: ClassVar[Placement] = Placement(stages=((), ("is_listed",)))

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, dataclasses.replace(params, full_lists=True))

    def add_voted(self, votes: int, clause: int) -> None:
        self.add_one_by_one(votes, clause)

    def is_promised(self, before: int, amount: int) -> bool:
        return (amount >= 0) & (before + amount > 0)

    @overrules
    def flip(self, literal: int) -> None:
        var = literal >> 1
        score = self.begin_flip(var)
        self.recount_lanes(literal, True)
        self.recount_lanes(literal ^ 1, False)
        self.end_flip(var, score)

    def recount_lanes(self, literal: int, gains: bool) -> None:
        """The critical variables between two clauses that change are served together."""
        var, sign = literal >> 1, narrow(1 if gains else -1)
        end = self.occurrence_starts[literal + 1]
        for first in range(self.occurrence_starts[literal], end, LANES):
            clause, others, critical = narrow(0), narrow(-1), narrow(0)
            sync_warp()
            if first + lane() < end:
                clause = self.occurrences[first + lane()]
                old = self.cells[clause]
                alone(self).cells[clause] = new = (old ^ var) + self.count_unit(gains)
                rest = old if gains else new
                others, critical = narrow(self.count_in(rest)), narrow(self.xor_in(rest))
            changed, served = ballot(others == 0), narrow(0)
            while served < LANES:
                stop = first_lane(changed) if changed else narrow(LANES)
                is_due = (others == 1) & (lane() >= served) & (lane() < stop)
                if ballot(is_due):
                    self.change_scores(critical, sign * self.weight_if(is_due, clause), gains)
                if changed:
                    self.change_falsity(from_lane(clause, stop), gains)
                changed, served = without_first_lane(changed), stop + 1
            self.fuel -= 4 * ROUND_FUEL

    def change_falsity(self, clause: int, gains: bool) -> None:
        weight = narrow(self.weights[clause])
        if gains:
            self.remove_false(clause)
        else:
            self.add_false(clause)
        self.change_clause(clause, -weight if gains else weight, NO_VARIABLE, not gains)

    def list_lanes(self, is_promising: bool, var: int) -> None:
        """Of several lanes that have one variable, the first lists it."""
        sync_warp()
        is_new = is_promising and self.is_listed[var] == 0
        is_new &= rank_in(lanes_with(var if is_new else ~lane())) == 0
        votes = ballot(is_new)
        sync_warp()
        if is_new:
            alone(self).promising[self.num_promising + rank_in(votes)] = var
            alone(self).is_listed[var] = 1
        self.num_promising += count_lanes(votes)
        sync_warp()

    def note_scanned(self, var: int, stays: bool) -> None:
        self.is_listed[var] = stays
