"""Give every tuple a row, or refute it."""

from numpy import int64

from flocksat.cpu.cover.repair import Repair
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import lowest_bit, without_lowest_bit

# Why it has stopped at the tuple in hand: to go on, it needs room for a row, or a decision.
NOTHING, ROOM, DECISION = range(3)
_ROWS_TRIED, _NEW_ROWS_TRIED, _FUEL_TO_VARY = 32, 3, 300_000


@also_writes("fuel", "held", "locks", "num_rows", "third", "values")
class Builder(Repair):
    """It goes through the tuples once, and keeps nothing for any of them. A row that is to hold a
    tuple has those values locked, so that later changes lose nothing. `locked` is their table.

    No row is changed before there are `varied_rows`. Changes make rows alike, and variables that
    agree in all rows would then need a row each.
    """

    varied_rows: Fixed
    most_rows: Fixed
    locked: Shared[int64]
    needs: int

    def run(self) -> None:
        self.needs = NOTHING
        while self.fuel > 0 and not self.is_through:
            if self.is_possible(self.first, self.second):
                while self.third < self.any_value:
                    if self.first_row(self.locked, self.first, self.second, self.third) < 0:
                        if self.fuel <= 0:
                            return
                        if self.has_possible_parts():
                            self.serve()
                        if self.needs:
                            return
                    self.third += 1
            self.next_prefix()

    def serve(self) -> None:
        row = self.first_row(self.held, self.first, self.second, self.third)
        if row < 0 and self.suppose(self.first, self.second, self.third):
            if self.num_rows >= self.varied_rows:
                row = self.changed_row()
            if row < 0:
                self.add_row()
        if row >= 0:
            self.lock_tuple(row)

    def lock_tuple(self, row: int) -> None:
        self.lock(row, self.first)
        self.lock(row, self.second)
        self.lock(row, self.third)

    def lock(self, row: int, column: int) -> None:
        if column != self.any_value:
            at = row * self.num_vars + self.variables[column >> 1]
            if not self.locks[at]:
                self.locks[at] = 1
                self.toggle_bit(self.locked, column, row)

    def changed_row(self) -> int:
        """The first that can be made to hold what has been supposed; or -1."""
        tries = 0
        for word in range(self.width):
            rows = -1 + 0 * word
            for i in range(self.num_fixed, self.num_implied):
                place = self.places[self.implied[i] >> 1]
                if place >= 0:
                    rows &= ~self.locked[(2 * place + (~self.implied[i] & 1)) * self.width + word]
            self.fuel -= 2 * (self.num_implied - self.num_fixed)
            while rows and tries < _ROWS_TRIED:
                row, rows, tries = 64 * word + lowest_bit(rows), without_lowest_bit(rows), tries + 1
                if row < self.num_rows and self.change(row):
                    return row
        return -1

    def change(self, row: int) -> bool:
        if not self.repair(row):
            self.undo_flips(row)
            return False
        for i in range(self.num_changed):
            place = self.places[self.changed[i]]
            if place >= 0:
                self.toggle_bit(self.held, 2 * place, row)
                self.toggle_bit(self.held, 2 * place + 1, row)
        self.keep_flips()
        return True

    def add_row(self) -> None:
        row = self.num_rows
        if row == self.most_rows:
            self.needs = ROOM
            return
        for _ in range(_NEW_ROWS_TRIED):
            source = self.below(row) * self.num_vars
            for var in range(self.num_vars):
                self.values[row * self.num_vars + var] = self.values[source + var]
            self.fuel -= self.num_vars
            is_done = self.repair(row)
            self.keep_flips()
            if is_done:
                self.num_rows += 1
                for place in range(self.any_value >> 1):
                    self.toggle_bit(self.held, self.column_in(row, place), row)
                self.lock_tuple(row)
                self.vary(row)
                return
        self.needs = DECISION

    def vary(self, row: int) -> None:
        """So that it holds many tuples that the row from which it was copied does not."""
        count, last_fuel = self.any_value >> 1, self.fuel - _FUEL_TO_VARY - 50 * self.any_value
        start = self.below(count)
        for i in range(count):
            column = 2 * ((start + i) % count) + self.below(2)
            is_new = self.fuel > last_fuel and not self.is_true(row, self.literal_of(column))
            if is_new and self.suppose(column, self.any_value, self.any_value):
                self.change(row)
