"""Read OPB and WBO, the formats of the Pseudo-Boolean Competition."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.errors import InputError, UnsupportedInput
from flocksat.portfolio.formats import opb_tokens as tokens
from flocksat.portfolio.formats.other_formats import other_format
from flocksat.portfolio.formats.reader import TextReader
from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.limits import MAX_VARIABLES, require_room
from flocksat.portfolio.formula.linear import HEAVY_ROW, chosen_rows, times_ten_to
from flocksat.portfolio.formula.objective import Objective
from flocksat.portfolio.formula.packed import LINEAR, UNBOUNDED
from flocksat.portfolio.formula.soft import with_costs

_HEADER = re.compile(rb"\s*\*\s*#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})")
# A piece's last token may go on in the next, so it is held back.
_TAIL = re.compile(rb"(\b(min|max|soft) *|[<=>]+|~|([\w.~]|(?<=e)[-+])+)\Z", re.IGNORECASE)
_LONGEST_WORD = 200
_EXPECTED = {
    tokens.TERM: "a term such as +3 x1, or >=, <= or =",
    tokens.VARIABLE: "a variable such as x1 or ~x1",
    tokens.BOUND: "a number as the row's bound",
    tokens.SEMICOLON: "the ; that ends a line",
    tokens.WEIGHT: "a weight from 0 up",
    tokens.BRACKET: "the ] after a weight",
    tokens.LIMIT: "a number or ;",
    tokens.NOTHING: "nothing after a Ctrl-Z",
}
_COLUMN_TYPES = int32, int64, np.int8


class OpbReader(TextReader):
    """Unless it `takes_costs`, it gives only the rows that must hold."""

    def __init__(self, name: str, strict: bool, relaxed: bool, takes_costs: bool) -> None:
        super().__init__(name, strict, relaxed)
        self._takes_costs, self._tail = takes_costs, b""
        self._declared: tuple[int, int] | None = None
        self._columns, self._statements = [bytearray() for _ in _COLUMN_TYPES], bytearray()
        scanner = self._scanner = tokens.OpbScanner()
        scanner.line, scanner.max_variable = 1, MAX_VARIABLES
        self._num_terms = 0

    def feed(self, piece: bytes) -> None:
        if not self.text_bytes and (found := _HEADER.match(piece)):
            self._declared = int(found[1]), int(found[2])
            require_room(self._declared[0], 0, 0, self.name, 1)
        self.text_bytes += len(piece)
        text = self._tail + piece
        tail = _TAIL.search(text[-_LONGEST_WORD:])
        self._tail = tail[0] if tail else b""
        self._scan(text[: len(text) - len(self._tail)] + b" ")

    def _scan(self, text: bytes) -> None:
        scanner, room = self._scanner, len(text) // 2 + 2
        columns: Any = [np.empty(room, kind) for kind in _COLUMN_TYPES]
        statements = np.empty(tokens.STATEMENT_WORDS * (text.count(b";") + 1), int64)
        scanner.literals, scanner.coefficients, scanner.coefficient_places = columns
        scanner.text, scanner.statements = np.frombuffer(text, np.uint8), statements
        # The last blank only keeps the scanner from reading past the end.
        scanner.size, scanner.earlier_terms = len(text) - 1, self._num_terms
        scanner.position = scanner.num_terms = scanner.num_words = 0
        run_once(scanner, impatient=True)
        if scanner.stop != tokens.END_OF_PIECE:
            raise self._error(text)
        for whole, new in zip(self._columns, columns, strict=True):
            whole += new[: scanner.num_terms].data
        self._statements += statements[: scanner.num_words].data
        self._num_terms += scanner.num_terms
        num_rows = len(self._statements) // (8 * tokens.STATEMENT_WORDS)
        self.check_size(scanner.largest, num_rows, self._num_terms, scanner.line)

    def _error(self, text: bytes) -> InputError:
        scanner, at = self._scanner, self._scanner.position
        before, after = text[max(at - 24, 0) : at], text[at : at + 24]
        word = (re.split(rb"\s", before)[-1] + re.split(rb"\s", after)[0]).decode(errors="replace")
        kind, cause = InputError, f"expected {_EXPECTED[scanner.expected]}, found {word!a}"
        if scanner.stop == tokens.TOO_LARGE:
            kind, cause = UnsupportedInput, f"the number {word} has too many digits to be held"
        elif scanner.stop == tokens.PRODUCT:
            cause = f"{word} is in a product of literals, and only linear rows are supported"
            kind = UnsupportedInput
        elif scanner.stop == tokens.NO_VARIABLE:
            cause = f"variables are named x1 to x{MAX_VARIABLES}, not {word!a}"
        elif scanner.kind in (tokens.MINIMISE, tokens.MAXIMISE) and after[:1] in b"<=>":
            cause = f"the objective of line {scanner.first_line} has no closing ;"
        return kind(other_format(text, at) or cause, self.name, scanner.line)

    def finish(self) -> Formula:
        scanner = self._scanner
        self._scan(self._tail + b" ")
        if scanner.expected == tokens.SEMICOLON:
            self.doubt(
                "the last row has no closing ;, so the file seems to be cut off", scanner.line
            )
            self._scan(b"\n; ")
        elif scanner.expected not in (tokens.STATEMENT, tokens.NOTHING):
            raise InputError("the file is cut off in mid-row", self.name, scanner.first_line)
        table = np.frombuffer(self._statements, int64).reshape(-1, tokens.STATEMENT_WORDS).T
        is_row = table[tokens.KIND] < tokens.MINIMISE
        num_vars = self._judge_counts(int(is_row.sum()), len(is_row))
        literals, digits, places = map(np.frombuffer, self._columns, _COLUMN_TYPES)
        terms = Rows(np.r_[0, table[tokens.END]].astype(int32), literals, table.T, digits)
        rows = self._scaled(
            chosen_rows(terms, is_row), places[is_row.repeat(np.diff(terms.starts))]
        )
        is_soft = table[tokens.IS_SOFT, is_row] != 0
        no_clauses = np.zeros(1, int32), np.zeros(0, int32)
        others = {LINEAR: chosen_rows(rows, ~is_soft)}
        formula = Formula(
            num_vars, *no_clauses, self.name, self.warnings, None, others, is_opb=True
        )
        if is_row.all() and not is_soft.any():
            return formula
        formula_with_costs = self._with_costs(formula, terms, places, chosen_rows(rows, is_soft))
        if self._takes_costs:
            return formula_with_costs
        if formula_with_costs.objective.limit is not None:
            cause = "its costs have a limit, which only `flocksat maxsat` keeps to"
            raise InputError(cause, self.name)
        formula.warnings.append(
            f"{self.name}: its costs are ignored; `flocksat maxsat` lowers them"
        )
        return formula

    def _judge_counts(self, num_rows: int, num_statements: int) -> int:
        """Gives the number of variables."""
        largest = self._scanner.largest
        if not self._declared:
            if not num_statements:
                raise InputError("the file is empty: it has no header and no row", self.name)
            return largest
        num_vars, declared = self._declared
        cause = f"the header's constraint count is {declared}, but the file has {num_rows}"
        if num_rows < declared:
            self.doubt(f"{cause}, so it seems to be cut off", 1)
        elif num_rows > declared:
            self.warn(cause, 1)
        if largest > num_vars:
            self.warn(f"a variable is above the header's {num_vars}; the largest is {largest}", 1)
        return max(num_vars, largest)

    def _scaled(self, rows: Rows, places: NDArray[np.int8]) -> Rows:
        """From statements to linear rows, each multiplied by what makes its numbers whole."""
        table, count = rows.numbers.T, len(rows.numbers)
        owners = np.arange(count).repeat(np.diff(rows.starts))
        most = np.maximum(table[tokens.SIDE_PLACES], 0)
        np.maximum.at(most, owners[places > 0], places[places > 0])
        coefficients = times_ten_to(rows.coefficients, most[owners] - places)
        sides = times_ten_to(table[tokens.SIDE], most - table[tokens.SIDE_PLACES])
        sizes = np.bincount(owners, abs(coefficients).astype(float), count) + abs(sides).astype(
            float
        )
        # The margin is for the rounding of those sums.
        if (is_heavy := sizes >= UNBOUNDED * (1 - 1e-6)).any():
            raise UnsupportedInput(HEAVY_ROW, self.name, int(table[tokens.LINE, is_heavy.argmax()]))
        lows = np.where(table[tokens.KIND] == tokens.AT_MOST, -UNBOUNDED, sides)
        highs = np.where(table[tokens.KIND] == tokens.AT_LEAST, UNBOUNDED, sides)
        numbers = np.column_stack([lows, highs]).astype(int64)
        return Rows(rows.starts, rows.literals, numbers, coefficients.astype(int64, copy=False))

    def _with_costs(self, formula: Formula, terms: Rows, places: Any, soft: Rows) -> Formula:
        table = terms.numbers.T
        kinds, is_soft = table[tokens.KIND], table[tokens.IS_SOFT] != 0
        is_objective = (kinds == tokens.MINIMISE) | (kinds == tokens.MAXIMISE)
        for what, is_one in (
            ("objective", is_objective),
            ("soft: line", kinds >= tokens.SOFT_HEADER),
        ):
            if len(lines := table[tokens.LINE, is_one]) > 1:
                cause = f"a second {what}; the first is on line {lines[0]}"
                raise InputError(cause, self.name, int(lines[1]))
        is_cost = is_objective.repeat(np.diff(terms.starts))
        all_places = np.concatenate([places[is_cost], table[tokens.COST_PLACES, is_soft]])
        most = int(all_places.max(initial=0))
        digits = np.concatenate([terms.coefficients[is_cost], table[tokens.COST, is_soft]])
        costs, weights = np.split(times_ten_to(digits, most - all_places), [is_cost.sum()])
        is_maximised = bool((kinds == tokens.MAXIMISE).any())
        costs, literals = -costs if is_maximised else costs, terms.literals[is_cost]
        objective = Objective(sum(costs[literals == 0].tolist()), most, None, is_maximised)
        # A term is paid where the clause of its literal's negation is false.
        starts = np.arange(np.count_nonzero(literals) + 1, dtype=int32)
        units = Rows(starts, -literals[literals != 0], costs[literals != 0])
        soft = soft._replace(numbers=np.column_stack([soft.numbers, weights]))
        formula = with_costs(formula, units, objective, soft)
        for top, top_places in terms.numbers[
            kinds == tokens.SOFT_LIMIT, tokens.SIDE : tokens.COST
        ].tolist():
            limit = -formula.objective._replace(offset=0).weight_at_most(
                -Decimal(f"{top}e{-top_places}")
            )
            limit -= formula.objective.offset
            if limit <= sum(map(abs, units.numbers.tolist())) + sum(weights.tolist()):
                formula.objective = formula.objective._replace(limit=limit)
        return formula
