"""Counters by a warp: the lanes stride over an occurrence list."""

from typing import ClassVar

from numpy import uint32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.counters import Counters
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    fetch_add,
    from_partner,
    lane,
    low_bit,
    narrow,
    rotate_down,
    starting_at,
    sync_warp,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.tallies import WarpTallies

LONGEST_IN_A_NIBBLE = 15


@also_writes("tallies", "true_count")
class WarpCounters(WarpTallies, Counters):
    placed: ClassVar[Placement] = Placement(stages=((), ("true_count",)))

    def count_of(self, clause: int) -> int:
        count: int = self.true_count[clause]
        return count

    def has_count(self, clause: int, count: int) -> int:
        return narrow(self.count_of(clause) == count)

    def add_to_count(self, clause: int, change: int) -> int:
        """By a lane alone. Gives the count before."""
        before = self.count_of(clause)
        self.true_count[clause] = before + change
        return before

    def store_counts(self, first: int, count: int) -> None:
        if count >= 0:
            alone(self).true_count[first + lane()] = count

    def count_clauses(self, first: int) -> None:
        count = self.true_in_lanes(first)
        self.store_counts(first, count)
        self.add_voted(ballot(count == 0), first + lane())

    def span(self, literal: int) -> tuple[int, int]:
        starts = starting_at(self.occurrence_starts, literal)
        return starts[0], starts[1]

    def count_part(self, literal: int, lowest: int, highest: int, part: int, parts: int) -> None:
        start, end = self.span(literal)
        for place in range(start + part, end, parts):
            clause = self.occurrences[place]
            for level in range(lowest, highest + 1):
                weight = self.length_weight(clause) if level == 1 else 1
                self.tallies[level] += self.has_count(clause, level) * weight

    def flip(self, literal: int) -> None:
        self.toggle(literal >> 1)
        if self.break_first:
            self.recount(literal ^ 1, -1)
        self.recount(literal, 1)
        if not self.break_first:
            self.recount(literal ^ 1, -1)
        sync_warp()

    def recount(self, literal: int, change: int) -> None:
        start, end = self.span(literal)
        self.fuel -= end - start  # for the counting of the breaks too
        for first in range(start, end, LANES):
            clause, has_changed = narrow(0), False
            if first + lane() < end:
                clause = self.occurrences[first + lane()]
                has_changed = alone(self).add_to_count(clause, change) == (change < 0)
            votes = ballot(has_changed)
            if change > 0:
                self.remove_voted(votes, clause)
            elif votes:
                self.add_voted(votes, clause)


class WarpNibbles(WarpCounters):
    """Eight counts to a word, for a formula whose bytes would not fit in shared memory."""

    placed: ClassVar[Placement] = Placement(stages=((), ("nibbles",)))

    nibbles: Own[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.true_count, self.nibbles = own(0), own(-(-clauses.num_clauses // 8))

    def has_count(self, clause: int, count: int) -> int:
        """A rotation heeds the nibble and one bit more, so the word to look in has two bits set."""
        nibble = rotate_down(self.nibbles[clause >> 3], clause << 2)
        return low_bit(rotate_down(0x10001 << count, nibble))

    def add_to_count(self, clause: int, change: int) -> int:
        shift = clause << 2 & 31
        return fetch_add(self.nibbles, clause >> 3, change << shift) >> shift & 15

    def store_counts(self, first: int, count: int) -> None:
        word = max(count, 0) << (lane() << 2 & 31)
        for step in range(3):
            word |= from_partner(word, 1 << step)
        if count >= 0 and lane() & 7 == 0:
            alone(self).nibbles[first + lane() >> 3] = word
