"""Change a model so that it holds some literals, by few flips."""

from numpy import int32, int64, uint8

from flocksat.cpu.cover.tuples import Tuples
from flocksat.cpu.generator import Generator
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import single_bit


@also_writes("fuel", "held")
class Repair(Tuples, Generator):
    """The formula's rows are called constraints here, and are laid out as `LinearClauses` has them.
    A row is one of the suite's models: `values` has a byte for each of its variables, and `locks`
    says which may not change. `variables` are those at each place, and `places` is the inverse,
    with -1 for a variable that has none.

    `implied` lists what unit propagation has derived, of which the first `num_fixed` hold in every
    model. `changed` lists the variables that the last repair has flipped.
    """

    num_vars: Fixed
    has_xors: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    coefficients: Shared[int64]
    bounds: Shared[int64]
    occurrence_starts: Shared[int32]
    occurrences: Shared[int32]
    variables: Shared[int32]
    places: Shared[int32]
    values: Shared[uint8]
    locks: Shared[uint8]
    implied: Shared[int32]
    is_implied: Shared[uint8]
    changed: Shared[int32]
    is_changed: Shared[uint8]
    num_rows: int
    num_fixed: int
    num_implied: int
    num_changed: int

    def literal_of(self, column: int) -> int:
        literal: int = 2 * self.variables[column >> 1] + (column & 1)
        return literal

    def is_true(self, row: int, literal: int) -> bool:
        is_true: bool = self.values[row * self.num_vars + (literal >> 1)] != literal & 1
        return is_true

    def column_in(self, row: int, place: int) -> int:
        column: int = 2 * place + 1 - self.values[row * self.num_vars + self.variables[place]]
        return column

    def toggle_bit(self, table: Shared[int64], column: int, row: int) -> None:
        table[column * self.width + (row >> 6)] ^= single_bit(row & 63)

    def suppose(self, a: int, b: int, c: int) -> bool:
        """In the place of the last tuple. False proves that no model has this one."""
        for i in range(self.num_fixed, self.num_implied):
            self.is_implied[self.implied[i]] = 0
        self.num_implied = followed = self.num_fixed
        is_possible = self.suppose_column(a) and self.suppose_column(b) and self.suppose_column(c)
        while is_possible and followed < self.num_implied:
            false = self.implied[followed] ^ 1
            followed += 1
            for place in range(self.occurrence_starts[false], self.occurrence_starts[false + 1]):
                is_possible &= self.propagate(self.occurrences[place])
        return is_possible

    def suppose_column(self, column: int) -> bool:
        if column == self.any_value:
            return True
        self.imply(self.literal_of(column))
        return not self.is_implied[self.literal_of(column) ^ 1]

    def imply(self, literal: int) -> None:
        if not (self.is_implied[literal] | self.is_implied[literal ^ 1]):
            self.is_implied[literal], self.implied[self.num_implied] = 1, literal
            self.num_implied += 1

    def propagate(self, constraint: int) -> bool:
        """False if it can no longer hold. Nothing is derived from an XOR."""
        first, end = self.starts[constraint], self.starts[constraint + 1]
        spare, largest, i = -self.bounds[constraint], self.coefficients[first], first + 0
        while i < end and spare < largest:
            spare += self.coefficients[i] * (1 - self.is_implied[self.literals[i] ^ 1])
            i += 1
        self.fuel -= 6 + 2 * (i - first)
        if largest == 0 or spare < 0:
            return bool(largest == 0)
        while first < end and self.coefficients[first] > spare:
            self.imply(self.literals[first])
            first += 1
        return True

    def repair(self, row: int) -> bool:
        """Flip what has been supposed, and then whatever mends the constraints that break. No
        variable is flipped twice. Whatever the answer, `keep_flips` or `undo_flips` must follow."""
        self.fuel -= 8 + self.num_implied - self.num_fixed
        for i in range(self.num_fixed, self.num_implied):
            if not self.is_true(row, self.implied[i]):
                if self.locks[row * self.num_vars + (self.implied[i] >> 1)]:
                    return False
                self.flip(row, self.implied[i] >> 1)
        followed = 0
        while followed < self.num_changed:
            var = self.changed[followed]
            false = 2 * var + self.values[row * self.num_vars + var]
            followed += 1
            # An XOR breaks whichever way its variable goes.
            first, last = false & ~self.has_xors, false | self.has_xors
            for place in range(self.occurrence_starts[first], self.occurrence_starts[last + 1]):
                while not self.holds(row, self.occurrences[place]):
                    if not self.help(row, self.occurrences[place]):
                        return False
        return True

    def holds(self, row: int, constraint: int) -> bool:
        first, end = self.starts[constraint], self.starts[constraint + 1]
        lack, i = self.bounds[constraint], first + 0
        is_xor = self.coefficients[first] == 0
        while i < end and (lack > 0 or is_xor):
            truth = self.is_true(row, self.literals[i])
            lack = lack ^ truth if is_xor else lack - self.coefficients[i] * truth
            i += 1
        self.fuel -= 6 + 2 * (i - first)
        return bool(lack <= 0)

    def help(self, row: int, constraint: int) -> bool:
        """Flip the variable of least loss among those that can help, if there is any."""
        best, least = -1, 0
        for i in range(self.starts[constraint], self.starts[constraint + 1]):
            literal = self.literals[i]
            var = literal >> 1
            is_bound = (
                self.is_implied[literal] | self.is_implied[literal ^ 1] | self.is_changed[var]
            )
            is_bound |= self.locks[row * self.num_vars + var]
            self.fuel -= 4
            if not is_bound and (self.coefficients[i] == 0 or not self.is_true(row, literal)):
                loss = (self.loss(row, var) + 1) * (64 + self.below(128))
                if best < 0 or loss < least:
                    best, least = var, loss
        if best >= 0:
            self.flip(row, best)
        return best >= 0

    @hook
    def loss(self, row: int, var: int) -> int:
        """What the suite would lose by that flip."""
        return 0

    def flip(self, row: int, var: int) -> None:
        self.values[row * self.num_vars + var] ^= 1
        self.changed[self.num_changed], self.is_changed[var] = var, 1
        self.num_changed += 1

    def undo_flips(self, row: int) -> None:
        for i in range(self.num_changed):
            self.values[row * self.num_vars + self.changed[i]] ^= 1
        self.keep_flips()

    def keep_flips(self) -> None:
        for i in range(self.num_changed):
            self.is_changed[self.changed[i]] = 0
        self.num_changed = 0
