"""The compiled scanner of DIMACS text. It can stop and go on at any byte."""

from numpy import int32, int64, uint8

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.parts import hook
from flocksat.cpu.native.words import (
    eight_bytes,
    lowest_bit,
    signed,
    wrapping_add,
    wrapping_multiply,
)

# Where the scanner is.
BETWEEN, NUMBER, COMMENT, HEADER, AFTER_CTRL_Z, AFTER_TRAILER, RELATION, BOUND = range(8)
# Why it stopped.
END_OF_PIECE, END_OF_HEADER, BAD_BYTE, NUMBER_TOO_LARGE = range(4)

HEADER_BYTES = 200
_TAB, _LF, _CR, _CTRL_Z, _SPACE = 9, 10, 13, 26, 32
_PERCENT, _PLUS, _MINUS, _ZERO, _NINE, _C, _P = b"%+-09cp"
_X, _K, _LESS, _GREATER, _EQUALS = b"xk<>="
_LOWER_CASE = 32
_LARGEST_BOUND = 1 << 40
_SHORT_CUT_BYTES = 10
_ZEROS, _TEN_TO_TOP_BIT, _TOP_BITS = (signed(0x0101010101010101 * b) for b in (_ZERO, 118, 128))


class Scanner(Kernel):
    """Appends the piece's literals to `literals`, and to `ends` the running count of literals
    at each 0. Both must have room for a number in every second byte. If it `takes_rows`, `marks`
    gets three words for each row that is no clause: its place, the x, k, < or > that has marked it,
    and its number."""

    size: Fixed
    max_variable: Fixed
    declared_vars: Fixed
    text: Shared[uint8]
    literals: Shared[int32]
    ends: Shared[int32]
    header: Shared[uint8]
    earlier_literals: Fixed
    earlier_ends: Fixed
    takes_rows: Fixed
    marks: Shared[int64]

    position: int
    mode: int
    stop: int
    line: int
    after_cr: int
    sign: int
    value: int
    digits: int
    header_size: int
    num_literals: int
    num_ends: int
    largest: int
    undeclared_line: int
    clause_is_open: int
    empty_clause_line: int
    after_trailer_line: int
    line_has_words: int
    last_number_line: int
    lines_with_numbers: int
    num_marks: int
    mark: int
    relation_line: int
    zero_after_relation: int

    def run(self) -> None:
        self.stop = END_OF_PIECE
        while self.position < self.size and self.stop == END_OF_PIECE:
            if self.mode == NUMBER:
                self.scan_number()
            elif self.mode == BETWEEN:
                self.scan_plain_numbers()
                self.scan_between(self.text[self.position])
            else:
                self.scan_other(self.text[self.position])

    @hook
    def wants_literal(self) -> bool:
        return True

    def is_blank(self, byte: int) -> bool:
        return byte == _SPACE or _TAB <= byte <= _CR

    def scan_plain_numbers(self) -> None:
        """A short cut, with no branch on a digit, for as long as numbers have up to eight bytes
        and are followed by a space or LF. It leaves at least one byte unread."""
        while self.position + _SHORT_CUT_BYTES <= self.size and self.wants_literal():
            is_negative = self.text[self.position] == _MINUS
            first = self.position + is_negative
            # The end is found from the second byte, so that the next number waits for one load.
            tail = eight_bytes(self.text, self.position + 1) ^ _ZEROS
            others = (wrapping_add(tail, _TEN_TO_TOP_BIT) | tail) & _TOP_BITS
            if others == 0:
                return
            after = self.position + 1 + (lowest_bit(others) >> 3)
            word, end = eight_bytes(self.text, first) ^ _ZEROS, self.text[after]
            if (word & 0xFF > 9) | ((end != _SPACE) & (end != _LF)):
                return
            self.value, self.sign = self.decimal(word, after - first), 1 - 2 * is_negative
            if (self.value == 0) & is_negative:
                return
            self.accept_number()
            self.position, self.after_cr = after + 1, 0
            self.line += end == _LF

    def decimal(self, word: int, digits: int) -> int:
        """Of the digits in the word's lowest bytes: they are joined in twos, fours and eights."""
        word = wrapping_multiply(word, 1 << (64 - 8 * digits))
        word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
        word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
        return (word * 10_000 + (word >> 32)) & 0xFFFFFFFF

    def scan_between(self, byte: int) -> None:
        if _ZERO <= byte <= _NINE or byte == _MINUS or byte == _PLUS:
            self.mode, self.value, self.digits = NUMBER, 0, 0
            self.sign = 1 - 2 * (byte == _MINUS)
            self.position += byte < _ZERO
        elif self.is_blank(byte):
            self.line += byte == _CR or (byte == _LF and self.after_cr == 0)
            self.position += 1
        elif byte | _LOWER_CASE == _C:
            self.mode = COMMENT
        elif byte | _LOWER_CASE == _P:
            self.mode, self.header_size = HEADER, 0
        elif byte == _PERCENT and self.last_number_line != self.line:
            self.mode, self.line_has_words = AFTER_TRAILER, 1
        elif byte == _CTRL_Z:
            self.mode = AFTER_CTRL_Z
        elif self.takes_rows and self.mark == 0:
            self.scan_mark(byte)
        else:
            self.stop = BAD_BYTE
        self.after_cr = byte == _CR

    def scan_mark(self, byte: int) -> None:
        self.value, self.digits, self.sign = 0, 0, 0
        if byte == _LESS or byte == _GREATER:
            self.mode = RELATION
        elif self.clause_is_open or (byte != _X and byte != _K):
            self.stop = BAD_BYTE
            return
        self.position += 1
        self.lines_with_numbers += self.last_number_line != self.line
        self.mark, self.clause_is_open, self.last_number_line = byte, 1, self.line
        if byte == _X:
            self.add_mark(1)
        elif byte == _K:
            self.mode = BOUND

    def add_mark(self, number: int) -> None:
        self.marks[self.num_marks] = self.earlier_ends + self.num_ends
        self.marks[self.num_marks + 1], self.marks[self.num_marks + 2] = self.mark, number
        self.num_marks += 3

    def scan_bound(self, byte: int) -> None:
        """`sign` is 0 until the number has begun."""
        if _ZERO <= byte <= _NINE:
            self.value = min(10 * self.value + byte - _ZERO, _LARGEST_BOUND)
            self.digits, self.sign = 1, self.sign | 1
        elif self.sign == 0 and (byte == _MINUS or byte == _PLUS):
            self.sign = 1 - 2 * (byte == _MINUS)
        elif self.sign != 0 or (byte != _SPACE and byte != _TAB):
            self.end_bound(byte)
            return
        self.position += 1

    def end_bound(self, byte: int) -> None:
        if self.digits == 0 or not (self.is_blank(byte) or byte == _CTRL_Z):
            self.stop = BAD_BYTE
            return
        self.add_mark(self.sign * self.value)
        self.mode, self.value = BETWEEN, 0
        if self.mark != _K:  # CNF+ has no closing 0
            self.relation_line = self.line
            self.store_number()

    def scan_number(self) -> None:
        byte = self.text[self.position]
        while _ZERO <= byte <= _NINE:
            self.value = min(10 * self.value + byte - _ZERO, self.max_variable + 1)
            self.digits += 1
            self.position += 1
            if self.position == self.size:
                return
            byte = self.text[self.position]
        ended = self.is_blank(byte) or byte == _CTRL_Z or byte | _LOWER_CASE == _C
        if not ended or self.digits == 0 or (self.value == 0 and self.sign < 0):
            self.stop = BAD_BYTE
        elif self.value > self.max_variable:
            self.stop = NUMBER_TOO_LARGE
        else:
            self.accept_number()
            self.position += byte == _SPACE

    @hook
    def accept_number(self) -> None:
        self.store_number()

    def store_number(self) -> None:
        self.mode = BETWEEN
        self.lines_with_numbers += self.last_number_line != self.line and self.value != 0
        self.last_number_line = self.line
        if self.value == 0:
            if self.clause_is_open == 0:
                self.empty_clause_line = self.line
                if self.line == self.relation_line:
                    self.zero_after_relation = self.line
            self.clause_is_open = self.mark = 0
            self.ends[self.num_ends] = self.earlier_literals + self.num_literals
            self.num_ends += 1
            return
        self.literals[self.num_literals] = self.sign * self.value
        self.num_literals += 1
        self.clause_is_open = 1
        self.largest = max(self.largest, self.value)
        if self.value > self.declared_vars and self.undeclared_line == 0:
            self.undeclared_line = self.line

    def scan_other(self, byte: int) -> None:
        if self.mode == AFTER_TRAILER:
            self.scan_after_trailer(byte)
        elif self.mode == BOUND:
            self.scan_bound(byte)
        elif self.mode == RELATION:
            if byte == _EQUALS:
                self.mode, self.position = BOUND, self.position + 1
            else:
                self.stop = BAD_BYTE
        elif self.mode == AFTER_CTRL_Z:
            if byte == _CTRL_Z or self.is_blank(byte):
                self.position += 1
            else:
                self.stop = BAD_BYTE
        elif byte == _LF or byte == _CR or (byte == _CTRL_Z and self.mode == HEADER):
            if self.mode == HEADER:
                self.stop = END_OF_HEADER
            self.mode = BETWEEN
        else:
            if self.mode == HEADER and self.header_size < HEADER_BYTES:
                self.note_header_byte(byte)
            self.position += 1

    def scan_after_trailer(self, byte: int) -> None:
        """Note the first line that begins with a literal."""
        self.position += 1
        if byte == _LF or byte == _CR:
            self.line += byte == _CR or self.after_cr == 0
            self.line_has_words = 0
        elif _ZERO < byte <= _NINE:
            if self.line_has_words == 0 and self.after_trailer_line == 0:
                self.after_trailer_line = self.line
        elif not (self.is_blank(byte) or byte == _MINUS or byte == _PLUS or byte == _ZERO):
            self.line_has_words = 1
        self.after_cr = byte == _CR

    def note_header_byte(self, byte: int) -> None:
        """Runs of blanks shrink to one, so that any padding fits."""
        if not self.is_blank(byte) or self.header[self.header_size - 1] != _SPACE:
            self.header[self.header_size] = _SPACE if self.is_blank(byte) else byte
            self.header_size += 1
