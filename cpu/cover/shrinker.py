"""Make a complete suite smaller: drop a row, and cover its tuples again by a local search over
the other rows, each of which stays a model."""

from numpy import int32, int64, uint8

from flocksat.cpu.cover.repair import Repair
from flocksat.cpu.cover.tuples import NO_ROW
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.parts import also_writes

_ROWS_TRIED, _TUPLES_JUDGED = 64, 64
_TABU = 1 << 40
_HEAVIEST = 1 << 30


@also_writes("fuel", "held", "third", "values")
class Shrinker(Repair):
    """A step draws an open tuple, and repairs the row that loses least by taking it. Open pairs
    gain weight at each step, so that the search leaves a dead end.

    `alone` has, for each row and place, the weight of the tuples with that value that no other row
    holds. `open_tuples` has three columns for each. `own` lists the columns of the row in hand.
    `run` returns when no tuple is open; called again, it drops the row that holds least alone.
    """

    tenure: Fixed
    has_weights: Fixed
    most_open: Fixed
    # The rows below this one are never dropped.
    num_kept: Fixed
    weights: Shared[int32]
    alone: Shared[int64]
    last_change: Shared[int64]
    is_dropped: Shared[uint8]
    open_tuples: Shared[int32]
    own: Shared[int32]
    best_flips: Shared[int32]
    num_own: int
    num_open: int
    steps: int
    # The row that is being dropped, plus 1.
    leaving: int
    is_complete: int

    def run(self) -> None:
        self.is_complete = 0
        while self.fuel > 0 and not self.is_through:
            self.count_prefix()
        if self.is_through and self.num_open == 0 and not self.leaving:
            self.begin_drop()
        while self.fuel > 0 and self.leaving:
            self.go_on_dropping()
        if self.is_through and not self.leaving:
            while self.fuel > 0 and 0 < self.num_open <= self.most_open:
                self.step()
            self.is_complete = self.num_open == 0

    def slot(self, row: int, column: int) -> int:
        return row * ((self.any_value >> 1) + 1) + (column >> 1)

    def weight(self, a: int, b: int) -> int:
        weight: int = 1 + self.weights[a * self.any_value + b] if self.has_weights else 1
        return weight

    def credit(self, row: int, a: int, b: int, c: int, amount: int) -> None:
        self.alone[self.slot(row, a)] += amount
        self.alone[self.slot(row, b)] += amount
        self.alone[self.slot(row, c)] += amount
        self.fuel -= 6

    def count_prefix(self) -> None:
        while self.third < self.any_value:
            row = self.only_row(self.first, self.second, self.third)
            if row >= 0:
                self.credit(row, self.first, self.second, self.third, 1)
            self.third += 1
        self.next_prefix()

    def begin_drop(self) -> None:
        least = 0
        for row in range(self.num_kept, self.num_rows):
            total = 0
            for slot in range(self.slot(row, 0), self.slot(row, self.any_value)):
                total += self.alone[slot]
            if not self.is_dropped[row] and (not self.leaving or total < least):
                self.leaving, least = row + 1, total
        self.fuel -= self.num_rows * self.any_value >> 3
        self.is_dropped[self.leaving - 1] = 1
        self.list_own(self.leaving - 1)

    def go_on_dropping(self) -> None:
        self.num_own -= 1
        self.take_out(self.leaving - 1, self.own[self.num_own])
        self.leaving *= self.num_own > 0

    def list_own(self, row: int) -> None:
        """Without the variables that are marked as changed."""
        self.num_own = 0
        for place in range(self.any_value >> 1):
            self.own[self.num_own] = self.column_in(row, place)
            self.num_own += 1 - self.is_changed[self.variables[place]]
        self.fuel -= self.any_value

    def take_out(self, row: int, column: int) -> None:
        self.toggle_bit(self.held, column, row)
        self.recount(row, column, -1)

    def recount(self, row: int, column: int, sign: int) -> None:
        """The tuples of that column and the `own` ones, while the column lacks the row."""
        if self.strength == 1:
            self.note(row, self.any_value, self.any_value, column, sign)
        elif self.strength == 2:
            for i in range(self.num_own):
                self.note(row, self.any_value, column, self.own[i], sign)
        else:
            for i in range(self.num_own):
                for j in range(i):
                    self.note(row, column, self.own[i], self.own[j], sign)

    def note(self, row: int, a: int, b: int, c: int, sign: int) -> None:
        other = self.only_row(a, b, c)
        if other >= 0:
            self.credit(other, a, b, c, -sign * self.weight(b, c))
        elif other == NO_ROW:
            self.credit(row, a, b, c, sign * self.weight(b, c))
            if sign < 0:  # past the most, the host gives up
                at = 3 * min(self.num_open, self.most_open)
                self.open_tuples[at], self.open_tuples[at + 1], self.open_tuples[at + 2] = a, b, c
                self.num_open += 1

    def loss(self, row: int, var: int) -> int:
        loss: int = self.alone[self.slot(row, 2 * self.places[var])] if self.places[var] >= 0 else 0
        return loss

    def has(self, row: int, column: int) -> bool:
        return column == self.any_value or self.is_true(row, self.literal_of(column))

    def step(self) -> None:
        self.steps += 1
        drawn = self.below(self.num_open)
        a = self.open_tuples[3 * drawn]
        b = self.open_tuples[3 * drawn + 1]
        c = self.open_tuples[3 * drawn + 2]
        self.suppose(a, b, c)
        best, best_score, num_flips, tried = -1, 0, 0, 0
        start, is_choosy = self.below(self.num_rows), self.num_rows > 4 * _ROWS_TRIED
        for i in range(self.num_rows):
            row = start + i - self.num_rows * (start + i >= self.num_rows)
            self.fuel -= 3
            if self.is_dropped[row] or (is_choosy and self.lacks_too_many(row, a, b, c, i)):
                continue
            if self.repair(row):
                score = self.score(row, drawn)
                if best < 0 or score > best_score:
                    best, best_score, num_flips = row, score, self.num_changed
                    for flip in range(num_flips):
                        self.best_flips[flip] = self.changed[flip]
            self.undo_flips(row)
            tried += 1
            if is_choosy and tried == _ROWS_TRIED:
                break
        if best >= 0:
            self.apply(best, num_flips)
        self.update_open()

    def lacks_too_many(self, row: int, a: int, b: int, c: int, looked_at: int) -> bool:
        """Among many rows, all but the first few are tried only if they lack one value."""
        lacking = (not self.has(row, a)) + (not self.has(row, b)) + (not self.has(row, c))
        return lacking > 1 and looked_at > _ROWS_TRIED // 4

    def score(self, row: int, drawn: int) -> int:
        """Of the repair in hand. What it gains is judged on some of the open tuples."""
        score, is_tabu = 0, False
        for i in range(self.num_changed):
            place = self.places[self.changed[i]]
            if place >= 0:
                score -= self.alone[self.slot(row, 2 * place)]
                is_tabu |= self.last_change[self.slot(row, 2 * place)] > self.steps
        count = min(self.num_open, _TUPLES_JUDGED)
        first = min(drawn, self.num_open - count)
        for at in range(3 * first, 3 * (first + count), 3):
            a, b, c = self.open_tuples[at], self.open_tuples[at + 1], self.open_tuples[at + 2]
            if self.has(row, a) & self.has(row, b) & self.has(row, c):
                score += self.weight(b, c)
        self.fuel -= 4 * (count + self.num_changed)
        return score - _TABU * is_tabu

    def apply(self, row: int, num_flips: int) -> None:
        """All old values leave before a new one comes, so no impossible tuple is ever held."""
        for i in range(num_flips):
            self.flip(row, self.best_flips[i])
        self.list_own(row)
        unchanged, until = self.num_own, self.steps + self.tenure + self.below(self.tenure + 1)
        for is_new in range(2):
            self.num_own = unchanged
            for i in range(num_flips):
                place = self.places[self.changed[i]]
                if place >= 0:
                    column = self.column_in(row, place) ^ (1 - is_new)
                    if is_new:
                        self.recount(row, column, 1)
                        self.toggle_bit(self.held, column, row)
                    else:
                        self.take_out(row, column)
                    self.own[self.num_own], self.last_change[self.slot(row, column)] = column, until
                    self.num_own += 1
        self.keep_flips()

    def update_open(self) -> None:
        """Those that are covered leave the list, and the rest become heavier."""
        if self.num_open > self.most_open:
            return
        kept = 0
        for at in range(0, 3 * self.num_open, 3):
            a, b, c = self.open_tuples[at], self.open_tuples[at + 1], self.open_tuples[at + 2]
            if self.first_row(self.held, a, b, c) < 0:
                self.open_tuples[kept] = a
                self.open_tuples[kept + 1] = b
                self.open_tuples[kept + 2] = c
                kept += 3
                if self.has_weights and self.weight(b, c) < _HEAVIEST:
                    self.weights[b * self.any_value + c] += 1
                    self.weights[c * self.any_value + b] += 1
        self.fuel -= 6 * self.num_open
        self.num_open = kept // 3
