"""A warp for each walker: layouts whose wide loops are shared among 32 lanes.

Lane 0, the leader, owns the walker's variables and runs the CPU's code for everything serial,
the pick rule included. The other lanes help to measure the candidates and to apply the flip.
"""

from typing import ClassVar

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.bitsliced import BitSliced
from cpu.layouts.counters import Counters
from cpu.layouts.false_list import FalseList
from cpu.layouts.inline import Inline
from cpu.native.kernel import Own, own
from cpu.native.words import lowest_bit, popcount, without_lowest_bit
from cpu.walker import Walker
from gpu.kernels.lanes import LANES, ballot, from_leader, lane, sync_warp, warp_sum

_HALF = LANES // 2


class WarpWalker(Walker):
    staged: ClassVar[tuple[str, ...]] = ("values", "trail", "running_total")

    def run(self) -> None:
        while True:
            size = 0
            while lane() == 0 and size == 0 and self.get_ready():
                if self.is_untidy():
                    self.tidy()
                else:
                    size = self.focus()
            sync_warp()
            size = from_leader(size)
            if size == 0:
                return
            self.step_together(size)
            if lane() == 0:
                self.count_flip()

    def step_together(self, size: int) -> None:
        raise NotImplementedError


class WarpInline(WarpWalker, Inline):
    """A variable's two rows lie together and have 32 places, so one ballot gives its break mask
    and its make mask."""

    staged = (*WarpWalker.staged, "candidates", "masks")

    def step_together(self, size: int) -> None:
        # All three are loaded before the first ballot, so that their latencies overlap.
        a, b, c = self.pair_is_false(0), self.pair_is_false(1), self.pair_is_false(size - 1)
        first, second, third = ballot(a), ballot(b), ballot(c)
        sync_warp()
        if lane() == 0:
            self.masks[0], self.masks[1] = first % (1 << _HALF), second % (1 << _HALF)
            self.masks[2] = third % (1 << _HALF)
            chosen = self.pick(size)
            both = first if chosen == 0 else second if chosen == 1 else third
            self.flip_masked(chosen, both >> _HALF)

    def pair_is_false(self, i: int) -> bool:
        literal = self.candidate(i) ^ (lane() < _HALF)
        pair = 2 * _HALF * literal + lane() % _HALF
        return self.truth(self.rows[pair]) | self.truth(self.rows[pair + _HALF]) == 0

    def break_of(self, i: int) -> int:
        return self.false_partners(self.candidate(i) ^ 1, self.masks[i])


class WarpListed(WarpWalker, FalseList):
    """The lanes leave each candidate's tallies in `measured`, where the pick rule finds them."""

    measured: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.measured = own(clauses.longest * (self.levels + 1))

    def step_together(self, size: int) -> None:
        self.first = from_leader(self.first)
        for i in range(size):
            for level in range(self.lowest_level, self.levels + 1):
                count = warp_sum(self.lane_tally(self.candidate(i) ^ (level > 0), level))
                if lane() == 0:
                    self.measured[i * (self.levels + 1) + level] = count
        literal = from_leader(self.candidate(self.pick(size)) if lane() == 0 else 0)
        sync_warp()
        num_made, num_broken = self.flip_together(literal)
        sync_warp()
        if lane() == 0:
            self.toggle(literal >> 1)
            self.settle(num_made, num_broken)

    def break_at(self, i: int, level: int) -> int:
        count: int = self.measured[i * (self.levels + 1) + level]
        return count

    def break_of(self, i: int) -> int:
        return self.break_at(i, 1)

    def make_of(self, i: int) -> int:
        return self.break_at(i, 0)

    def lane_tally(self, literal: int, level: int) -> int:
        """This lane's part of `tally`."""
        raise NotImplementedError

    def flip_together(self, literal: int) -> tuple[int, int]:
        """Update the counts, and fill `made` and `broken`. The leader gets their lengths."""
        raise NotImplementedError


class WarpCounters(WarpListed, Counters):
    """Lanes stride over an occurrence list."""

    staged = (*WarpWalker.staged, "measured", "true_count")

    def lane_tally(self, literal: int, level: int) -> int:
        total = 0
        start, end = self.occurrence_starts[literal], self.occurrence_starts[literal + 1]
        for place in range(start + lane(), end, LANES):
            total += self.counts_at(self.occurrences[place], level)
            self.fuel -= 1
        return total

    def flip_together(self, literal: int) -> tuple[int, int]:
        num_made = self.add_to_counts(literal, 1, self.made)
        return num_made, self.add_to_counts(literal ^ 1, -1, self.broken)

    def add_to_counts(self, literal: int, change: int, crossed: Own[int32]) -> int:
        """`crossed` gets the clauses that go from or to 0, in the list's order."""
        size = 0
        end = self.occurrence_starts[literal + 1]
        for first in range(self.occurrence_starts[literal], end, LANES):
            clause, crosses = 0, False
            if first + lane() < end:
                clause = self.occurrences[first + lane()]
                count = self.true_count[clause]
                self.true_count[clause] = count + change
                crosses = count == 0 or count + change == 0
            votes = ballot(crosses)
            if crosses:
                crossed[size + popcount(votes & ((1 << lane()) - 1))] = clause
            size += popcount(votes)
            self.fuel -= 2
        return size


class WarpBitSliced(WarpListed, BitSliced):
    """Lanes take neighbouring words of a row, so that their loads coalesce."""

    staged = (*WarpWalker.staged, "measured", "planes", "level_rows", "changed")

    def lane_tally(self, literal: int, level: int) -> int:
        total = 0
        for word in range(lane(), self.row_words, LANES):
            row = self.rows[literal * self.row_words + word]
            total += popcount(row & self.level_rows[self.level_row(level) + word])
            self.fuel -= 1
        return total

    def flip_together(self, literal: int) -> tuple[int, int]:
        num_made = num_broken = 0
        for first in range(0, self.row_words, LANES):
            changed = 0
            if first + lane() < self.row_words:
                changed = self.ripple(literal, first + lane())
                self.changed[first + lane()] = changed
            sync_warp()
            words = ballot(changed != 0)
            while words and lane() == 0:
                word = first + lowest_bit(words)
                words = without_lowest_bit(words)
                num_made, num_broken = self.sort_changes(literal, word, num_made, num_broken)
            self.fuel -= 4
        return num_made, num_broken
