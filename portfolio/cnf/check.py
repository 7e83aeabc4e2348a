"""The judge of every model. It is plain numpy and shares no code with the walkers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.formula import Formula

_CLAUSES_AT_ONCE = 1 << 16


def _counts_in_parts(
    formula: Formula, model: NDArray[np.integer]
) -> Iterator[tuple[int, NDArray[np.int32]]]:
    """A part's first clause, and for each of its clauses the literals among the model's."""
    is_true = np.zeros(2 * formula.num_vars + 1, np.int8)
    is_true[model] = 1  # negative literals index from the end
    for first in range(0, max(formula.num_clauses, 1), _CLAUSES_AT_ONCE):
        starts = formula.starts[first : first + _CLAUSES_AT_ONCE + 1]
        running = np.zeros(starts[-1] - starts[0] + 1, np.int32)
        np.cumsum(is_true[formula.literals[starts[0] : starts[-1]]], out=running[1:])
        yield first, np.diff(running[starts - starts[0]])


def true_counts(formula: Formula, model: NDArray[np.integer]) -> NDArray[np.int32]:
    return np.concatenate([counts for _, counts in _counts_in_parts(formula, model)])


def false_clauses(formula: Formula, model: NDArray[np.integer]) -> NDArray[np.intp]:
    parts = _counts_in_parts(formula, model)
    return np.concatenate([first + np.flatnonzero(counts == 0) for first, counts in parts])


def as_model(values: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Signed literals for an assignment whose first value is variable 1's."""
    model = np.arange(1, len(values) + 1, dtype=np.int32)
    model *= np.int8(2) * values - np.int8(1)
    return model
