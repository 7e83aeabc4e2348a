"""The inline layout for a formula far larger than the cache: rows without spare places.

That halves the table. It is the overflow list of rows of width 0, so a row is its pairs side by
side, and the first `width` of them are looked up at once.
"""

from typing import ClassVar

import numpy as np
from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.inline import Inline
from flocksat.cpu.layouts.inline_rows import LOOKAHEAD, InlineRows, RowFiller
from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.vectors import false_literals
from flocksat.cpu.native.words import lowest_bit, prefetch, rarely

# One row in five is longer in random 3-SAT, but looking up 10 or 12 pairs costs more than it saves.
_WIDTH = 8
_LANES = 2 * _WIDTH
_FIRST_PARTNERS = 0x5555


def _pack_rows(clauses: Clauses) -> InlineRows:
    # Filling moves each literal's start to its end, which is where the next one's belongs.
    starts = np.zeros(2 * clauses.num_vars + 2, int32)
    np.cumsum(clauses.degrees, dtype=int32, out=starts[2:])
    # A walker may read a whole row and a pair from the last start.
    pairs = np.zeros(2 * len(clauses.literals) + _LANES + 2, int32)
    packer = RowPacker()
    packer.attach(clauses)
    packer.filled, packer.overflow = starts[1:], pairs
    run_once(packer, impatient=True)
    return InlineRows(pairs[:0], starts, pairs)


@also_writes("filled")
class RowPacker(RowFiller):
    def look_ahead(self, i: int) -> None:
        prefetch(self.filled, self.coming_literal(i + 2 * LOOKAHEAD))
        prefetch(self.overflow, 2 * self.filled[self.coming_literal(i + LOOKAHEAD)])

    def append(self, literal: int, first: int, second: int) -> None:
        self.write_overflow(self.filled[literal], first, second)
        self.filled[literal] += 1


class InlinePacked(Inline):
    """The same walk. A mask has a bit at each false pair's first partner."""

    literal_type: ClassVar[str] = "int32"

    @classmethod
    def filler_class(cls) -> type[Kernel]:
        return RowPacker

    def table(self, clauses: Clauses) -> InlineRows:
        return clauses.derived(_pack_rows)

    def prefetch_coming_rows(self) -> None:
        prefetch(self.listed, 3 * self.foresee_place(8, self.num_listed))
        later = 3 * self.foresee_place(5, self.num_listed)
        soon = 3 * self.foresee_place(3, self.num_listed)
        for i in range(3):
            prefetch(self.overflow_starts, self.listed[later + i])
            positive = self.listed[soon + i] & ~1
            prefetch(self.overflow, self.row_start(positive))
            prefetch(self.overflow, self.row_start(positive + 1))
            prefetch(self.overflow, self.row_start(positive + 1) + _LANES - 1)

    def row_start(self, literal: int) -> int:
        start: int = 2 * self.overflow_starts[literal]
        return start

    def row_size(self, literal: int) -> int:
        return self.row_start(literal + 1) - self.row_start(literal)

    def row_mask(self, literal: int) -> int:
        false = false_literals(self.overflow, self.row_start(literal), _LANES, self.values)
        own_lanes = (1 << min(self.row_size(literal), _LANES)) - 1
        return false & false >> 1 & _FIRST_PARTNERS & own_lanes

    def row_is_full(self, literal: int) -> bool:
        return rarely(self.row_size(literal) > _LANES)

    def first_overflow(self, literal: int) -> int:
        first: int = self.overflow_starts[literal] + _WIDTH
        return first

    def list_pair(self, place: int, literal: int, mask: int) -> None:
        pair = self.row_start(literal) + lowest_bit(mask | 1 << _LANES)
        self.write_entry(place, literal, self.overflow[pair], self.overflow[pair + 1])
