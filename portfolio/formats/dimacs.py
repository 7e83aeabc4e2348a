"""Read a DIMACS CNF file: drive the scanner, and judge the header and the ending."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import tokens
from flocksat.portfolio.formats.names import is_named_wcnf
from flocksat.portfolio.formats.other_formats import (
    CNF_OR_WCNF,
    NO_ROWS_IN_MAXSAT,
    OTHER_HEADERS,
    OTHER_LINES,
    WCNF,
    could_be_wcnf,
    other_format,
)
from flocksat.portfolio.formats.reader import TextReader
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.limits import (
    MAX_VARIABLES,
    require_room,
    require_within_limits,
)
from flocksat.portfolio.formula.rows import split_by_mark

_CONTEXT_BYTES = 24
# CMSGen's lines for the weights of literals, which only sampling heeds; and the beginning of one.
_WEIGHT_LINES = rb"(w[ \t]+[-+]?\d+[ \t]+[-+\d.eE/]+([ \t]+0)?[ \t]*[\r\n]\s*)+"
_OPEN_WEIGHT_LINE = rb"w[-+\d.eE/ \t]{0,100}\Z"


class _Header(NamedTuple):
    num_vars: int
    num_clauses: int
    line: int


class Reader(TextReader):
    # Whether it is for a question that has costs.
    takes_costs: ClassVar[bool] = False
    scanner_class: ClassVar[type[tokens.Scanner]] = tokens.Scanner
    other_headers: ClassVar[Mapping[str, str]] = OTHER_HEADERS

    def __init__(self, name: str, strict: bool, relaxed: bool = False) -> None:
        super().__init__(name, strict, relaxed)
        self.header: _Header | None = None
        self.literals, self.starts, self.marks = bytearray(), bytearray(4), bytearray()
        self.previous = self.held_back = b""
        self.header_text = np.zeros(tokens.HEADER_BYTES, np.uint8)
        self.scanner = self.scanner_class()
        self.scanner.takes_rows = True
        self.scanner.mode = self.scanner.last_number_line = self.scanner.mark = 0
        self.scanner.header, self.scanner.line = self.header_text, 1
        self.scanner.max_variable = self.scanner.declared_vars = MAX_VARIABLES

    @property
    def num_literals(self) -> int:
        return len(self.literals) // 4

    @property
    def num_clauses(self) -> int:
        return len(self.starts) // 4 - 1

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.name, self.scanner.line)

    def feed(self, piece: bytes) -> None:
        scanner, piece, self.held_back = self.scanner, self.held_back + piece, b""
        literals, ends = np.empty((2, len(piece) // 2 + 2), np.int32)
        scanner.text, scanner.size = np.frombuffer(piece, np.uint8), len(piece)
        scanner.literals, scanner.ends = literals, ends
        scanner.position = scanner.num_literals = scanner.num_ends = scanner.num_marks = 0
        scanner.marks = marks = np.empty(3 * len(ends), np.int64)
        scanner.earlier_ends = self.num_clauses
        scanner.earlier_literals = self.num_literals
        run_once(scanner, impatient=True)
        while scanner.stop == tokens.END_OF_HEADER or self.skips_weight_lines(piece):
            if scanner.stop == tokens.END_OF_HEADER:
                self.take_header()
            run_once(scanner, impatient=True)
        if scanner.stop != tokens.END_OF_PIECE:
            raise self.error(self.diagnose(piece))
        self.literals += literals[: scanner.num_literals].data
        self.starts += ends[: scanner.num_ends].data
        self.marks += marks[: scanner.num_marks].data
        self.previous = (self.previous + piece[-_CONTEXT_BYTES:])[-_CONTEXT_BYTES:]
        self.text_bytes += len(piece)
        self.check_size(scanner.largest, self.num_clauses, self.num_literals, scanner.line)

    def skips_weight_lines(self, piece: bytes) -> bool:
        """Whether the scanner has stopped at such lines, and is now past them."""
        scanner, at = self.scanner, self.scanner.position
        is_at_a_line = scanner.last_number_line != scanner.line and not scanner.clause_is_open
        if scanner.stop != tokens.BAD_BYTE or not (is_at_a_line and scanner.takes_rows):
            return False
        if found := re.compile(_WEIGHT_LINES).match(piece, at):
            scanner.line += found[0].count(b"\n") + found[0].count(b"\r") - found[0].count(b"\r\n")
            scanner.after_cr = found[0].endswith(b"\r")
        elif found := re.compile(_OPEN_WEIGHT_LINE).match(piece, at):
            self.held_back = found[0]
        scanner.position = found.end() if found else at
        return bool(found)

    def take_header(self) -> None:
        text = self.header_text[: self.scanner.header_size].tobytes().decode("latin-1").strip()
        words = text.lower().split(" ")
        if len(words) > 1 and words[1] in self.other_headers:
            raise self.error(self.other_headers[words[1]])
        counts = self.counts_in_header(text)
        if self.header:
            raise self.error(f"a second header; the first is on line {self.header.line}")
        if self.scanner.last_number_line:
            raise self.error("the header comes after clauses")
        self.header = _Header(*counts, self.scanner.line)
        # The clause count may be wrong, so it is held to the limit but claims no memory.
        require_within_limits(
            self.header.num_vars, self.header.num_clauses, 0, self.name, self.header.line
        )
        require_room(self.header.num_vars, 0, 0, self.name, self.header.line)
        self.scanner.declared_vars = self.header.num_vars

    def counts_in_header(self, text: str) -> tuple[int, int]:
        match = re.fullmatch(
            r"p (?:cnf\+?|xnf|knf) \+?([0-9]+) \+?([0-9]+)( ?c.*)?", text, re.IGNORECASE
        )
        if not match:
            found = ascii(text[:60])
            raise self.error(f"expected the header 'p cnf VARIABLES CLAUSES', found {found}")
        return int(match[1]), int(match[2])

    def word_at_stop(self, piece: bytes) -> str:
        at = self.scanner.position
        before = (self.previous + piece[:at])[-_CONTEXT_BYTES:]
        after = piece[at : at + _CONTEXT_BYTES]
        token = re.split(rb"\s", before)[-1] + re.split(rb"\s", after)[0]
        return token.decode(errors="replace")

    def diagnose(self, piece: bytes) -> str:
        """Name what the scanner has stopped at."""
        at, word = self.scanner.position, self.word_at_stop(piece)
        if self.scanner.mode == tokens.AFTER_CTRL_Z:
            return "text follows a Ctrl-Z, which may only end a file"
        if self.is_headless_wcnf():
            return WCNF
        if not self.header and (named := other_format(piece, at)):
            return named
        if self.scanner.stop == tokens.NUMBER_TOO_LARGE:
            return f"the number {word} is too large: it overflows the limit of {MAX_VARIABLES}"
        if re.search(rb"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]", piece[at : at + 4096]):
            return "this is a binary file, not DIMACS text"
        if self.scanner.mode == tokens.BOUND:
            return f"expected a whole number as the bound, found {word!a}"
        if self.scanner.mode == tokens.RELATION or word == "=":
            return f"expected <= or >=, found {word!a}; write an equation as both"
        starts_line = self.scanner.last_number_line != self.scanner.line
        if starts_line and word in OTHER_LINES:
            return OTHER_LINES[word]
        if re.fullmatch(r"[xk](-?[0-9]+)?|[<>]=[0-9]*", word):
            if not self.scanner.takes_rows:
                return NO_ROWS_IN_MAXSAT
            if starts_line:
                return f"the constraint before this {word[0]} has no closing 0"
        return f"expected a literal or 0, found {word!a}"

    def is_headless_wcnf(self) -> bool:
        """Without hard clauses, only its name tells new-style WCNF from headless CNF."""
        return not self.header and is_named_wcnf(self.name)

    def finish(self) -> Formula:
        if self.held_back:
            self.feed(b"\n")
        ends_a_line = self.scanner.line > self.scanner.last_number_line
        ends_a_line &= self.scanner.mode != tokens.NUMBER
        if self.scanner.mode in (tokens.NUMBER, tokens.HEADER, tokens.RELATION, tokens.BOUND):
            self.feed(b"\n")
        if not self.header and not self.scanner.last_number_line:
            self.judge_emptiness()
        if self.is_headless_wcnf():
            raise InputError(WCNF, self.name, self.scanner.last_number_line)
        self.judge_ending(ends_a_line)
        self.judge_strays()
        num_vars, marks = self.scanner.largest, np.frombuffer(self.marks, np.int64)
        if self.header:
            if self.scanner.undeclared_line:
                cause = f"a variable is above the header's {self.header.num_vars}"
                self.warn(f"{cause}; the largest is {num_vars}", self.scanner.undeclared_line)
            # CryptoMiniSat's files may leave their XORs out of the count.
            self.judge_count(self.header, uncounted=int((marks[1::3] == ord("x")).sum()))
            num_vars = max(num_vars, self.header.num_vars)
        starts, literals = (_as_array(raw) for raw in (self.starts, self.literals))
        formula = Formula(num_vars, starts, literals, self.name, self.warnings)
        if not (self.header or len(marks)):
            self.judge_without_a_header(formula)
        return split_by_mark(formula, marks) if len(marks) else formula

    def judge_count(self, header: _Header, uncounted: int) -> None:
        cause = f"the header's clause count is {header.num_clauses}"
        cause += f", but the file has {self.num_clauses}"
        if self.num_clauses < header.num_clauses:
            self.doubt(f"{cause}, so it seems to be cut off", header.line)
        elif header.num_clauses not in (self.num_clauses, self.num_clauses - uncounted):
            self.warn(cause, header.line)

    def judge_without_a_header(self, formula: Formula) -> None:
        if could_be_wcnf(formula, self.name):
            self.doubt(CNF_OR_WCNF, self.scanner.last_number_line)

    def judge_emptiness(self) -> None:
        raise InputError("the file is empty: it has no header and no clause", self.name)

    def has_open_clause(self) -> bool:
        return bool(_as_array(self.starts[-4:])[0] != self.num_literals)

    def judge_strays(self) -> None:
        """Refuse what would change the answer if it were taken the wrong way."""
        declared = self.header.num_clauses if self.header else None
        if self.scanner.zero_after_relation:
            cause = "a constraint with <= or >= has no closing 0; remove it"
            raise InputError(cause, self.name, self.scanner.zero_after_relation)
        if declared is not None and self.num_clauses > declared and self.scanner.empty_clause_line:
            cause = (
                f"this 0 makes an empty clause, in a file with more than the header's {declared} "
                "clauses; remove it, or correct the header if the clause is meant"
            )
            raise InputError(cause, self.name, self.scanner.empty_clause_line)
        if self.scanner.after_trailer_line and self.num_clauses != declared:
            cause = "clauses follow a % line, which ends a file; comments begin with c"
            raise InputError(cause, self.name, self.scanner.after_trailer_line)

    def judge_ending(self, ends_a_line: bool) -> None:
        if self.scanner.mark:  # a stray x would make the answer UNSAT
            cause = "the file is cut off: the last constraint has no closing 0"
            raise InputError(cause, self.name, self.scanner.last_number_line)
        is_open = self.has_open_clause()
        found = self.num_clauses + is_open
        declared = self.header.num_clauses if self.header else None
        lines, last_line = self.scanner.lines_with_numbers, self.scanner.last_number_line
        one_a_line = (is_open and self.num_clauses == 0) or (
            lines == declared and 2 * found <= lines
        )
        if found != declared and lines > 1 and one_a_line:
            cause = "clauses are ended only by newlines; each must end with 0"
            raise InputError(cause, self.name, last_line)
        if is_open and found != declared:
            cause = "the file is cut off in mid-clause: the last clause has no closing 0"
            raise InputError(cause, self.name, last_line)
        if is_open:
            cause = "the last clause has no closing 0"
            if ends_a_line and lines <= found:  # no clause goes on in another line
                self.warn(cause, last_line)
            else:
                self.doubt(f"{cause}, so the file seems to be cut off", last_line)
            self.starts += np.int32(self.num_literals).tobytes()


def _as_array(raw: bytearray) -> Any:
    return np.frombuffer(raw, np.int32)
