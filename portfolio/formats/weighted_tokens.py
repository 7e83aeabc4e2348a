"""The scanner of DIMACS text, for clauses that begin with a weight or with `h`."""

from numpy import int64, uint8

from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.words import wrapping_add, wrapping_multiply
from flocksat.portfolio.formats.tokens import (
    BAD_BYTE,
    BETWEEN,
    END_OF_PIECE,
    NUMBER,
    NUMBER_TOO_LARGE,
    Scanner,
)

# Besides the scanner's own modes, and its reasons to stop.
HARD_MARK, WEIGHT, FRACTION, EXPONENT = range(8, 12)
WEIGHT_TOO_LARGE, SUM_TOO_LARGE, STRAY_ZERO, TOO_PRECISE = range(4, 8)
# In place of a weight, which is never negative.
HARD = -1
_PLUS, _MINUS, _ZERO, _NINE, _H, _SPACE, _POINT, _E = b"+-09h .e"
_LARGEST_EXPONENT, _MOST_PLACES = 1000, 40
_LOWER_CASE = 32
_TOP_BIT = -(1 << 63)
_TENTH_OF_LARGEST, _LAST_DIGIT_OF_LARGEST = divmod((1 << 64) - 1, 10)


class WeightedScanner(Scanner):
    """`weights` gets one for each 0. `top` and `total` are unsigned; a `top` of 0 is none.
    Without `has_weights` the text is plain CNF. Each weight has a note: twice the digits after its
    point, plus 1 if it is negative. One whose note is not 0 is left to the host to judge."""

    has_weights: Fixed
    top: Fixed
    weights: Shared[int64]
    notes: Shared[uint8]

    weight: int
    note: int
    weight_line: int
    total: int
    broken_line: int
    # Of a weight with a point: the digits after it that `weight` has, and the zeros after those.
    places: int
    zeros: int

    def run(self) -> None:
        self.stop = END_OF_PIECE
        while self.position < self.size and self.stop == END_OF_PIECE:
            if self.mode == WEIGHT:
                self.scan_weight()
            elif self.mode > WEIGHT:
                self.scan_decimal(self.text[self.position])
            elif self.mode == HARD_MARK:
                self.scan_after_mark(self.text[self.position])
            elif self.mode == NUMBER:
                self.scan_number()
            elif self.mode != BETWEEN:
                self.scan_other(self.text[self.position])
            elif self.wants_literal():
                self.scan_plain_numbers()
                if self.stop == END_OF_PIECE and self.wants_literal():
                    self.scan_between(self.text[self.position])
            else:
                self.scan_before_clause(self.text[self.position])

    def wants_literal(self) -> bool:
        return (self.weight_line != 0) | (self.has_weights == 0)

    def scan_before_clause(self, byte: int) -> None:
        self.note = byte == _MINUS
        if _ZERO <= byte <= _NINE or byte == _PLUS or byte == _MINUS or byte == _POINT:
            self.mode, self.weight, self.digits, self.after_cr = WEIGHT, 0, 0, 0
            self.position += byte == _PLUS or byte == _MINUS
        elif byte | _LOWER_CASE == _H:
            self.mode, self.after_cr = HARD_MARK, 0
            self.position += 1
            if self.position < self.size and self.text[self.position] == _SPACE:
                self.position += 1
                self.open_clause(HARD)
        else:
            self.scan_between(byte)

    def scan_after_mark(self, byte: int) -> None:
        if self.is_blank(byte):
            self.open_clause(HARD)
        else:
            self.stop = BAD_BYTE

    def scan_weight(self) -> None:
        byte = self.text[self.position]
        while _ZERO <= byte <= _NINE:
            if not self.append_digit(byte - _ZERO):
                return
            self.digits += 1
            self.position += 1
            if self.position == self.size:
                return
            byte = self.text[self.position]
        if self.digits == 0 and byte != _POINT:
            self.stop = BAD_BYTE
        elif self.is_blank(byte):
            self.accept_weight()
            self.position += (byte == _SPACE) & (self.stop == END_OF_PIECE)
        else:
            self.mode, self.places, self.zeros, self.value, self.sign = FRACTION, 0, 0, 0, 0
            self.position += byte == _POINT

    def append_digit(self, digit: int) -> bool:
        if not 0 <= self.weight <= _TENTH_OF_LARGEST - (digit > _LAST_DIGIT_OF_LARGEST):
            self.stop = NUMBER_TOO_LARGE
            return False
        self.weight = wrapping_add(wrapping_multiply(self.weight, 10), digit)
        return True

    def scan_decimal(self, byte: int) -> None:
        """As in 0.25, 5.0 or 1e+16. `value` and `sign` are the exponent's."""
        if self.is_blank(byte) and self.digits:
            self.accept_decimal(self.sign * self.value - self.places)
            return
        if _ZERO <= byte <= _NINE and self.mode == EXPONENT:
            self.value = min(10 * self.value + byte - _ZERO, _LARGEST_EXPONENT)
            self.digits, self.sign = 1, self.sign | 1
        elif byte == _ZERO:
            self.zeros, self.digits = self.zeros + 1, 1
        elif _ZERO < byte <= _NINE:
            self.places, self.digits = self.places + self.zeros + 1, 1
            while self.zeros and self.append_digit(0):
                self.zeros -= 1
            if self.zeros or not self.append_digit(byte - _ZERO):
                self.stop = TOO_PRECISE
        elif self.mode == FRACTION and byte | _LOWER_CASE == _E and self.digits:
            self.mode, self.digits = EXPONENT, 0
        elif self.mode == EXPONENT and self.sign == 0 and (byte == _PLUS or byte == _MINUS):
            self.sign = 1 - 2 * (byte == _MINUS)
        else:
            self.stop = BAD_BYTE
        self.position += self.stop == END_OF_PIECE

    def accept_decimal(self, power: int) -> None:
        while power > 0 and self.append_digit(0):
            power -= 1
        while power < 0 and self.weight >= 0 and self.weight % 10 == 0:
            self.weight, power = self.weight // 10, power + 1
        if power < -_MOST_PLACES:
            self.stop = TOO_PRECISE
        elif power <= 0:
            self.note -= 2 * power
            self.accept_weight()

    def accept_weight(self) -> None:
        total = wrapping_add(self.total, self.weight)
        if self.note and self.weight >= 0:
            self.open_clause(self.weight)
        elif self.top != 0 and self.note == 0 and self.weight ^ _TOP_BIT >= self.top ^ _TOP_BIT:
            self.open_clause(HARD)
        elif self.weight < 0:
            self.stop = WEIGHT_TOO_LARGE
        elif self.total < 0 <= total or total == -1:
            self.stop = SUM_TOO_LARGE
        else:
            self.total = total
            self.open_clause(self.weight)

    def open_clause(self, weight: int) -> None:
        self.lines_with_numbers += self.last_number_line != self.line
        self.mode, self.weight, self.clause_is_open = BETWEEN, weight, 1
        self.weight_line = self.last_number_line = self.line

    def accept_number(self) -> None:
        if self.weight_line != self.line and self.has_weights:
            self.broken_line = self.broken_line or self.weight_line
            if self.weight == 0:
                self.stop, self.broken_line = STRAY_ZERO, self.weight_line
        if self.value == 0:
            self.weights[self.num_ends] = self.weight if self.has_weights else 1
            self.notes[self.num_ends], self.weight_line = self.note, 0
        self.store_number()
