"""Cardinality and XOR rows by a warp. The lanes share the clauses' loops, and a row's literals."""

import dataclasses
from typing import ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.rows import Constraints
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.params import Params
from flocksat.cpu.walks.row_transfer import RowTransfer
from flocksat.gpu.kernels.lanes import LANES, alone, ballot, lane, narrow, sync_warp
from flocksat.gpu.kernels.warps.counters import WarpCounters
from flocksat.gpu.kernels.warps.improving import WarpImproving
from flocksat.gpu.kernels.warps.listed import WarpListed
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL
from flocksat.gpu.kernels.warps.weighting import WarpTransfer


class WarpRows(WarpListed, Constraints):
    """Rows become false one at a time, with no check on the room, so lists have their full size."""

    placed: ClassVar[Placement] = Placement(
        narrow=("first_bound", "first_xor"), stages=(("chosen_literals",), ("lacks",))
    )

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, dataclasses.replace(params, full_lists=True))

    def count_rows(self, first: int) -> None:
        """Those among the 32 from `first` on."""
        sync_warp()
        for row in range(max(first, self.first_bound), min(first + LANES, self.num_clauses)):
            self.count_row(row)


class WarpRowCounters(WarpRows, WarpCounters):
    most_registers: ClassVar[int] = 96

    def count_clauses(self, first: int) -> None:
        clause = first + lane()
        count = self.true_literals(clause) if clause < self.first_bound else -1
        self.store_counts(first, count)
        self.add_voted(ballot(count == 0), clause)
        self.count_rows(first)


@also_writes("scores")
class WarpRowTransfer(WarpRows, WarpImproving, WarpTransfer, RowTransfer):
    def count_clauses(self, first: int) -> None:
        self.count_cells(first, self.first_bound)
        self.count_rows(first)

    def shift_scores(self, row: int, if_true: int, if_false: int, spared: int) -> None:
        end = self.starts[row + 1]
        for first in range(self.starts[row], end, LANES):
            var, is_improving = narrow(spared), False
            sync_warp()
            if first + lane() < end:
                literal = self.literals[first + lane()]
                var = literal >> 1
                if var != spared:
                    score = self.scores[var] + (if_true if self.truth(literal) else if_false)
                    alone(self).scores[var], is_improving = score, score > 0
            self.list_lanes(is_improving, var)
            self.fuel -= ROUND_FUEL
