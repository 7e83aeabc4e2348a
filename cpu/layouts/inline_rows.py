"""The shared table of the inline layout: for each literal, the other two of each of its clauses.

A row is `width` first partners, then `width` second partners. A spare place holds the
constant true literal, and a binary clause's second partner is the constant false one.
Pairs that do not fit go to an overflow list, whose starts count pairs.
"""

from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.native.blueprint import aligned_zeros
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared, compose
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.native.words import prefetch

LOOKAHEAD = 24


class InlineRows(NamedTuple):
    rows: NDArray[Any]
    overflow_starts: NDArray[int32]
    overflow: NDArray[int32]


def literal_type(clauses: Clauses) -> str:
    return "uint16" if clauses.num_vars < 1 << 15 else "int32"


def build_rows(clauses: Clauses, width: int, dtype: str) -> InlineRows:
    # One more row, so that a walker may read a place just past its own.
    rows = aligned_zeros((2 * clauses.num_vars + 1) * 2 * width, dtype)
    rows[:] = 2 * clauses.num_vars + 1
    overflow_starts = running_starts(np.maximum(clauses.degrees - width, 0))
    overflow = np.zeros(2 * int(overflow_starts[-1]), int32)
    filler = compose(RowFiller, literal_type=dtype)()
    filler.attach(clauses)
    filler.width = width
    filler.filled = np.zeros(2 * clauses.num_vars, int32)
    filler.rows, filler.overflow_starts, filler.overflow = rows, overflow_starts, overflow
    run_once(filler, impatient=True)
    return InlineRows(rows, overflow_starts, overflow)


class RowFiller(Kernel):
    literal_type: ClassVar[str] = "uint16"

    num_clauses: Fixed
    width: Fixed
    always_false: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    filled: Shared[int32]
    rows: Shared[Literal["literal_type"]]
    overflow_starts: Shared[int32]
    overflow: Shared[int32]

    def attach(self, clauses: Clauses) -> None:
        self.num_clauses, self.always_false = clauses.num_clauses, 2 * clauses.num_vars
        self.starts, self.literals = clauses.starts, clauses.literals

    def run(self) -> None:
        for clause in range(self.num_clauses):
            start, end = self.starts[clause], self.starts[clause + 1]
            for i in range(start, end):
                self.look_ahead(i)
                first = self.literal_or_false(start + (i == start), end)
                second = self.literal_or_false(start + 1 + (i <= start + 1), end)
                self.append(self.literals[i], first, second)

    def coming_literal(self, i: int) -> int:
        literal: int = self.literals[min(i, self.starts[self.num_clauses] - 1)]
        return literal

    def look_ahead(self, i: int) -> None:
        soon = self.coming_literal(i + LOOKAHEAD)
        prefetch(self.filled, soon)
        prefetch(self.rows, 2 * soon * self.width)
        prefetch(self.rows, (2 * soon + 1) * self.width)

    def literal_or_false(self, i: int, end: int) -> int:
        return self.literals[i] if i < end else self.always_false

    def append(self, literal: int, first: int, second: int) -> None:
        place = self.filled[literal]
        self.filled[literal] += 1
        if place < self.width:
            self.rows[2 * literal * self.width + place] = first
            self.rows[(2 * literal + 1) * self.width + place] = second
        else:
            self.write_overflow(self.overflow_starts[literal] + place - self.width, first, second)

    def write_overflow(self, pair: int, first: int, second: int) -> None:
        self.overflow[2 * pair] = first
        self.overflow[2 * pair + 1] = second
