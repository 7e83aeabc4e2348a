"""Scores for few variables in many long clauses, of which a flip matters to about one in ten.

The true counts are bit planes, as in `BitSliced`, and point out the clauses that come to or from
one true literal. Only their cells are touched. The walk is the one that plain cells take.
"""

from typing import Any, ClassVar

import numpy as np
from numpy import int32, int64, uint16, uint32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.bitsliced import literal_rows, row_words
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Fixed, Own, Shared, compose, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.vectors import block_words, load_block, nonzero_words, store_block
from flocksat.cpu.native.words import (
    expect,
    lowest_bit,
    popcount,
    rarely,
    single_bit,
    without_lowest_bit,
)
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

# Three planes count to 7. In shorter clauses, too many cells change with every flip.
_SHORTEST, _LONGEST = 6, 7
_STRIDE = 8
_MOST_VARIABLES = 250
_TOP_BIT = -(1 << 63)


def _padded_literals(clauses: Clauses) -> NDArray[uint16]:
    """Spare places hold a literal that is never true."""
    padded = np.full((clauses.num_clauses, _STRIDE), 2 * clauses.num_vars, uint16)
    padded[np.arange(_STRIDE) < clauses.lengths()[:, None]] = clauses.literals
    return padded.ravel()


@also_writes("cells")
class SlicedScores(Scores):
    """A cell is exact if its clause has no true literal or one. Of any other, only the fact
    that its count is above 1 may be read."""

    num_planes: ClassVar[int] = 3

    row_words: Fixed
    rows: Shared[int64]
    padded_literals: Shared[uint16]
    count_planes: Own[int64]
    gained_row: Own[int64]
    lost_row: Own[int64]
    # What each literal adds to a cell: nothing, if it is false.
    terms: Own[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.row_words, self.rows = row_words(clauses), clauses.derived(literal_rows)
        self.padded_literals = clauses.derived(_padded_literals)
        self.count_planes = own(self.num_planes * self.row_words)
        self.gained_row, self.lost_row = own(self.row_words), own(self.row_words)
        self.terms = own(2 * clauses.num_vars + 1)
        self.gained, self.lost = own(clauses.max_degree + 2), own(clauses.max_degree + 2)

    def count_clause(self, clause: int) -> None:
        self.count_true_clause(clause)
        count, bit = self.count_in(self.cells[clause]), single_bit(clause & 63)
        for plane in range(self.num_planes):
            word = plane * self.row_words + (clause >> 6)
            self.count_planes[word] = self.count_planes[word] & ~bit | bit * (count >> plane & 1)
        for place in range(self.starts[clause], self.starts[clause + 1]):
            self.note_true(self.false_literal(self.literals[place] >> 1) ^ 1)

    def note_true(self, literal: int) -> None:
        self.terms[literal] = 1 << self.variable_bits | literal >> 1
        self.terms[literal ^ 1] = 0

    def recount_flip(self, literal: int) -> tuple[int, int]:
        self.note_true(literal)
        self.fuel -= self.row_words
        num_gained = num_lost = 0
        for first in range(0, self.row_words, 64):
            gaining_words = losing_words = 0
            for word in range(first, min(first + 64, self.row_words), block_words()):
                gaining, losing = self.ripple(literal, word)
                gaining_words |= gaining << (word - first)
                losing_words |= losing << (word - first)
            num_gained = self.list_bits(
                self.gained, num_gained, self.gained_row, first, gaining_words
            )
            num_lost = self.list_bits(self.lost, num_lost, self.lost_row, first, losing_words)
        for i in range(num_gained):
            clause = self.gained[i]
            self.cells[clause] = (self.cells[clause] ^ literal >> 1) + (1 << self.variable_bits)
        for i in range(num_lost):
            self.cells[self.lost[i]] = self.sum_of_terms(self.lost[i])
        self.fuel -= num_gained + 3 * num_lost
        return num_gained, num_lost

    def ripple(self, literal: int, word: int) -> tuple[int, int]:
        """Apply a flip to one block. Gives the words of `gained_row` and `lost_row` with bits."""
        gaining = load_block(self.rows, literal * self.row_words + word)
        losing = load_block(self.rows, (literal ^ 1) * self.row_words + word)
        carry, gained, lost = gaining | losing, gaining, losing
        for plane in range(self.num_planes):
            before = load_block(self.count_planes, plane * self.row_words + word)
            after = before ^ carry
            store_block(self.count_planes, plane * self.row_words + word, after)
            carry &= before ^ losing
            if plane > 0:
                gained, lost = gained & ~before, lost & ~after
        store_block(self.gained_row, word, gained)
        store_block(self.lost_row, word, lost)
        return nonzero_words(gained), nonzero_words(lost)

    def list_bits(
        self, found: Own[int32], size: int, row: Own[int64], first: int, words: int
    ) -> int:
        """Two of each word's clauses are written without a branch. Gives the new size."""
        while words:
            word = first + lowest_bit(words)
            words, bits = without_lowest_bit(words), row[word]
            end = size + popcount(bits)
            for i in range(2):
                found[size + i] = 64 * word + lowest_bit(bits | _TOP_BIT)
                bits = without_lowest_bit(bits)
            if rarely(bits != 0):
                for place in range(size + 2, end):
                    found[place] = 64 * word + lowest_bit(bits)
                    bits = without_lowest_bit(bits)
            size = end
        return size

    def sum_of_terms(self, clause: int) -> int:
        cell = 0
        for i in range(_LONGEST):
            cell += self.terms[self.padded_literals[_STRIDE * clause + i]]
        expect(self.count_in(cell) <= 1)
        return cell


def suits(clauses: Clauses) -> bool:
    has_long_clauses = clauses.shortest >= _SHORTEST and clauses.longest <= _LONGEST
    return has_long_clauses and clauses.num_vars <= _MOST_VARIABLES


def on_scores(clauses: Clauses, params: Params, *parts: Any, **constants: Any) -> type[Walker]:
    """The kernel of a rule that builds on `Scores`, with the cells that suit the formula."""
    layout = [SlicedScores] * (suits(clauses) and not params.portable)
    return compose(*parts, *layout, **constants, **cell_constants(clauses))
