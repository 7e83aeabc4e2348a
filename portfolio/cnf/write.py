"""DIMACS text for clauses and models, formatted by numpy in pieces."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.formula import Formula

_AT_ONCE = 1 << 16
_MODEL_COLUMNS = 76


def _text(numbers: NDArray[Any], ends_line: NDArray[np.bool_]) -> bytes:
    """Each number in decimal, then a space or a newline."""
    rest = np.abs(numbers).astype(np.uint32)
    digits = len(str(rest.max(initial=0)))
    # Unused places hold 0, and are dropped at the end.
    chars = np.zeros((len(numbers), digits + 2), np.uint8)
    chars[:, 0] = (numbers < 0) * ord("-")
    chars[:, -1] = np.where(ends_line, ord("\n"), ord(" "))
    for place in range(digits, 0, -1):
        higher = rest // 10
        chars[:, place] = (rest - 10 * higher + ord("0")) * ((rest > 0) | (place == digits))
        rest = higher
    return chars.tobytes().replace(b"\0", b"")


def header_text(num_vars: int, num_clauses: int, comment: str) -> bytes:
    return f"c {comment}\np cnf {num_vars} {num_clauses}\n".encode()


def clauses_text(starts: NDArray[Any], literals: NDArray[Any]) -> Iterator[bytes]:
    for first in range(0, len(starts) - 1, _AT_ONCE):
        bounds = starts[first : first + _AT_ONCE + 1]
        numbers = np.insert(literals[bounds[0] : bounds[-1]], bounds[1:] - bounds[0], 0)
        yield _text(numbers, numbers == 0)


def formula_text(formula: Formula, comment: str) -> Iterator[bytes]:
    yield header_text(formula.num_vars, formula.num_clauses, comment)
    yield from clauses_text(formula.starts, formula.literals)


def literals_line(model: Sequence[int]) -> Iterator[bytes]:
    return clauses_text(np.array([0, len(model)]), np.array(model, np.int64))


def model_text(model: Sequence[int] | NDArray[Any]) -> Iterator[bytes]:
    """`v` lines under 80 columns, with a closing 0."""
    numbers = np.append(np.asarray(model, np.int64), 0)
    per_line = _MODEL_COLUMNS // (len(str(np.abs(numbers).max())) + 2)
    for first in range(0, len(numbers), per_line * _AT_ONCE):
        piece = numbers[first : first + per_line * _AT_ONCE]
        ends_line = (np.arange(1, len(piece) + 1) % per_line == 0) | (piece == 0)
        yield b"v " + _text(piece, ends_line)[:-1].replace(b"\n", b"\nv ") + b"\n"
