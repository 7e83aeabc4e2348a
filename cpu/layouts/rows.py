"""The state of cardinality and XOR rows, beside that of any layout that lists false clauses."""

import numpy as np
from numpy import int32, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import hook
from flocksat.cpu.params import Params
from flocksat.cpu.rows import partly_rows, with_rows

# A larger lack costs as much more for each literal as this one does.
GREATEST_LACK = 24
_LACKS = np.arange(GREATEST_LACK + 1, dtype=int64)
# Of a violated bound, by its lack; and what each further missing literal adds, after a 0 for none.
COSTS = {"linear": _LACKS, "quadratic": _LACKS**2, "exponential": (1 << _LACKS) - 1}
_STEPS = {rule: np.ediff1d(costs, to_begin=0) for rule, costs in COSTS.items()}


class Constraints(FalseList):
    """A row's `lack` is the number of literals that must change for it to hold; a bound that has
    some to spare has a negative one. Violated rows are in the list of false clauses."""

    first_bound: Fixed
    first_xor: Fixed
    bounds: Shared[int32]
    row_starts: Shared[int32]
    row_occurrences: Shared[int32]
    cost_steps: Shared[int64]
    lacks: Own[int32]

    @classmethod
    def as_probe(cls, clauses: Clauses) -> Clauses:
        return partly_rows(clauses)

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        rows = with_rows(clauses)
        self.first_bound, self.first_xor = rows.first_bound, rows.first_xor
        self.bounds = rows.bounds
        self.row_starts, self.row_occurrences = rows.row_occurrences
        self.cost_steps = _STEPS[params["violation"]]
        self.lacks = own(rows.num_clauses - rows.first_bound)

    def row_places(self, literal: int) -> range:
        start, end = self.row_starts[literal], self.row_starts[literal + 1]
        self.fuel -= end - start
        return range(start, end)

    def lack(self, row: int) -> int:
        lack: int = self.lacks[row - self.first_bound]
        return lack

    def cost_step(self, lack: int) -> int:
        """From one less to that."""
        step: int = self.cost_steps[min(max(lack, 0), GREATEST_LACK)]
        return step

    def count_row(self, row: int) -> None:
        """At the start of a try."""
        count = self.true_literals(row)
        self.fuel -= self.starts[row + 1] - self.starts[row]
        lack = self.bounds[row - self.first_bound] - count if row < self.first_xor else ~count & 1
        self.lacks[row - self.first_bound] = lack
        if lack > 0:
            self.add_false(row)
        self.note_counted(row)

    @hook
    def note_counted(self, row: int) -> None:
        """It has its first lack."""

    def flip_rows(self, literal: int) -> None:
        """It has become true."""
        for sign in range(2):
            for place in self.row_places(literal ^ sign):
                row = self.row_occurrences[place]
                before = self.lack(row)
                after = before + 2 * sign - 1 if row < self.first_xor else before ^ 1
                self.lacks[row - self.first_bound] = after
                if before + after == 1:
                    if after:
                        self.add_false(row)
                    else:
                        self.remove_false(row)
                self.note_lack(row, before, literal >> 1)

    @hook
    def note_lack(self, row: int, before: int, var: int) -> None:
        """A flip of `var` has changed it."""
