"""Linear rows, hard and soft, as the kernels see them."""

from functools import cached_property

import numpy as np
from numpy import int32, int64, uint64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.rows import RowClauses
from flocksat.cpu.weighted import WeightedClauses, partly_soft

NO_PARTNER = -1


class LinearClauses(WeightedClauses):
    """Its "clauses" are rows: the coefficients of the true literals must sum to at least the
    bound. A row's coefficients are above 0 and in falling order. An XOR has coefficients of 0,
    and needs an odd number of true literals. No row has a variable twice.

    The soft rows from `first_elastic` on have their cost for each unit that they lack.
    """

    is_linear = True

    def __init__(
        self, rows: WeightedClauses, coefficients: NDArray[int64], bounds: NDArray[int64]
    ) -> None:
        super().__init__(rows.num_vars, rows.starts, rows.literals, rows.costs)
        self.coefficients, self.bounds = coefficients, bounds
        self.first_elastic = self.num_clauses

    def make_elastic(self, count: int) -> None:
        """So many of the last rows."""
        first = self.first_elastic = self.num_clauses - count
        prices = self.costs[first - self.num_hard :].view(int64)
        self.total_cost += int(prices @ (self.bounds[first:] - 1))

    def row_sums(self, terms: NDArray[int64 | uint64]) -> NDArray[int64]:
        sums: NDArray[int64] = np.add.reduceat(terms, self.starts[:-1])
        return sums

    @cached_property
    def totals(self) -> NDArray[int64]:
        return self.row_sums(np.maximum(self.coefficients, 1))

    @cached_property
    def occurrence_coefficients(self) -> NDArray[int64]:
        """In the order of `occurrences`."""
        return self.coefficients[self.literals.argsort(kind="stable")]

    @cached_property
    def partners(self) -> NDArray[int32]:
        """For a hard row that is one side of an equation, the other side. Rows are matched by a
        hash; a false match would only steer the search."""
        codes = np.random.default_rng(0).integers(1 << 62, size=2 * self.num_vars)
        own, opposite = (
            (self.row_sums(codes[self.literals ^ sign] * self.coefficients) + bounds)[
                : self.num_hard
            ]
            for sign, bounds in ((0, self.bounds), (1, self.totals - self.bounds))
        )
        order = own.argsort(kind="stable")
        found = order[np.minimum(own[order].searchsorted(opposite), self.num_hard - 1)]
        is_match = (own[found] == opposite) & (self.coefficients[self.starts[: self.num_hard]] > 0)
        return np.where(is_match, found, NO_PARTNER).astype(int32)


def as_linear(clauses: Clauses) -> LinearClauses:
    """The same rows in the same order, of whatever kinds they are."""
    return clauses if isinstance(clauses, LinearClauses) else clauses.derived(_converted)


def _converted(clauses: Clauses) -> LinearClauses:
    costs = clauses.costs if isinstance(clauses, WeightedClauses) else np.zeros(0, uint64)
    starts, literals = clauses.starts, clauses.literals
    coefficients, bounds = np.ones(len(literals), int64), np.ones(clauses.num_clauses, int64)
    if isinstance(clauses, RowClauses):
        row_starts, row_literals, copies = clauses.terms
        first = starts[clauses.first_bound]
        starts = np.concatenate([starts[: clauses.first_bound], first + row_starts])
        literals = np.concatenate([literals[:first], row_literals])
        coefficients = np.concatenate([coefficients[:first], copies])
        coefficients[starts[clauses.first_xor] :] = 0
        bounds[clauses.first_bound : clauses.first_xor] = clauses.bounds
        order = np.lexsort([-coefficients, np.arange(len(bounds)).repeat(np.diff(starts))])
        literals, coefficients = literals[order], coefficients[order]
    rows = WeightedClauses(clauses.num_vars, starts, literals, costs)
    return LinearClauses(rows, coefficients, bounds)


def partly_linear(clauses: Clauses) -> LinearClauses:
    """With two thirds of them soft, some elastic, various coefficients, and a few XORs."""
    rows, lengths = partly_soft(clauses), clauses.lengths()
    numbers = np.arange(clauses.num_clauses)
    is_xor = (numbers % 7 == 3) & (numbers < rows.num_hard)
    from_the_end = clauses.starts[1:].repeat(lengths) - np.arange(len(clauses.literals))
    coefficients = (1 + (numbers % 3).repeat(lengths) * from_the_end) * ~is_xor.repeat(lengths)
    linear = LinearClauses(rows, coefficients, np.where(is_xor, 1, 1 + numbers % 3 * (numbers % 4)))
    linear.make_elastic(linear.num_soft // 4)
    return linear
