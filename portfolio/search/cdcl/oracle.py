"""An incremental CDCL solver on a formula with costs. It keeps the best model that it has seen."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pysat.solvers import Solver

from flocksat.portfolio.formula.check import as_model, false_clauses, false_linear_rows
from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.packed import LINEAR, XOR
from flocksat.portfolio.formula.soft import soft_linear_rows, soft_rows
from flocksat.portfolio.search.cdcl.encoding import Encoder
from flocksat.portfolio.search.cdcl.sums import at_least

# Short calls cost less in it than in CaDiCaL.
SOLVER = "glucose4"
# Linear rows are encoded from the smallest up, as far as this many clauses by estimate.
_CLAUSES_AT_FIRST = 300_000


class Oracle:
    """Its linear rows have only a lower bound. A large one is encoded once a model has violated it,
    since many never matter. A soft row holds if its `selector` is true.

    `values` are those of the last model, and `holds` says which soft rows that one satisfies.
    """

    def __init__(self, formula: Formula) -> None:
        self._formula, encoder = formula, Encoder()
        self.solver: Any = Solver(name=SOLVER)
        self.pool, self._rows = encoder.pool, formula.others[LINEAR]
        hard = Formula(formula.num_vars, formula.starts, formula.literals)
        hard.others[XOR] = formula.others[XOR]
        for clause in encoder.clauses(hard.packed()):
            self.solver.add_clause(clause)
        self._encode_the_smallest()
        clauses, linear = soft_rows(formula), soft_linear_rows(formula)
        self._soft_clauses = Formula(formula.num_vars, clauses.starts, clauses.literals)
        selectors = [self._selector_of(clause) for clause in self._soft_clauses]
        for row in range(len(linear.numbers)):
            selectors.append(self.pool.id())
            self._encode(linear, row, -selectors[-1])
        self.selectors = np.array(selectors, np.int32)
        self.weights = np.r_[clauses.numbers, linear.numbers[:, 2]].view(np.uint64)
        self.model: list[int] = []
        self.values, self.holds, self.cost = np.zeros(0, np.bool_), np.zeros(0, np.bool_), 0

    def _selector_of(self, clause: list[int]) -> int:
        if len(clause) == 1:
            return clause[0]
        self.solver.add_clause([*clause, -(selector := self.pool.id())])
        return int(selector)

    def _encode_the_smallest(self) -> None:
        rows = self._rows
        bounds, totals = rows.numbers[:, 0], np.add.reduceat(rows.coefficients, rows.starts[:-1])
        sizes = 2 * np.diff(rows.starts) * np.clip(np.minimum(bounds, totals - bounds), 1, 100)
        order = sizes.argsort(kind="stable")
        first = np.sort(order[sizes[order].cumsum() <= _CLAUSES_AT_FIRST])
        self._has_more = len(first) < len(order)
        for row in first.tolist():
            self._encode(rows, row)

    def _encode(self, rows: Rows, row: int, *unless: int) -> None:
        terms = slice(*rows.starts[row : row + 2])
        literals, coefficients = rows.literals[terms].tolist(), rows.coefficients[terms].tolist()
        for clause in at_least(literals, coefficients, int(rows.numbers[row, 0]), self.pool):
            self.solver.add_clause([*clause, *unless])

    def limit_below(self, cost: int) -> int:
        """A literal that holds only in models that cost less."""
        limit, weights = int(self.pool.id()), self.weights.tolist()
        for clause in at_least(
            self.selectors.tolist(), weights, sum(weights) - cost + 1, self.pool
        ):
            self.solver.add_clause([*clause, -limit])
        return limit

    def solve(self, assumptions: Sequence[int], conflicts: int) -> bool | None:
        """None if the conflicts are spent, or if more rows had to be encoded."""
        self.solver.conf_budget(conflicts)
        status: bool | None = self.solver.solve_limited(assumptions)
        if not status:
            return status
        size, model = self._formula.num_vars, self.solver.get_model()
        # A solver leaves out the variables above those that it has seen.
        values = np.fromiter(itertools.chain(model, itertools.repeat(0)), np.int32, size) > 0
        violated = false_linear_rows(self._rows, as_model(values), size) if self._has_more else ()
        for row in violated:
            self._encode(self._rows, row)
        if len(violated):
            self.solver.set_phases(model)
            return None
        self.model, self.values = model, values
        self.holds, self.cost = self.judged(values)
        return True

    def judged(self, values: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], int]:
        """Which soft rows hold, and the cost. A row may hold though its selector is false."""
        model, holds = as_model(values), np.ones(len(self.weights), np.bool_)
        holds[false_clauses(self._soft_clauses, model)] = False
        if (first := self._soft_clauses.num_clauses) < len(holds):
            rows = soft_linear_rows(self._formula)
            holds[first + false_linear_rows(rows, model, len(values))] = False
        return holds, int(self.weights[~holds].sum())
