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
    formula.require_kinds("the check of models")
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


def count_false_in_all(formula: Formula, values: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The false clauses under each row of `values`. A machine word holds a literal's truth under
    64 rows, so that one pass over the clauses serves them all."""
    formula.require_kinds("the check of models")
    words = -(-len(values) // 64)
    padded = np.zeros((formula.num_vars, 64 * words), np.bool_)
    padded[:, : len(values)] = values.T
    positive = np.packbits(padded, axis=1).view(np.uint64)
    # Negative literals index from the end.
    truths = np.concatenate([np.zeros((1, words), np.uint64), positive, ~positive[::-1]])
    counts = np.zeros(len(values), np.int64)
    step = max(_CLAUSES_AT_ONCE // max(words, 1), 1)
    for first in range(0, formula.num_clauses, step):
        starts = formula.starts[first : first + step + 1]
        filled = starts[:-1][starts[1:] > starts[:-1]] - starts[0]
        counts += len(starts) - 1 - len(filled)
        if len(filled):
            literals = truths[formula.literals[starts[0] : starts[-1]]]
            false = ~np.bitwise_or.reduceat(literals, filled)
            false &= np.packbits(np.arange(64 * words) < len(values)).view(np.uint64)
            bits = np.unpackbits(false[false.any(axis=1)].view(np.uint8), axis=1, count=len(values))
            counts += bits.sum(axis=0, dtype=np.int64)
    return counts


def as_model(values: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Signed literals for an assignment whose first value is variable 1's."""
    model = np.arange(1, len(values) + 1, dtype=np.int32)
    model *= np.int8(2) * values - np.int8(1)
    return model
