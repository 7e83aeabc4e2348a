"""The wide loops of the rules that weigh clauses. Their choices stay in `cpu/walks`."""

from typing import ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.params import Params
from flocksat.cpu.walks.sparrow import Sparrow
from flocksat.cpu.walks.transfer import Transfer
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    from_lane,
    lane,
    narrow,
    rank_in,
    starting_at,
    sync_warp,
    warp_max,
    wide,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.scores import WarpScores
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL

_SPARROW_VARIABLES = "num_heavy", "escaping", "smoothing", "next_to_weigh", "still_heavy"
_TRANSFER_VARIABLES = "fruitless_steps", "without_a_donor", "next_taker", "next_sideways"


@also_writes("heavy", "num_heavy")
class WarpSparrow(WarpScores, Sparrow):
    placed: ClassVar[Placement] = Placement(
        in_registers=_SPARROW_VARIABLES, narrow=(*_SPARROW_VARIABLES, "length_bits", "age_exponent")
    )

    # Of a power of two that no clause's length exceeds.
    length_bits: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.length_bits = (clauses.longest - 1).bit_length()

    def smooth(self, start: int, end: int, kept: int) -> int:
        for first in range(start, end, LANES):
            clause, stays, var, relief = narrow(0), False, narrow(0), narrow(0)
            sync_warp()
            if first + lane() < end:
                clause = self.heavy[first + lane()]
                stays, critical, is_critical = alone(self).lighten(clause)
                var, relief = narrow(critical), narrow(is_critical)
            staying = ballot(stays)
            self.change_scores(var, relief, True)
            if stays:
                alone(self).heavy[kept + rank_in(staying)] = clause
            kept += count_lanes(staying)
            self.fuel -= 3 * ROUND_FUEL
        sync_warp()
        return kept

    def weigh_false_clauses(self, start: int, end: int) -> None:
        for first in range(start, end, LANES):
            clause, before = narrow(0), narrow(0)
            sync_warp()
            if first + lane() < end:
                clause = self.false_clauses[first + lane()]
                before = alone(self).burden(clause)
            newly_heavy = ballot(before == 1)
            if before == 1:
                alone(self).heavy[self.num_heavy + rank_in(newly_heavy)] = clause
            self.num_heavy += count_lanes(newly_heavy)
            self.raise_lanes_clauses(clause if before else -1, min(end - first, LANES))

    def raise_lanes_clauses(self, clause: int, count: int) -> None:
        """By 1, for the first `count` lanes whose clause is not -1. Short clauses share a round."""
        bits = min(self.length_bits, 5)
        start, end = narrow(0), narrow(0)
        if clause >= 0:
            start, end = self.clause_span(clause)
        for first in range(0, count, LANES >> bits):
            holder = first + (lane() >> bits)
            place = from_lane(start, holder) + (lane() & ~(-1 << bits))
            stop = from_lane(end, holder)
            while ballot(place < stop):
                var = self.literals[place] >> 1 if place < stop else 0
                self.change_scores(var, narrow(place < stop), True)
                self.fuel -= 2 * ROUND_FUEL
                place += LANES


class WarpTransfer(WarpScores, Transfer):
    placed: ClassVar[Placement] = Placement(
        in_registers=_TRANSFER_VARIABLES,
        narrow=(
            *_TRANSFER_VARIABLES,
            "first_gift",
            "base_gift",
            "lightest_donor",
            "sideways_chosen",
        ),
    )

    def heaviest_satisfied(self, clause: int) -> tuple[int, int]:
        """The lanes are dealt round the clause's literals, and stride over those ones' lists."""
        start, end = self.clause_span(clause)
        bits = narrow(1 + (end - start > 2) + (end - start > 4) + (end - start > 8))
        best, teams = wide(-1), 1 << bits
        for i in range(start + (lane() & teams - 1), end, teams):
            span = starting_at(self.occurrence_starts, self.literals[i])
            for place in range(span[0] + (lane() >> bits), span[1], LANES >> bits):
                other = self.occurrences[place]
                if self.cells[other] != 0:
                    best = max(best, wide(self.weights[other]) << 32 | other)
        self.fuel -= 4 * ROUND_FUEL
        heaviest = narrow(best >> 32)
        most = warp_max(heaviest)
        return warp_max(narrow(best) if heaviest == most else -1), most
