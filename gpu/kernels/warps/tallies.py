"""For rules that ask for breaks: all of a clause's candidates are measured at once."""

from typing import ClassVar

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.counters import MOST_LEVELS
from flocksat.cpu.native.kernel import Own, Shared, own
from flocksat.cpu.native.parts import overrules, required_hook
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    lane,
    plus_later,
    starting_at,
    sync_warp,
    warp_sum,
)
from flocksat.gpu.kernels.warps.listed import WarpListed
from flocksat.gpu.kernels.warps.placement import Placement


def _quotients() -> NDArray[uint8]:
    """`number // size` at `64 * size + number`. A GPU has no instruction that divides."""
    sizes, numbers = np.mgrid[: LANES + 1, : 2 * LANES]
    quotients: NDArray[uint8] = (numbers // np.maximum(sizes, 1)).astype(uint8).ravel()
    return quotients


_QUOTIENTS = _quotients()


class WarpTallies(WarpListed):
    """The lanes are dealt round the candidates, and leave their tallies in `measured`, where the
    pick rule finds them."""

    placed: ClassVar[Placement] = Placement(
        short_arrays={"tallies": MOST_LEVELS + 1}, stages=(("measured",),)
    )

    quotients: Shared[uint8]
    tallies: Own[int32]
    measured: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.quotients = _QUOTIENTS
        self.measured = own(clauses.longest * (self.levels + 1 - self.lowest_level))

    @required_hook
    def count_part(self, literal: int, lowest: int, highest: int, part: int, parts: int) -> None:
        """By a lane alone: add to `tallies` its part of the literal's clauses that have each of
        those numbers of true literals."""
        raise NotImplementedError

    def focus(self) -> int:
        size = self.focus_on(self.select_false())
        self.measure_all(size)
        return size

    def measure_all(self, size: int) -> None:
        self.fuel -= size
        if rarely(size > LANES):
            for first in range(0, size, LANES):
                self.measure(first, min(size - first, LANES))
        else:
            self.measure(0, size)

    def measure(self, first: int, count: int) -> None:
        quotients = starting_at(self.quotients, 2 * LANES * count)
        part, parts = quotients[lane()], quotients[LANES]
        i = first + lane() - part * count
        for level in range(self.lowest_level, self.levels + 1):
            self.tallies[level] = 0
        if part < parts:
            if self.lowest_level == 0:
                alone(self).count_part(self.candidate(i), 0, 0, part, parts)
            alone(self).count_part(self.candidate(i) ^ 1, 1, self.levels, part, parts)
        distance = count
        while distance < LANES:  # each lane gathers the parts after its own
            for level in range(self.lowest_level, self.levels + 1):
                self.tallies[level] = plus_later(self.tallies[level], distance)
            distance *= 2
        sync_warp()
        if part == 0:
            for level in range(self.lowest_level, self.levels + 1):
                alone(self).measured[self.place_of(i, level)] = self.tallies[level]
        sync_warp()

    def place_of(self, i: int, level: int) -> int:
        return i * (self.levels + 1 - self.lowest_level) + level - self.lowest_level

    @overrules
    def break_at(self, i: int, level: int) -> int:
        count: int = self.measured[self.place_of(i, level)]
        return count

    @overrules
    def break_of(self, i: int) -> int:
        return self.break_at(i, 1)

    def make_of(self, i: int) -> int:
        return self.break_at(i, 0)

    @overrules
    def tally(self, literal: int, level: int) -> int:
        self.tallies[level] = 0
        alone(self).count_part(literal, level, level, lane(), LANES)
        return warp_sum(self.tallies[level])
