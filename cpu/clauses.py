"""A formula as the kernels see it.

Variables count from 0. Literal `2 * var` is the variable and `2 * var + 1` its negation.
A clause has no variable twice.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.native.blueprint import aligned_zeros
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.native.words import prefetch

T = TypeVar("T")
_LOOKAHEAD = 16
_AT_ONCE = 1 << 20  # `ufunc.at` holds the GIL
_IN_CACHE = 1 << 16


class Clauses:
    """Clause c is `literals[starts[c]:starts[c + 1]]`. Walkers share what is derived from it."""

    # Whether some are cardinality or XOR constraints, and whether all are linear rows.
    has_rows = is_linear = False

    def __init__(self, num_vars: int, starts: NDArray[int32], literals: NDArray[int32]) -> None:
        self.num_vars = num_vars
        self.num_clauses = len(starts) - 1
        self.starts = starts
        self.literals = literals
        self.shortest, self.longest = _extreme_lengths(starts)
        self._derived: dict[Any, Any] = {}
        self._lock = threading.RLock()

    def lengths(self) -> NDArray[int32]:
        return self.starts[1:] - self.starts[:-1]

    def derived(self, make: Callable[..., T], *args: Any) -> T:
        """`make(self, *args)`, computed once however many threads ask."""
        with self._lock:
            if (make, args) not in self._derived:
                self._derived[make, args] = make(self, *args)
            found: T = self._derived[make, args]
            return found

    @cached_property
    def degrees(self) -> NDArray[int32]:
        """For each literal, the number of clauses that hold it."""
        degrees = np.zeros(2 * self.num_vars, int32)
        for first in range(0, len(self.literals), _AT_ONCE):
            np.add.at(degrees, self.literals[first : first + _AT_ONCE], int32(1))
        return degrees

    @cached_property
    def max_degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @cached_property
    def num_pairs(self) -> int:
        """The ordered pairs of literals that share a clause."""
        lengths = self.lengths().astype(np.int64)
        return int(lengths @ (lengths - 1))

    def occurrences(self) -> tuple[NDArray[int32], NDArray[int32]]:
        """(starts, clauses): each literal's clauses, in ascending order."""
        return self.derived(_list_occurrences)


def _extreme_lengths(starts: NDArray[int32]) -> tuple[int, int]:
    """In parts, since fresh memory for all the lengths costs more than the subtraction."""
    extremes: list[int] = []
    for first in range(0, len(starts) - 1, _IN_CACHE):
        part = starts[first : first + _IN_CACHE + 1]
        lengths = part[1:] - part[:-1]
        extremes += int(lengths.min()), int(lengths.max())
    return min(extremes, default=0), max(extremes, default=0)


def running_starts(sizes: NDArray[Any]) -> NDArray[int32]:
    starts = np.zeros(len(sizes) + 1, int32)
    np.cumsum(sizes, dtype=int32, out=starts[1:])
    return starts


def _list_occurrences(clauses: Clauses) -> tuple[NDArray[int32], NDArray[int32]]:
    starts = running_starts(clauses.degrees)
    occurrences = aligned_zeros(len(clauses.literals), int32)
    lister = OccurrenceLister()
    lister.num_clauses = clauses.num_clauses
    lister.starts, lister.literals = clauses.starts, clauses.literals
    lister.next_place, lister.occurrences = starts.copy(), occurrences
    run_once(lister, impatient=True)
    return starts, occurrences


class OccurrenceLister(Kernel):
    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    next_place: Shared[int32]
    occurrences: Shared[int32]

    def run(self) -> None:
        last = self.starts[self.num_clauses] - 1
        for clause in range(self.num_clauses):
            for i in range(self.starts[clause], self.starts[clause + 1]):
                prefetch(self.next_place, self.literals[min(i + 2 * _LOOKAHEAD, last)])
                soon = self.literals[min(i + _LOOKAHEAD, last)]
                prefetch(self.occurrences, self.next_place[soon])
                literal = self.literals[i]
                self.occurrences[self.next_place[literal]] = clause
                self.next_place[literal] += 1
