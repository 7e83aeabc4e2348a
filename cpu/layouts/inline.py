"""Inline, for clauses of at most three literals: no state for each clause.

A break is a mask over a literal's row, and the mask's bits are the clauses that the flip makes
false. The list holds false clauses as three literals. An entry that has become true leaves
only when it is drawn, but `num_false` is exact.
"""

from typing import ClassVar, Literal

from numpy import int32, int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import LIST_SLACK
from flocksat.cpu.layouts.inline_rows import InlineRows, RowFiller, build_rows
from flocksat.cpu.native.kernel import Fixed, Kernel, Own, Shared, compose, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.shuffles import VECTOR_BYTES, false_lanes, shuffle_codes
from flocksat.cpu.native.vectors import false_pairs, false_pairs_of_few
from flocksat.cpu.native.words import (
    expect,
    lowest_bit,
    popcount,
    prefetch,
    rarely,
    without_lowest_bit,
)
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART, Walker

# Most flips break at most this many clauses, so that many are listed without a branch.
_USUAL_BREAKS = 2
_PER_CACHE_LINE = 32


@also_writes("num_false")
class Inline(Walker):
    width: ClassVar[int] = 16
    literal_type: ClassVar[str] = "uint16"
    all_ternary: ClassVar[bool] = True
    large: ClassVar[bool] = False

    capacity: Fixed
    rows: Shared[Literal["literal_type"]]
    overflow_starts: Shared[int32]
    overflow: Shared[int32]
    num_listed: int
    next_to_relist: int
    num_relisted: int
    listed: Own[Literal["literal_type"]]
    candidates: Own[int64]
    masks: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.rows, self.overflow_starts, self.overflow = self.table(clauses)
        self.capacity = clauses.num_clauses
        self.listed = own(3 * (self.capacity + clauses.max_degree + _USUAL_BREAKS + LIST_SLACK))
        self.candidates = own(3)
        self.masks = own(3)

    @classmethod
    def filler_class(cls) -> type[Kernel]:
        """The kernel that `table` runs."""
        return compose(RowFiller, literal_type=cls.literal_type)

    def table(self, clauses: Clauses) -> InlineRows:
        return clauses.derived(build_rows, self.width, self.literal_type)

    def always_false(self) -> int:
        return 2 * self.num_vars

    def write_entry(self, place: int, a: int, b: int, c: int) -> None:
        self.listed[3 * place] = a
        self.listed[3 * place + 1] = b
        self.listed[3 * place + 2] = c

    def clear_layout(self) -> None:
        self.num_listed = 0

    def count_clause(self, clause: int) -> None:
        if self.true_literals(clause) == 0:
            self.list_clause(self.num_listed, clause)
            self.num_listed += 1
            self.num_false += 1

    def list_clause(self, place: int, clause: int) -> None:
        start = self.starts[clause]
        ternary = self.starts[clause + 1] - start == 3
        third = self.literals[start + 2] if ternary else self.always_false()
        self.write_entry(place, self.literals[start], self.literals[start + 1], third)

    def is_untidy(self) -> bool:
        return self.num_listed > self.capacity

    def tidy(self) -> None:
        """Stale and repeated entries have filled the list: list the false clauses afresh."""
        end = min(self.next_to_relist + LIST_PART, self.num_clauses)
        self.fuel -= 3 * LIST_PART
        for clause in range(self.next_to_relist, end):
            if self.true_literals(clause) == 0:
                self.list_clause(self.num_relisted, clause)
                self.num_relisted += 1
        self.next_to_relist = end
        if end == self.num_clauses:
            expect(self.num_relisted == self.num_false)
            self.num_listed = self.num_relisted
            self.next_to_relist = self.num_relisted = 0

    def prefetch_coming_rows(self) -> None:
        prefetch(self.listed, 3 * self.foresee_place(6, self.num_listed))
        soon = 3 * self.foresee_place(3, self.num_listed)
        for i in range(3):
            both_rows = 4 * self.width * (self.listed[soon + i] >> 1)
            for offset in range(0, 4 * self.width, _PER_CACHE_LINE):
                prefetch(self.rows, both_rows + offset)

    def all_false(self, a: int, b: int, c: int) -> int:
        return 1 - (self.truth(a) | self.truth(b) | self.truth(c))

    def focus(self) -> int:
        while True:
            if self.large:
                self.prefetch_coming_rows()
            expect(self.num_listed >= self.num_false > 0)
            place = self.draw_place(self.num_listed)
            a, b, c = self.listed[3 * place], self.listed[3 * place + 1], self.listed[3 * place + 2]
            self.num_listed -= 1
            last = 3 * self.num_listed
            self.write_entry(place, self.listed[last], self.listed[last + 1], self.listed[last + 2])
            if self.all_false(a, b, c):
                self.candidates[0], self.candidates[1], self.candidates[2] = a, b, c
                return 3 if self.all_ternary or c != self.always_false() else 2

    def candidate(self, i: int) -> int:
        literal: int = self.candidates[i]
        return literal

    def row_mask(self, literal: int) -> int:
        """The places of the literal's row whose two partners are false."""
        return false_pairs(self.rows, 2 * self.width * literal, self.width, self.values)

    def row_is_full(self, literal: int) -> bool:
        last = self.rows[2 * self.width * literal + self.width - 1]
        return rarely(last != self.always_false() + 1)

    def first_overflow(self, literal: int) -> int:
        start: int = self.overflow_starts[literal]
        return start

    def overflow_pairs(self, literal: int, list_them: bool) -> int:
        """The false pairs that did not fit in the literal's row."""
        count = 0
        for pair in range(self.first_overflow(literal), self.overflow_starts[literal + 1]):
            b, c = self.overflow[2 * pair], self.overflow[2 * pair + 1]
            if list_them:
                self.write_entry(self.num_listed + count, literal, b, c)
            count += 1 - (self.truth(b) | self.truth(c))
            self.fuel -= 1
        return count

    def false_partners(self, literal: int, mask: int) -> int:
        extra = self.overflow_pairs(literal, False) if self.row_is_full(literal) else 0
        return popcount(mask) + extra

    def break_of(self, i: int) -> int:
        literal = self.candidate(i) ^ 1
        self.masks[i] = self.row_mask(literal)
        return self.false_partners(literal, self.masks[i])

    def list_pair(self, place: int, literal: int, mask: int) -> None:
        pair = 2 * self.width * literal + lowest_bit(mask | 1 << self.width)
        self.write_entry(place, literal, self.rows[pair], self.rows[pair + self.width])

    def list_broken(self, literal: int, mask: int) -> None:
        before, end = self.num_listed, self.num_listed + popcount(mask)
        for i in range(_USUAL_BREAKS):
            self.list_pair(before + i, literal, mask)
            mask = without_lowest_bit(mask)
        for place in range(before + _USUAL_BREAKS, end):
            self.list_pair(place, literal, mask)
            mask = without_lowest_bit(mask)
        self.num_listed = end
        if self.row_is_full(literal):
            self.num_listed += self.overflow_pairs(literal, True)
        self.num_false += self.num_listed - before

    def flip_candidate(self, i: int) -> None:
        self.flip_masked(i, self.row_mask(self.candidate(i)))

    def flip_masked(self, i: int, make_mask: int) -> None:
        literal = self.candidate(i)
        expect(self.truth(literal) == 0)
        self.num_false -= self.false_partners(literal, make_mask)
        self.list_broken(literal ^ 1, self.masks[i])
        self.make_true(literal)

    def make_true(self, literal: int) -> None:
        self.toggle(literal >> 1)


