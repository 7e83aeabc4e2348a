"""The judge of every model. It is plain numpy and shares no code with the walkers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.packed import CARDINALITY, CLAUSE, LINEAR, XOR

_CLAUSES_AT_ONCE, _VALUES_AT_ONCE = 1 << 16, 1 << 20
_CHECK = "the check of models"


def _counts_in_parts(
    formula: Formula, model: NDArray[np.integer]
) -> Iterator[tuple[int, NDArray[np.int32]]]:
    """A part's first clause, and for each of its clauses the literals among the model's."""
    formula.require_kinds(_CHECK)
    is_true = np.zeros(2 * formula.num_vars + 1, np.int8)
    is_true[model] = 1  # negative literals index from the end
    for first in range(0, max(formula.num_clauses, 1), _CLAUSES_AT_ONCE):
        starts = formula.starts[first : first + _CLAUSES_AT_ONCE + 1]
        running = np.zeros(starts[-1] - starts[0] + 1, np.int32)
        is_true[formula.literals[starts[0] : starts[-1]]].cumsum(out=running[1:])
        at_starts = running[starts - starts[0]]
        yield first, at_starts[1:] - at_starts[:-1]


def true_counts(formula: Formula, model: NDArray[np.integer]) -> NDArray[np.int32]:
    return np.concatenate([counts for _, counts in _counts_in_parts(formula, model)])


def false_clauses(formula: Formula, model: NDArray[np.integer]) -> NDArray[np.intp]:
    parts = _counts_in_parts(formula, model)
    return np.concatenate([first + (counts == 0).nonzero()[0] for first, counts in parts])


def _as_clauses(formula: Formula, rows: Formula | Rows) -> Formula:
    return Formula(formula.num_vars, rows.starts, rows.literals)


def _is_violated(kind: str, counts: NDArray[Any], numbers: NDArray[np.int64]) -> NDArray[np.bool_]:
    return (counts - numbers) % 2 == 1 if kind == XOR else counts < numbers


def _row_sums(rows: Rows, terms: NDArray[np.int64]) -> NDArray[np.int64]:
    """The running total may wrap around, but no row's sum does."""
    running = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1), np.int64)
    np.cumsum(terms, axis=-1, out=running[..., 1:])
    return np.diff(running[..., rows.starts])


def false_linear_rows(rows: Rows, model: NDArray[np.integer], num_vars: int) -> NDArray[np.intp]:
    """A row holds only if it does whatever the variables without a value are."""
    is_true = np.zeros(2 * num_vars + 1, np.bool_)
    is_true[model] = True
    least = most = _row_sums(rows, rows.coefficients * is_true[rows.literals])
    if np.count_nonzero(is_true) < num_vars:
        open_terms = rows.coefficients * ~(is_true[rows.literals] | is_true[-rows.literals])
        least = least + _row_sums(rows, np.minimum(open_terms, 0))
        most = most + _row_sums(rows, np.maximum(open_terms, 0))
    return np.flatnonzero((least < rows.numbers[:, 0]) | (most > rows.numbers[:, 1]))


def false_rows(formula: Formula, model: NDArray[np.integer]) -> dict[str, NDArray[np.intp]]:
    """By kind. An XOR with a variable that has no value does not hold."""
    formula.require_kinds(_CHECK, CARDINALITY, XOR, LINEAR)
    found = {CLAUSE: false_clauses(_as_clauses(formula, formula), model)}
    for kind, rows in formula.others.items():
        if kind == LINEAR:
            found[kind] = false_linear_rows(rows, model, formula.num_vars)
            continue
        counts = true_counts(_as_clauses(formula, rows), model)
        is_false = _is_violated(kind, counts, rows.numbers)
        if kind == XOR:
            is_false |= counts + true_counts(_as_clauses(formula, rows), -model) < np.diff(
                rows.starts
            )
        found[kind] = np.flatnonzero(is_false)
    return found


def count_false(formula: Formula, model: NDArray[np.integer]) -> int:
    return sum(map(len, false_rows(formula, model).values()))


def count_false_in_all(formula: Formula, values: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The rows that do not hold, under each row of `values`."""
    formula.require_kinds(_CHECK, CARDINALITY, XOR, LINEAR)
    counts = _false_clauses_in_all(formula, values)
    for kind, rows in formula.others.items():
        _, literals, numbers, coefficients = rows
        step = max(_VALUES_AT_ONCE // (len(literals) + len(rows.starts)), 1)
        for first in range(0, len(values), step):
            truths = values[first : first + step, abs(literals) - 1] == (literals > 0)
            if kind == LINEAR:
                sums = _row_sums(rows, coefficients * truths)
                is_false = (sums < numbers[:, 0]) | (sums > numbers[:, 1])
            else:
                is_false = _is_violated(kind, _row_sums(rows, truths), numbers)
            counts[first : first + step] += is_false.sum(axis=1)
    return counts


def _false_clauses_in_all(formula: Formula, values: NDArray[np.bool_]) -> NDArray[np.int64]:
    """A machine word holds a literal's truth under 64 rows, so one pass serves them all."""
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
