"""The scanner of OPB and WBO text. It gets pieces that cut no token, with a blank after each."""

from numpy import int8, int32, int64, uint8

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared

# Why it has stopped.
END_OF_PIECE, UNEXPECTED, TOO_LARGE, PRODUCT, NO_VARIABLE = range(5)
# What it expects next.
STATEMENT, TERM, VARIABLE, BOUND, SEMICOLON, WEIGHT, BRACKET, LIMIT, NOTHING = range(9)
# What a statement is. A row becomes one of the next three at its relation.
ROW, AT_LEAST, AT_MOST, EQUAL, MINIMISE, MAXIMISE, SOFT_HEADER, SOFT_LIMIT = range(8)
# A statement's words: its kind, its line, the end of its terms, and two numbers with their places.
KIND, LINE, END, SIDE, SIDE_PLACES, COST, COST_PLACES, IS_SOFT, STATEMENT_WORDS = range(9)

_LF, _CR, _SPACE, _TAB, _CTRL_Z, _STAR, _PLUS, _MINUS, _POINT, _TILDE = b"\n\r \t\x1a*+-.~"
_ZERO, _NINE, _E, _X, _COLON, _SEMICOLON, _LESS, _EQUAL, _MORE, _OPEN, _CLOSE = b"09ex:;<=>[]"
_LOWER_CASE, _FIRST_LETTER = 32, ord("A")
_MIN, _MAX, _SOFT = (int.from_bytes(word) for word in (b"min", b"max", b"soft"))
_TENTH_OF_LARGEST = ((1 << 63) - 10) // 10
_MOST_PLACES = 40


