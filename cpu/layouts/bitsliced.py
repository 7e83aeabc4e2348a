"""Bit-sliced: a row of bits over the clauses for each literal, and the counts as bit planes.

It suits few variables in many clauses. A flip is one ripple of additions and subtractions
across the planes, and a break is the population count of two rows ANDed.
"""

from typing import ClassVar

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.blueprint import aligned_zeros, round_up
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.vectors import (
    BLOCK_WORDS,
    block_words,
    load_block,
    nonzero_words,
    store_block,
    word_popcounts,
    word_sum,
    zero_block,
)
from flocksat.cpu.native.words import lowest_bit, single_bit, without_lowest_bit
from flocksat.cpu.params import Params


def row_words(clauses: Clauses) -> int:
    return round_up(clauses.num_clauses, 64 * BLOCK_WORDS) // 64


def table_bytes(clauses: Clauses) -> int:
    return 2 * clauses.num_vars * row_words(clauses) * 8


def literal_rows(clauses: Clauses) -> NDArray[int64]:
    rows = aligned_zeros(table_bytes(clauses) // 8, int64)
    clause = np.repeat(np.arange(clauses.num_clauses), clauses.lengths())
    word = clauses.literals.astype(int64) * row_words(clauses) + (clause >> 6)
    np.bitwise_or.at(rows, word, 1 << (clause & 63))
    return rows


@also_writes("broken", "made")
class BitSliced(FalseList):
    num_planes: ClassVar[int] = 3

    row_words: Fixed
    rows: Shared[int64]
    planes: Own[int64]
    level_rows: Own[int64]
    changed: Own[int64]
    changed_blocks: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.row_words = row_words(clauses)
        self.rows = clauses.derived(literal_rows)
        self.planes = own(self.num_planes * self.row_words)
        self.level_rows = own((self.levels + 1 - self.lowest_level) * self.row_words)
        self.changed = own(self.row_words)
        self.changed_blocks = own(self.row_words + 1)

    def level_row(self, level: int) -> int:
        """Where the row "count = level" starts."""
        return (level - self.lowest_level) * self.row_words

    def clear_layout(self) -> None:
        for word in range(self.num_planes * self.row_words):
            self.planes[word] = 0
        for word in range(self.level_row(self.levels + 1)):
            self.level_rows[word] = 0

    def count_clause(self, clause: int) -> None:
        count = self.true_literals(clause)
        word, bit = clause >> 6, single_bit(clause & 63)
        for plane in range(self.num_planes):
            self.planes[plane * self.row_words + word] |= bit * (count >> plane & 1)
        if self.lowest_level <= count <= self.levels:
            self.level_rows[self.level_row(count) + word] |= bit
        if count == 0:
            self.add_false(clause)

    def tally(self, literal: int, level: int) -> int:
        self.fuel -= self.row_words >> 3
        row, at_level = literal * self.row_words, self.level_row(level)
        counts = zero_block()
        for word in range(0, self.row_words, block_words()):
            both = load_block(self.rows, row + word) & load_block(self.level_rows, at_level + word)
            counts += word_popcounts(both)
        return word_sum(counts)

    def break_of(self, i: int) -> int:
        # Breaks are so few that their bits seldom meet when all blocks are laid over each
        # other, and one population count is much cheaper than one a block.
        literal = self.candidate(i) ^ 1
        row, critical = literal * self.row_words, self.level_row(1)
        seen = clashes = zero_block()
        for word in range(0, self.row_words, block_words()):
            both = load_block(self.rows, row + word) & load_block(self.level_rows, critical + word)
            clashes |= seen & both
            seen |= both
        self.fuel -= self.row_words >> 3
        return self.tally(literal, 1) if nonzero_words(clashes) else word_sum(word_popcounts(seen))

    def count_is(self, level: int, word: int) -> int:
        equal = ~zero_block()
        for plane in range(self.num_planes):
            bits = load_block(self.planes, plane * self.row_words + word)
            equal &= bits if level >> plane & 1 else ~bits
        return equal if level >> self.num_planes == 0 else zero_block()

    def ripple(self, literal: int, word: int) -> int:
        """Apply a flip to one block. Gives the bits of the clauses whose truth changed."""
        gaining = load_block(self.rows, literal * self.row_words + word)
        losing = load_block(self.rows, (literal ^ 1) * self.row_words + word)
        was_critical = load_block(self.level_rows, self.level_row(1) + word)
        carry, low, higher = gaining | losing, zero_block(), zero_block()
        for plane in range(self.num_planes):
            before = load_block(self.planes, plane * self.row_words + word)
            after = before ^ carry
            store_block(self.planes, plane * self.row_words + word, after)
            carry &= before ^ losing  # adding carries past a 1, subtracting past a 0
            if plane == 0:
                low = after
            else:
                higher |= after
        critical = low & ~higher
        for level in range(self.lowest_level, self.levels + 1):
            row = critical if level == 1 else self.count_is(level, word)
            store_block(self.level_rows, self.level_row(level) + word, row)
        changed: int = gaining & critical | losing & was_critical
        return changed

    def flip(self, literal: int) -> None:
        self.toggle(literal >> 1)
        self.fuel -= self.row_words >> 1
        num_blocks = 0
        for word in range(0, self.row_words, block_words()):
            changed = self.ripple(literal, word)
            store_block(self.changed, word, changed)
            self.changed_blocks[num_blocks] = word
            num_blocks += nonzero_words(changed) != 0
        num_made = num_broken = 0
        for i in range(num_blocks):
            block = self.changed_blocks[i]
            words = nonzero_words(load_block(self.changed, block))
            while words:
                word = block + lowest_bit(words)
                words = without_lowest_bit(words)
                num_made, num_broken = self.sort_changes(literal, word, num_made, num_broken)
        self.settle(num_made, num_broken)

    def sort_changes(self, literal: int, word: int, made: int, broken: int) -> tuple[int, int]:
        """Append one word's changed clauses to `made` or `broken`; gives the new lengths."""
        bits, gaining = self.changed[word], self.rows[literal * self.row_words + word]
        while bits:
            bit = lowest_bit(bits)
            bits = without_lowest_bit(bits)
            self.made[made] = self.broken[broken] = 64 * word + bit
            made += gaining >> bit & 1
            broken += ~gaining >> bit & 1
        return made, broken
