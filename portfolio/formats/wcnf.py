"""Read weighted formulas: both WCNF formats, and plain CNF as soft clauses of weight 1."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import tokens, weighted_tokens
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formats.names import is_named_cnf, is_named_wcnf
from flocksat.portfolio.formats.other_formats import CNF_OR_WCNF, NO_ROWS_IN_MAXSAT, OTHER_HEADERS
from flocksat.portfolio.formats.source import display_name
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.limits import MAX_VARIABLES
from flocksat.portfolio.formula.linear import times_ten_to
from flocksat.portfolio.formula.objective import Objective
from flocksat.portfolio.formula.soft import (
    HEAVY_SUM,
    HEAVY_WEIGHT,
    soft_rows,
    split_by_weight,
    with_costs,
)

_DECIMAL = r"[0-9]+(?:\.[0-9]*)?(?:e[-+]?[0-9]{1,3})?"
_HEADER = re.compile(rf"p wcnf \+?([0-9]+) \+?([0-9]+)(?: \+?({_DECIMAL}))?( ?c.*)?", re.IGNORECASE)
_OTHER_HEADERS = {word: name for word, name in OTHER_HEADERS.items() if word != "wcnf"}
_OTHER_HEADERS |= dict.fromkeys(["knf", "xnf", "cnf+", "wcnf+"], NO_ROWS_IN_MAXSAT)
_STRAY_ZERO = "a 0 stands alone where a clause's weight should; remove it"


class WcnfReader(Reader):
    scanner: weighted_tokens.WeightedScanner
    scanner_class = weighted_tokens.WeightedScanner
    other_headers, takes_costs = _OTHER_HEADERS, True

    def __init__(self, name: str, strict: bool, relaxed: bool = False) -> None:
        super().__init__(name, strict, relaxed)
        self.weights, self.notes, self.top = bytearray(), bytearray(), Decimal(0)
        self.scanner.has_weights, self.scanner.weight_line = True, 0
        self.scanner.takes_rows = False

    def feed(self, piece: bytes) -> None:
        self.scanner.weights = weights = np.empty(len(piece) // 2 + 2, np.int64)
        self.scanner.notes = notes = np.empty(len(weights), np.uint8)
        super().feed(piece)
        self.notes += notes[: self.scanner.num_ends].data
        self.weights += weights[: self.scanner.num_ends].data

    def counts_in_header(self, text: str) -> tuple[int, int]:
        if text.lower().startswith("p cnf"):
            self.scanner.has_weights = False
            return super().counts_in_header(text)
        if not (match := _HEADER.fullmatch(text)):
            expected = "the header 'p wcnf VARIABLES CLAUSES TOP'"
            raise self.error(f"expected {expected}, found {text[:60]!a}")
        self.top = Decimal(match[3] or 0)
        top = math.ceil(self.top)
        if match[3] and not top:
            raise self.error("the header's TOP is 0; it is the weight of hard clauses")
        # No weight can be read that reaches a higher one.
        self.scanner.top = int(np.uint64(top * (top < 1 << 64)).view(np.int64))
        return int(match[1]), int(match[2])

    def diagnose(self, piece: bytes) -> str:
        scanner, word = self.scanner, self.word_at_stop(piece)
        if scanner.stop == weighted_tokens.STRAY_ZERO:
            scanner.line = scanner.broken_line
            return _STRAY_ZERO
        if scanner.stop == weighted_tokens.SUM_TOO_LARGE:
            return HEAVY_SUM
        if scanner.stop == weighted_tokens.TOO_PRECISE:
            return f"the weight {word} has too many digits to be held; round it"
        if scanner.mode >= weighted_tokens.WEIGHT and scanner.stop != tokens.BAD_BYTE:
            return f"the weight {word} {HEAVY_WEIGHT}"
        if word.lower() == "h" and scanner.has_weights:
            return f"the clause of line {scanner.weight_line} has no closing 0"
        if word.lower() == "h":
            return "a hard clause under the header 'p cnf'; remove the header"
        cause = super().diagnose(piece)
        is_at_weight = scanner.has_weights and not scanner.weight_line
        return cause.replace("a literal or 0", "a weight or h") if is_at_weight else cause

    def is_headless_wcnf(self) -> bool:
        return False

    def finish(self) -> Formula:
        if self.scanner.mode >= weighted_tokens.HARD_MARK:
            self.feed(b"\n")
        rows = super().finish()
        if len(self.weights) < 8 * rows.num_clauses:  # the last clause has no closing 0
            self.weights += np.int64(self.scanner.weight if self.scanner.has_weights else 1).data
            self.notes.append(self.scanner.note)
        is_counted = self.header and self.header.num_clauses == rows.num_clauses
        if self.scanner.broken_line and not is_counted:
            cause = "a clause runs over the end of its line, so its 0 seems to be missing"
            self.doubt(cause, self.scanner.broken_line)
        weights: Any = np.frombuffer(self.weights, np.int64)
        is_hard, notes = weights == weighted_tokens.HARD, np.frombuffer(self.notes, np.uint8)
        if not notes.any():
            return split_by_weight(rows, weights, is_hard)
        if (notes & 1).any() and not (self.header or is_hard.any() or is_named_wcnf(self.name)):
            self.doubt(CNF_OR_WCNF, self.scanner.last_number_line)
        most = int(notes.max()) >> 1
        weights = times_ten_to(np.where(notes & 1, -weights, weights), most - (notes >> 1))
        if self.top:
            is_hard |= weights.astype(object) >= math.ceil(Fraction(self.top) * 10**most)
        split = split_by_weight(rows, weights, is_hard)
        return with_costs(split, soft_rows(split), Objective(places=most))

    def judge_without_a_header(self, formula: Formula) -> None:
        weights = np.frombuffer(self.weights, np.int64)
        could_be_literals = len(weights) and weights.min() > 0 and weights.max() <= MAX_VARIABLES
        if could_be_literals and is_named_cnf(self.name) and not any(self.notes):
            self.doubt(CNF_OR_WCNF, self.scanner.last_number_line)

    def judge_emptiness(self) -> None:
        """The Evaluation's rules give an empty file the cost 0. An empty pipe is more likely that
        of a command that has failed."""
        is_a_pipe = self.name == display_name("-") or self.name.startswith("/dev/")
        say = self.doubt if is_a_pipe and not self.text_bytes else self.warn
        say("the file has no header and no clause", 1)

    def has_open_clause(self) -> bool:
        has_literals, line = super().has_open_clause(), self.scanner.weight_line
        if line and not has_literals:
            cut_off = "the file is cut off: the last clause has only its weight"
            raise InputError(cut_off if self.scanner.weight else _STRAY_ZERO, self.name, line)
        return has_literals