class OpbScanner(Kernel):
    """A number is its `digits` over ten to the power of its `places`. A term whose literal is 0 is
    a constant of the objective."""

    text: Shared[uint8]
    size: Fixed
    max_variable: Fixed
    earlier_terms: Fixed
    literals: Shared[int32]
    coefficients: Shared[int64]
    coefficient_places: Shared[int8]
    statements: Shared[int64]

    position: int
    stop: int
    num_terms: int
    num_words: int
    largest: int
    line: int
    previous: int
    is_line_begun: int
    in_comment: int
    expected: int
    kind: int
    first_line: int
    sign: int
    follows_variable: int
    digits: int
    places: int
    cost: int
    cost_places: int
    is_soft: int

    def run(self) -> None:
        self.stop = END_OF_PIECE
        while self.position < self.size and self.stop == END_OF_PIECE:
            byte = self.text[self.position]
            if byte == _LF or byte == _CR:
                self.line += byte == _CR or self.previous != _CR
                self.in_comment = self.is_line_begun = 0
                self.position += 1
            elif self.in_comment or byte == _SPACE or _TAB <= byte < _CR:
                self.position += 1
            elif byte == _STAR and (self.expected == STATEMENT or not self.is_line_begun):
                self.in_comment = self.expected != NOTHING
                self.stop = END_OF_PIECE if self.in_comment else UNEXPECTED
            else:
                self.is_line_begun = 1
                self.scan_token(byte)
            self.previous = byte

    def scan_token(self, byte: int) -> None:
        if self.expected == STATEMENT:
            self.begin_statement(byte)
        elif self.is_digit(byte) or byte == _POINT:
            self.take_number()
        elif byte == _PLUS or byte == _MINUS:
            self.take_sign(byte)
        elif byte == _TILDE or byte | _LOWER_CASE == _X:
            self.take_variable(byte == _TILDE)
        elif byte == _SEMICOLON:
            self.end_statement()
        elif _LESS <= byte <= _MORE:
            self.take_relation(byte)
        elif byte == _CLOSE and self.expected == BRACKET:
            self.go_on_to(TERM)
        elif byte == _STAR and self.expected == VARIABLE:
            self.position += 1
        else:
            self.stop = PRODUCT if byte == _STAR and self.follows_variable else UNEXPECTED

    def is_digit(self, byte: int) -> bool:
        return (byte >= _ZERO) & (byte <= _NINE)

    def go_on_to(self, expected: int) -> None:
        self.expected, self.position = expected, self.position + 1

    def begin_statement(self, byte: int) -> None:
        self.kind, self.expected, self.first_line = ROW, TERM, self.line
        self.is_soft = self.cost = self.cost_places = self.follows_variable = self.sign = 0
        word, end = 0, self.position
        while end < self.position + 4 and self.text[end] >= _FIRST_LETTER:
            word, end = word << 8 | self.text[end] | _LOWER_CASE, end + 1
        if word == _MIN or word == _MAX or word == _SOFT:
            while end < self.size - 1 and self.text[end] == _SPACE:
                end += 1
            self.kind = MINIMISE if word == _MIN else MAXIMISE if word == _MAX else SOFT_HEADER
            self.stop = END_OF_PIECE if self.text[end] == _COLON else UNEXPECTED
            self.expected, self.position = LIMIT if word == _SOFT else TERM, end + 1
        elif byte == _OPEN:
            self.is_soft = 1
            self.go_on_to(WEIGHT)
        elif byte == _CTRL_Z:
            self.go_on_to(NOTHING)

    def take_sign(self, byte: int) -> None:
        self.end_constant()
        is_welcome = self.expected == TERM or self.expected == BOUND or self.expected == LIMIT
        if is_welcome or (self.expected == WEIGHT and byte == _PLUS):
            self.sign = (self.sign | 1) * (1 - 2 * (byte == _MINUS))
            self.position += 1
        else:
            self.stop = UNEXPECTED

    def end_constant(self) -> None:
        if self.expected == VARIABLE and self.kind >= MINIMISE:
            self.add_term(0)

    def take_number(self) -> None:
        expected = self.expected
        if expected == TERM or expected == BOUND or expected == WEIGHT or expected == LIMIT:
            self.scan_number()
        else:
            self.stop = UNEXPECTED
        if self.stop != END_OF_PIECE:
            return
        self.digits, self.sign = self.digits * (self.sign | 1), 0
        if expected == WEIGHT:
            self.cost, self.cost_places, self.expected = self.digits, self.places, BRACKET
        else:
            self.expected = VARIABLE if expected == TERM else SEMICOLON
            self.kind += expected == LIMIT

    def scan_number(self) -> None:
        self.digits = self.places = 0
        count = self.scan_digits()
        if self.text[self.position] == _POINT and self.stop == END_OF_PIECE:
            self.position += 1
            count += self.scan_fraction()
        if self.text[self.position] | _LOWER_CASE == _E and self.stop == END_OF_PIECE:
            self.position += 1
            digits, byte = self.digits, self.text[self.position]
            self.position += byte == _PLUS or byte == _MINUS
            self.digits = 0
            count *= self.scan_digits()
            power = min(self.digits, 4 * _MOST_PLACES) * (1 - 2 * (byte == _MINUS))
            self.digits, self.places = digits, (self.places - power) * (digits != 0)
        if self.stop == END_OF_PIECE and (count == 0 or abs(self.places) > _MOST_PLACES):
            self.stop = TOO_LARGE if count else UNEXPECTED

    def scan_digits(self) -> int:
        """Gives how many there were."""
        first = self.position
        while self.is_digit(self.text[self.position]) and self.append(self.text[self.position]):
            self.position += 1
        return self.position - first

    def scan_fraction(self) -> int:
        """Zeros at its end are dropped, so that they take no room."""
        first = kept = self.position
        while self.is_digit(self.text[self.position]) and self.stop == END_OF_PIECE:
            self.position += 1
            if self.text[self.position - 1] != _ZERO:
                while kept < self.position and self.append(self.text[kept]):
                    kept += 1
        self.places = kept - first
        return self.position - first

    def append(self, byte: int) -> bool:
        if self.digits > _TENTH_OF_LARGEST:
            self.stop = TOO_LARGE
            return False
        self.digits = 10 * self.digits + byte - _ZERO
        return True

    def take_variable(self, is_negated: bool) -> None:
        is_welcome = self.expected == TERM or self.expected == VARIABLE
        if self.expected == TERM and self.follows_variable and not self.sign:
            self.stop = PRODUCT
        elif not (is_welcome and self.text[self.position + is_negated] | _LOWER_CASE == _X):
            self.stop = UNEXPECTED
        else:
            if self.expected == TERM:
                self.digits, self.places, self.sign = self.sign | 1, 0, 0
            var, end = 0, self.position + is_negated + 1
            while self.is_digit(self.text[end]) and var <= self.max_variable:
                var, end = 10 * var + self.text[end] - _ZERO, end + 1
            if var == 0 or var > self.max_variable or self.text[end] == _POINT:
                self.stop = NO_VARIABLE
            else:
                self.position, self.largest = end, max(self.largest, var)
                self.add_term(var * (1 - 2 * is_negated))

    def add_term(self, literal: int) -> None:
        self.literals[self.num_terms], self.coefficients[self.num_terms] = literal, self.digits
        self.coefficient_places[self.num_terms] = self.places
        self.num_terms, self.expected, self.follows_variable = self.num_terms + 1, TERM, literal

    def take_relation(self, byte: int) -> None:
        has_equals = self.text[self.position + 1] == _EQUAL
        is_in_place = self.expected == TERM and self.kind == ROW and self.sign == 0
        if is_in_place and (has_equals or byte == _EQUAL):
            self.kind = EQUAL if byte == _EQUAL else AT_MOST if byte == _LESS else AT_LEAST
            self.position += has_equals
            self.follows_variable = 0
            self.go_on_to(BOUND)
        else:
            self.stop = UNEXPECTED

    def end_statement(self) -> None:
        self.end_constant()
        is_open_ended = self.expected == LIMIT or (self.expected == TERM and self.kind != ROW)
        if self.sign or not (self.expected == SEMICOLON or is_open_ended):
            self.stop = UNEXPECTED
            return
        words, at = self.statements, self.num_words
        words[at + KIND], words[at + LINE] = self.kind, self.first_line
        words[at + END], words[at + IS_SOFT] = self.earlier_terms + self.num_terms, self.is_soft
        words[at + SIDE], words[at + SIDE_PLACES] = self.digits, self.places
        words[at + COST], words[at + COST_PLACES] = self.cost, self.cost_places
        self.num_words += STATEMENT_WORDS
        self.go_on_to(STATEMENT)
