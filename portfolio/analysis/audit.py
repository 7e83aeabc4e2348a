"""Which possible tuples does a suite lack? This is plain numpy and Glucose, and shares no code with
the search for suites."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.check import count_false_in_all
from flocksat.portfolio.formula.formula import Formula

Flags = NDArray[np.bool_]
_COLUMNS_AT_ONCE = 1024


class Auditor:
    """A column is a literal of the `variables`: each one's true literal, then its false one."""

    def __init__(self, formula: Formula, variables: Sequence[int]) -> None:
        self.covered, self._formula = 0, formula
        self._solver: Any = None
        self._literals = np.outer(variables, [1, -1]).ravel().astype(np.int64)

    def _model_with(self, literals: list[int]) -> Flags | None:
        """Whether a model with those literals has each column."""
        if self._solver is None:
            from pysat.solvers import Solver

            from flocksat.portfolio.search.cdcl.encoding import Encoder

            self._solver = Solver(name="glucose4")
            self._solver.append_formula(Encoder().clauses(self._formula.packed()))
        if not self._solver.solve(literals):
            return None
        return np.isin(self._literals, self._solver.get_model())

    def invalid_rows(self, signs: NDArray[np.int8]) -> list[int]:
        """Those that no model agrees with. A sign of 0 leaves its variable open."""
        is_whole, numbers = signs.all(axis=1), np.arange(1, signs.shape[1] + 1)
        is_invalid = is_whole & (count_false_in_all(self._formula, signs > 0) > 0)
        for row in np.flatnonzero(~is_whole):
            is_invalid[row] = (
                self._model_with((numbers * signs[row])[signs[row] != 0].tolist()) is None
            )
        return np.flatnonzero(is_invalid).tolist()

    def missing(self, signs: NDArray[np.int8], strength: int) -> Iterator[tuple[int, ...]]:
        """The possible tuples that no row has. Afterwards `covered` counts those that some has."""
        has = signs[:, abs(self._literals) - 1] == np.sign(self._literals)
        size, rows = len(self._literals), has.astype(np.float32)
        singles = has.any(axis=0)
        self.covered = int(singles.sum())
        found = list(self._possible([], ~singles))
        singles[found] = True
        if strength == 1:
            yield from ((int(self._literals[column]),) for column in found)
            return
        # Pairs that are possible, which are needed only for triples.
        pairs = np.zeros((size, size) if strength == 3 else (0, 0), np.bool_)
        self.covered = 0
        for second, is_covered in self._later(rows, 0):
            found = list(self._possible([second], ~is_covered & singles & singles[second]))
            if strength == 2:
                yield from (tuple(self._literals[[second, last]].tolist()) for last in found)
            else:
                pairs[second], pairs[second, found] = is_covered, True
        if strength == 3:
            yield from self._missing_triples(has, rows, pairs)

    def _missing_triples(
        self, has: Flags, rows: NDArray[np.float32], pairs: Flags
    ) -> Iterator[tuple[int, ...]]:
        self.covered = 0
        for first in range(len(pairs)):
            for second, is_covered in self._later(rows[has[:, first]], (first | 1) + 1):
                if (
                    pairs[first, second]
                    and (is_open := ~is_covered & pairs[first] & pairs[second]).any()
                ):
                    for last in self._possible([first, second], is_open):
                        yield tuple(self._literals[[first, second, last]].tolist())

    def _later(self, rows: NDArray[np.float32], start: int) -> Iterator[tuple[int, Flags]]:
        """For each column from `start` on, those of later variables that share a row with it."""
        size = rows.shape[1]
        for first in range(start, size, _COLUMNS_AT_ONCE):
            columns = np.arange(first, min(first + _COLUMNS_AT_ONCE, size))
            together = np.zeros((len(columns), size), np.bool_)
            together[:, first:] = rows[:, first : first + len(columns)].T @ rows[:, first:] > 0
            together &= np.arange(size) > (columns | 1)[:, None]
            self.covered += int(np.count_nonzero(together))
            yield from zip(columns.tolist(), together, strict=True)

    def _possible(self, prefix: list[int], is_open: Flags) -> Iterator[int]:
        """The open columns of later variables that some model has beside the prefix."""
        start = (prefix[-1] | 1) + 1 if prefix else 0
        is_seen = np.zeros(len(is_open), np.bool_)
        for column in (start + np.flatnonzero(is_open[start:])).tolist():
            if not is_seen[column]:
                model = self._model_with(self._literals[[*prefix, column]].tolist())
                if model is None:
                    continue
                is_seen |= model
            yield column
