"""Tuples of values, and the rows that hold them."""

from numpy import int64

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.words import lowest_bit, single_bit, without_lowest_bit

NO_ROW, MANY_ROWS = -1, -2


class Tuples(Kernel):
    """Column 2p says that the variable at place p is true, and 2p + 1 that it is false. A table has
    `width` words for each column, with a bit for each row, so one AND serves 64 rows.

    A tuple is three columns in rising order. Below strength 3 its first ones are `any_value`, a
    last column that every row has. `first`, `second` and `third` are the tuple in hand.
    """

    strength: Fixed
    any_value: Fixed
    width: Fixed
    held: Shared[int64]
    # The table of a suite that is complete for the strength below.
    earlier: Shared[int64]
    first: int
    second: int
    third: int
    is_through: int
    fuel: int

    def begin_tuples(self) -> None:
        """On the host."""
        self.first = 0 if self.strength == 3 else self.any_value
        self.second = self.after(self.first) if self.strength > 1 else self.any_value
        self.third, self.is_through = self.after(self.second), 0

    def after(self, column: int) -> int:
        return 0 if column == self.any_value else (column | 1) + 1

    def next_prefix(self) -> None:
        self.fuel -= 8
        self.second += 1
        if self.second >= self.any_value and self.strength == 3:
            self.first += 1
            self.second = self.after(self.first)
        self.is_through = self.second >= self.any_value
        self.third = self.after(self.second)

    def rows_in(self, table: Shared[int64], word: int, a: int, b: int, c: int) -> int:
        width = self.width
        rows: int = table[a * width + word] & table[b * width + word] & table[c * width + word]
        return rows

    def first_row(self, table: Shared[int64], a: int, b: int, c: int) -> int:
        for word in range(self.width):
            self.fuel -= 1
            rows = self.rows_in(table, word, a, b, c)
            if rows:
                return 64 * word + lowest_bit(rows)
        return NO_ROW

    def only_row(self, a: int, b: int, c: int) -> int:
        """Or NO_ROW, or MANY_ROWS."""
        found = NO_ROW + 0 * a
        for word in range(self.width):
            self.fuel -= 1
            rows = self.rows_in(self.held, word, a, b, c)
            if rows:
                if found >= 0 or without_lowest_bit(rows):
                    return MANY_ROWS
                found = 64 * word + lowest_bit(rows)
        return found

    def is_possible(self, a: int, b: int) -> bool:
        """For a tuple of less than the full strength."""
        return self.first_row(self.earlier, a, b, self.any_value) >= 0

    def has_possible_parts(self) -> bool:
        """Apart from the first two columns together."""
        if self.strength == 1:
            return True
        other = self.second if self.strength == 3 else self.any_value
        return self.is_possible(self.first, self.third) and self.is_possible(other, self.third)


class TupleTally(Tuples):
    """Counts the tuples from the one in hand on. A place may stand for several variables: `sizes`
    has how many, and `last_sizes` how many where it comes last in a tuple. A tuple is `unsettled`
    if it is not covered, though each of its parts is possible."""

    sizes: Shared[int64]
    last_sizes: Shared[int64]
    # For each column, the sum of `last_sizes` from it on.
    sizes_from: Shared[int64]
    # `held` turned about: `row_words` words for each row, with a bit for each column.
    row_words: Fixed
    columns_of: Shared[int64]
    all_columns: Shared[int64]
    missing: Shared[int64]
    covered: int
    unsettled: int

    def run(self) -> None:
        while self.fuel > 0 and not self.is_through:
            if self.third < self.any_value and self.is_possible(self.first, self.second):
                self.find_missing()
                self.count_missing()
            self.next_prefix()

    def find_missing(self) -> None:
        """The columns from `third` on that no row has together with the first two."""
        start, end = self.third >> 6, self.row_words
        for word in range(start, end):
            self.missing[word] = self.all_columns[word]
        self.missing[start] &= -single_bit(self.third & 63)
        for group in range(self.width):
            rows = self.rows_in(self.held, group, self.first, self.second, self.any_value)
            while rows:
                at, left = (64 * group + lowest_bit(rows)) * end, 0
                for word in range(start, end):
                    bits = self.missing[word] & ~self.columns_of[at + word]
                    self.missing[word], left = bits, left | bits
                self.fuel -= 4 + end - start
                if not left:
                    return
                rows = without_lowest_bit(rows)

    def count_missing(self) -> None:
        size = self.sizes[self.first >> 1] * self.sizes[self.second >> 1]
        self.covered += size * self.sizes_from[self.third]
        for word in range(self.third >> 6, self.row_words):
            bits = self.missing[word]
            while bits:
                self.third, bits = 64 * word + lowest_bit(bits), without_lowest_bit(bits)
                own = size * self.last_sizes[self.third >> 1]
                self.covered -= own
                self.unsettled += own * self.has_possible_parts()
