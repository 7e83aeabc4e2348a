"""The list of false clauses, changed by a warp whose lanes each hold a clause."""

from typing import Any, ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    first_lane,
    from_lane,
    lane,
    narrow,
    rank_in,
    starting_at,
    sync_warp,
    without_first_lane,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import WarpWalker


@also_writes("clause", "false_clauses", "false_place", "first", "num_false")
class WarpListed(WarpWalker, FalseList):
    """Clauses are added and removed in the order of the lanes, which is the CPU's order."""

    placed: ClassVar[Placement] = Placement(
        in_registers=("clause", "first"), narrow=("clause", "first", "common_length")
    )

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        # A flip is finished even if it fills the room.
        most = self.room + clauses.max_degree + LANES
        self.false_clauses = own(min(vars(self)["false_clauses"], most))
        self.made = own(0)
        self.broken = own(0)

    def clause_span(self, clause: int) -> tuple[int, int]:
        if self.common_length:
            start = clause * self.common_length
            return start, start + self.common_length
        starts = starting_at(self.starts, clause)
        return starts[0], starts[1]

    def focus_on(self, clause: int) -> int:
        self.clause = narrow(clause)
        self.first, end = self.clause_span(self.clause)
        return end - self.first

    def take_from_set(self, members: Own[Any], places: Own[Any], size: int, item: int) -> int:
        """All lanes store the same."""
        place, last = places[item], members[size - 1]
        sync_warp()
        alone(members)[place], alone(places)[last] = last, place
        return size - 1

    def count_at_most(self, totals: Own[Any], size: int, threshold: float) -> int:
        if size <= LANES:  # the last total may round to the threshold, if it is real
            return count_lanes(ballot(lane() < size - 1 and totals[lane()] <= threshold))
        chosen = narrow(0)
        for first in range(0, size, LANES):
            i = first + lane()
            chosen += count_lanes(ballot((i < size - 1) & (totals[min(i, size - 1)] <= threshold)))
        return chosen

    def add_voted(self, votes: int, clause: int) -> None:
        """`votes` are the lanes whose clause has become false."""
        sync_warp()
        if votes >> lane() & 1:
            place = self.num_false + rank_in(votes)
            alone(self).false_clauses[place], alone(self).false_place[clause] = clause, place
        sync_warp()
        self.num_false += count_lanes(votes)
        if rarely(self.num_false > self.room):
            self.give_up()

    def add_one_by_one(self, votes: int, clause: int) -> None:
        while votes:
            self.add_false(from_lane(clause, first_lane(votes)))
            votes = without_first_lane(votes)

    def remove_voted(self, votes: int, clause: int) -> None:
        while votes:
            self.remove_false(from_lane(clause, first_lane(votes)))
            votes = without_first_lane(votes)


class WarpQueued(WarpListed):
    """Goes before the layout when the false clauses are a queue, which is linked one at a time."""

    def add_voted(self, votes: int, clause: int) -> None:
        self.add_one_by_one(votes, clause)
