"""Clauses with cardinality and XOR constraints, as the kernels see them."""

from functools import cached_property

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts


class RowClauses(Clauses):
    """Its "clauses" are rows: true clauses, then from `first_bound` those of which at least
    `bounds` literals must be true, then from `first_xor` those of which an odd number must. Only
    a cardinality row may repeat a literal, and none has both signs of a variable."""

    has_rows = True

    def __init__(
        self,
        num_vars: int,
        starts: NDArray[int32],
        literals: NDArray[int32],
        bounds: NDArray[int32],
        num_xors: int,
    ) -> None:
        super().__init__(num_vars, starts, literals)
        self.first_xor = self.num_clauses - num_xors
        self.first_bound, self.bounds = self.first_xor - len(bounds), bounds

    @cached_property
    def true_clauses(self) -> Clauses:
        starts = self.starts[: self.first_bound + 1]
        return Clauses(self.num_vars, starts, self.literals[: starts[-1]])

    def occurrences(self) -> tuple[NDArray[int32], NDArray[int32]]:
        """In true clauses alone, which is all that a layout for clauses is to see."""
        return self.true_clauses.occurrences()

    @cached_property
    def row_occurrences(self) -> tuple[NDArray[int32], NDArray[int32]]:
        """In the other rows."""
        literals = self.literals[self.starts[self.first_bound] :]
        numbers = np.arange(self.first_bound, self.num_clauses, dtype=int32)
        rows = np.repeat(numbers, self.lengths()[self.first_bound :])
        starts = running_starts(np.bincount(literals, minlength=2 * self.num_vars))
        return starts, rows[literals.argsort(kind="stable")]

    @cached_property
    def has_repeats(self) -> bool:
        starts, rows = self.row_occurrences
        is_repeat = np.flatnonzero(rows[1:] == rows[:-1]) + 1
        return bool(len(np.setdiff1d(is_repeat, starts)))

    @cached_property
    def copies(self) -> NDArray[int32]:
        """For each of `row_occurrences`, how often that row has that literal."""
        starts, rows = self.row_occurrences
        firsts = np.union1d(np.flatnonzero(rows[1:] != rows[:-1]) + 1, starts)
        counts: NDArray[int32] = np.diff(firsts).astype(int32)
        return counts.repeat(counts)

    @cached_property
    def terms(self) -> tuple[NDArray[int32], NDArray[int32], NDArray[int32]]:
        """The rows from `first_bound` on, with each literal once: starts, literals and copies."""
        starts, rows = self.row_occurrences
        literals = np.arange(2 * self.num_vars).repeat(np.diff(starts))
        keys = rows.astype(np.int64) << 32 | literals
        _, places, copies = np.unique(keys, return_index=True, return_counts=True)
        count = self.num_clauses - self.first_bound
        lengths = np.bincount(rows[places] - self.first_bound, minlength=count)
        return running_starts(lengths), literals[places].astype(int32), copies.astype(int32)


def with_rows(clauses: Clauses) -> RowClauses:
    assert isinstance(clauses, RowClauses)
    return clauses


def partly_rows(clauses: Clauses) -> RowClauses:
    """With an eighth of them as cardinality constraints, and an eighth as XORs."""
    count = clauses.num_clauses // 8
    lengths = clauses.lengths()[clauses.num_clauses - 2 * count :][:count]
    bounds = np.maximum(lengths * 2 // 3, 2).astype(int32)
    return RowClauses(clauses.num_vars, clauses.starts, clauses.literals, bounds, count)