class InlineInRegisters(Inline):
    """The same walk, for an assignment so small that a row is looked up in one permute."""

    def row_mask(self, literal: int) -> int:
        return false_pairs_of_few(self.rows, 2 * self.width * literal, self.values)


def _row_codes(clauses: Clauses, width: int, literal_type: str) -> NDArray[uint8]:
    return shuffle_codes(clauses.derived(build_rows, width, literal_type).rows)


class InlineByShuffles(Inline):
    """The same walk, for a small assignment on a processor that has only byte shuffles."""

    value_parts: ClassVar[int] = 2

    row_codes: Shared[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.row_codes = clauses.derived(_row_codes, self.width, self.literal_type)

    def row_mask(self, literal: int) -> int:
        start = VECTOR_BYTES * literal
        false = false_lanes(self.row_codes, start, 1, self.values, self.value_parts)
        return false & false >> self.width


@also_writes("num_listed")
class InlineWithFlags(Inline):
    """The same walk from a byte for each literal: while those fit in cache, plain loads beat
    the gather instructions of many processors."""

    is_false: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.is_false = own(2 * clauses.num_vars + 2)

    def clear_layout(self) -> None:
        self.num_listed = 0
        self.is_false[self.always_false()] = 1

    def clear_variable(self, var: int) -> None:
        self.is_false[self.false_literal(var)] = 1
        self.is_false[self.false_literal(var) ^ 1] = 0

    def row_mask(self, literal: int) -> int:
        mask = 0
        for i in range(self.width):
            pair = 2 * self.width * literal + self.width - 1 - i
            both = self.is_false[self.rows[pair]] & self.is_false[self.rows[pair + self.width]]
            mask = 2 * mask + both
        return mask

    def all_false(self, a: int, b: int, c: int) -> int:
        flag: int = self.is_false[a] & self.is_false[b] & self.is_false[c]
        return flag

    def make_true(self, literal: int) -> None:
        self.toggle(literal >> 1)
        self.is_false[literal] = 0
        self.is_false[literal ^ 1] = 1
