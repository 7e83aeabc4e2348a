"""The rows that a sweep reads, listed in the order in which it reads them.

A literal's clauses come in *runs* of one length. A run begins with two numbers: twice the partners
in a clause, plus 1 if it is the literal's last run; and its number of *rounds*. A round has several
clauses side by side: the row of each one's first partner, then of each one's second, and so on.
Spare places name a row in which no literal is false.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses

HEADER = 2
# A sweep loads several offsets at once.
_OVERREAD = 8


class Shape(NamedTuple):
    """A round has `clauses` of one literal. With `both_signs`, it has as many of the literal's
    negation after them, and runs belong to a variable."""

    row_words: int
    clauses: int
    both_signs: bool
    dtype: str


def _starts(sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.cumsum(sizes) - sizes


def sweep_program(clauses: Clauses, shape: Shape) -> NDArray[Any]:
    lengths, signs = clauses.lengths(), 1 + shape.both_signs
    kinds = np.flatnonzero(np.bincount(lengths))
    width, num_literals = shape.clauses * signs, 2 * clauses.num_vars
    tables = [
        clauses.literals[clauses.starts[:-1][lengths == length, None] + np.arange(length)]
        for length in kinds
    ]
    # These are by literal, or by variable, and then by length.
    degrees = np.column_stack([np.bincount(t.ravel(), minlength=num_literals) for t in tables])
    rounds = -(-degrees.reshape(-1, signs, len(kinds)).max(axis=1) // shape.clauses)
    rounds[:, 0] += ~rounds.any(axis=1)
    is_run = rounds > 0
    is_last = is_run & (is_run.cumsum(axis=1) == is_run.sum(axis=1, keepdims=True))
    sizes = is_run * HEADER + rounds * width * (kinds - 1)
    places = _starts(sizes.ravel()).reshape(sizes.shape)

    program = np.full(sizes.sum() + _OVERREAD, num_literals * shape.row_words, shape.dtype)
    program[places[is_run]] = (2 * (kinds - 1) + is_last)[is_run]
    program[places[is_run] + 1] = rounds[is_run]
    for kind, (length, table) in enumerate(zip(kinds, tables, strict=True)):
        owners = table.ravel()
        # Keys of 16 bits are sorted in linear time.
        order = owners.astype(np.min_scalar_type(num_literals)).argsort(kind="stable")
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - _starts(degrees[:, kind]).repeat(degrees[:, kind])
        rounds_before, seat = np.divmod(ranks, shape.clauses)
        firsts = places[owners >> shape.both_signs, kind] + HEADER + seat
        firsts += (
            rounds_before * (width * (length - 1)) + (owners & shape.both_signs) * shape.clauses
        )
        offsets = (table * shape.row_words).astype(shape.dtype)
        for partner in range(1, length):
            program[firsts + (partner - 1) * width] = np.roll(offsets, -partner, axis=1).ravel()
    return program
