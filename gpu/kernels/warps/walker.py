"""What every warp's walker has: its set-up and its assignment, shared among the lanes.

All lanes hold the same variables and run the CPU's code alike, the pick rule included. Only the
methods here and in the warp layouts let lanes differ. Those keep three rules:

- A lane that works for itself does so on `alone(self)`.
- Stores made that way have a `sync_warp` before and after them.
- Whatever steers a branch around a warp operation is the same in all lanes.
"""

import math
from typing import Any, ClassVar

import numpy as np

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import LONG_LIST
from flocksat.cpu.native.kernel import Fixed, Own
from flocksat.cpu.native.parts import also_writes, required_hook
from flocksat.cpu.params import Params
from flocksat.cpu.walker import SET_UP_FUEL, Walker
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    lane,
    low_bit,
    narrow,
    rotate_down,
    starting_at,
    sync_warp,
)
from flocksat.gpu.kernels.warps.placement import Placement, placement_of

# What one pass of the lanes over a list costs.
ROUND_FUEL = 4
# Sixteen such walkers fit in the shared memory of an A100's multiprocessor.
MOST_STAGED_BYTES = 9 << 10


def _false_at_the_start(clauses: Clauses, start: str) -> float:
    if start == "random":
        lengths = np.bincount(clauses.lengths())
        return float(lengths @ 0.5 ** np.arange(len(lengths)))
    is_true = (clauses.literals & 1) == (start == "zeros")
    return float((~np.logical_or.reduceat(is_true, clauses.starts[:-1])).sum())


def room_for_false(clauses: Clauses, params: Params) -> int:
    """Entries that a list of false clauses is unlikely to outgrow: most are false at the start."""
    draws_starts = params.get("strategy") == "drawn"
    starts = ("random", "zeros", "ones") if draws_starts else (params.get("start", "random"),)
    expected = max(clauses.derived(_false_at_the_start, start) for start in starts)
    needed = int(1.25 * expected + 8 * math.sqrt(expected)) + 4 * LANES
    return clauses.num_clauses if params.full_lists else min(needed, clauses.num_clauses)


@also_writes("set_up_done", "trail", "trail_size", "values")
class WarpWalker(Walker):
    """A walker whose list outgrows its `room` stops as `cramped`, for the host to start it again
    with `full_lists`."""

    staging: ClassVar[int] = 0
    # Left to itself, the assembler spends registers that would hold more walkers. It gets the lean
    # limit on an architecture where that needs no spill.
    lean_registers: ClassVar[int] = 64
    most_registers: ClassVar[int] = 64
    placed: ClassVar[Placement] = Placement(
        in_registers=(
            "fuel",
            "flips",
            "stream",
            "clause_stream",
            "num_false",
            "low_false",
            "trail_size",
        ),
        narrow=(
            *("fuel", "num_false", "low_false", "best_false", "trail_size", "set_up_done"),
            *("num_vars", "num_clauses", "num_words", "room", "cramped"),
        ),
        stages=(("values", "trail", "running_total", "running_sum", "costs", "tied"),),
    )

    room: Fixed
    cramped: int

    @classmethod
    def staged_arrays(cls) -> set[str]:
        placement = placement_of(cls)
        staged = {name for group in placement.stages[: cls.staging] for name in group}
        return staged - placement.short_arrays.keys()

    @classmethod
    def most_staged_bytes(cls, params: Params) -> int:
        return MOST_STAGED_BYTES

    @classmethod
    def most_resident(cls) -> int | None:
        """Warps on a multiprocessor, if fewer should run than fit."""
        return None

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.room = room_for_false(clauses, params)

    def truth(self, literal: int) -> int:
        return low_bit(self.truth_bits(literal))

    def truth_bits(self, literal: int) -> int:
        """Only the lowest bit has a meaning."""
        return rotate_down(self.values[literal >> 6], literal >> 1) ^ literal

    def toggle(self, var: int) -> None:
        """All lanes store the same."""
        word, place = starting_at(alone(self).values, var >> 5), self.trail_size
        toggled, place = word[0] ^ rotate_down(1, -var), min(place, self.num_words)
        sync_warp()
        word[0], alone(self).trail[place], self.trail_size = toggled, var, place + 1

    def draw_place(self, size: int) -> int:
        if size < LONG_LIST:
            return narrow(self.draw_in_short_list(size))
        return narrow(self.draw_until_within(size))

    def give_up(self) -> None:
        self.cramped, self.fuel = 1, 0

    def set_up(self) -> None:
        if self.set_up_done == 0:
            self.begin_try()
        item, clauses_end = self.set_up_done, self.num_vars + self.num_clauses
        # A loop for each phase shows the assembler that all lanes agree on `item`.
        sync_warp()
        while self.fuel > 0 and item < self.num_vars:
            if item + lane() < self.num_vars:
                alone(self).clear_variable(item + lane())
            item = self.end_round(item, self.num_vars)
        while self.fuel > 0 and item < clauses_end:
            if item + lane() < clauses_end:
                alone(self).reset_clause(item - self.num_vars + lane())
            self.count_clauses(item - self.num_vars)
            item = self.end_round(item, clauses_end)
        while self.fuel > 0 and item < clauses_end + self.num_vars:
            self.reset_variables(item - clauses_end)
            item = self.end_round(item, clauses_end + self.num_vars)
        if self.fuel > 0:
            item += 1
            self.keep_low()
        self.set_up_done = item

    def end_round(self, item: int, end: int) -> int:
        """Gives the next round's first item."""
        self.fuel -= SET_UP_FUEL
        sync_warp()
        return min(item + LANES, end)

    @required_hook
    def count_clauses(self, first: int) -> None:
        """`count_clause` for up to 32 clauses. `first` is a multiple of 32."""
        raise NotImplementedError

    def reset_variables(self, first: int) -> None:
        if first + lane() < self.num_vars:
            alone(self).reset_variable(first + lane())

    def true_in_lanes(self, first: int) -> int:
        """The true literals of this lane's clause; -1 past the last clause."""
        clause = first + lane()
        return self.true_literals(clause) if clause < self.num_clauses else -1

    def copy_assignment(
        self, to: Own[Any], start: int, source: Own[Any], source_start: int
    ) -> None:
        sync_warp()
        for word in range(lane(), self.num_words, LANES):
            alone(to)[start + word] = source[source_start + word]
        sync_warp()

    def draw_by_chance(self) -> None:
        sync_warp()
        for word in range(lane(), self.num_words, LANES):
            alone(self).values[word] = self.start_word(word, self.foresee_word(word + 1))
        sync_warp()
        self.skip_words(self.num_words)
