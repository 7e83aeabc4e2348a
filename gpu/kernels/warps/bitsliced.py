"""The bit-sliced layout by a warp: lanes take neighbouring words of a row, so loads coalesce."""

from typing import ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.bitsliced import BitSliced
from flocksat.cpu.native.kernel import own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.vectors import load_block, store_block
from flocksat.cpu.native.words import lowest_bit, popcount, without_lowest_bit
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    lane,
    narrow,
    rank_in,
    starting_at,
    sync_warp,
    wide,
    word_of,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.tallies import WarpTallies

_TOP_BIT = -(1 << 63)


@also_writes("changed_blocks", "level_rows", "planes", "tallies")
class WarpBitSliced(WarpTallies, BitSliced):
    placed: ClassVar[Placement] = Placement(
        narrow=("row_words",), stages=((), ("planes", "level_rows", "changed", "changed_blocks"))
    )

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.changed_blocks = own(self.row_words // 2)

    def clear_layout(self) -> None:
        sync_warp()
        for word in range(lane(), self.num_planes * self.row_words, LANES):
            alone(self).planes[word] = 0
        for word in range(lane(), self.level_row(self.levels + 1), LANES):
            alone(self).level_rows[word] = 0
        sync_warp()

    def count_clauses(self, first: int) -> None:
        count = self.true_in_lanes(first)
        for plane in range(self.num_planes):
            word = plane * self.row_words + (first >> 6)
            self.planes[word] |= self.half_word(first, max(count, 0) >> plane & 1 != 0)
        for level in range(self.lowest_level, self.levels + 1):
            word = self.level_row(level) + (first >> 6)
            self.level_rows[word] |= self.half_word(first, count == level)
        self.add_voted(ballot(count == 0), first + lane())

    def half_word(self, first: int, bit: bool) -> int:
        return (ballot(bit) & 0xFFFFFFFF) << (first & 32)

    def count_part(self, literal: int, lowest: int, highest: int, part: int, parts: int) -> None:
        row = starting_at(self.rows, literal * self.row_words)
        for word in range(2 * part, self.row_words, 2 * parts):
            clauses = load_block(row, word)
            for level in range(lowest, highest + 1):
                both = clauses & load_block(self.level_rows, self.level_row(level) + word)
                low, high = narrow(popcount(word_of(both, 0))), narrow(popcount(word_of(both, 1)))
                self.tallies[level] += low + high

    def flip(self, literal: int) -> None:
        self.toggle(literal >> 1)
        self.fuel -= self.row_words >> 2
        num_blocks = narrow(0)
        for first in range(0, self.row_words, 2 * LANES):
            word, has_changes = first + 2 * lane(), False
            if word < self.row_words:
                changed = alone(self).ripple(literal, word)
                store_block(alone(self).changed, word, changed)
                has_changes = word_of(changed, 0) | word_of(changed, 1) != 0
            votes = ballot(has_changes)
            if has_changes:
                alone(self).changed_blocks[num_blocks + rank_in(votes)] = word
            num_blocks += count_lanes(votes)
        sync_warp()
        if self.break_first:
            self.apply(literal ^ 1, num_blocks, True)
        self.apply(literal, num_blocks, False)
        if not self.break_first:
            self.apply(literal ^ 1, num_blocks, True)

    def apply(self, literal: int, num_blocks: int, are_broken: bool) -> None:
        """The changed clauses that hold `literal`. Each lane takes a word of a changed block."""
        for first in range(0, 2 * num_blocks, LANES):
            word, bits = narrow(0), wide(0)
            if first + lane() < 2 * num_blocks:
                word = self.changed_blocks[first + lane() >> 1] + (lane() & 1)
                bits = self.changed[word] & self.rows[literal * self.row_words + word]
            while True:
                clause = 64 * word + narrow(lowest_bit(bits | _TOP_BIT))
                rest = without_lowest_bit(bits)
                # The lanes after one that has more clauses must wait for those.
                crowded = ballot(rest != 0)
                may_go = rank_in(crowded) == 0
                votes = ballot(may_go & (bits != 0))
                if are_broken:
                    self.add_voted(votes, clause)
                else:
                    self.remove_voted(votes, clause)
                if not crowded:
                    break
                bits = rest if may_go else bits
