"""DIMACS text for clauses and models, formatted by numpy in pieces."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy import uint32
from numpy.typing import NDArray

from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.packed import (
    CARDINALITY,
    CLAUSE,
    LINEAR,
    SOFT,
    SOFT_LINEAR,
    UNBOUNDED,
    XOR,
)

_AT_ONCE = 1 << 12  # so that temporary arrays stay in cache
_MODEL_COLUMNS = 76
_WORTH_A_KERNEL = 5_000_000  # literals: numpy writes fewer before LLVM has been imported

ClauseWriter = Callable[[NDArray[Any], NDArray[Any]], Iterator[bytes]]


@functools.cache
def _digit_groups() -> tuple[NDArray[uint32], ...]:
    """Four characters each: a sign and three digits; four digits; three digits and a blank.

    A table's second half is for a negative number, or for a group that follows other digits.
    Unused places hold 0.
    """
    padded = np.indices((10,) * 4, np.uint8).reshape(4, -1).T.copy() + ord("0")
    bare = padded.copy()
    for place in range(4):
        bare[: 10 ** (3 - place), place] = 0
    high, middle = np.vstack([bare[:1000]] * 2), np.vstack([bare, padded])
    high[1000:, 0] = ord("-")
    low = np.roll(np.vstack([bare[:1000], padded[:1000]]), -1, axis=1)
    low[0, 2], low[:, 3] = ord("0"), ord(" ")
    return tuple(table.view(uint32).ravel() for table in (high, middle, low))


def _text(numbers: NDArray[Any], ends_line: NDArray[np.bool_]) -> bytes:
    """Each number in decimal, then a space or a newline."""
    size = np.abs(numbers).astype(uint32)
    thousands = size // 1000
    top = thousands // 10_000
    high, middle, low = _digit_groups()
    groups = np.empty((len(numbers), 3), uint32)
    groups[:, 0] = high.take(top + (numbers < 0) * uint32(1000))
    groups[:, 1] = middle.take(thousands - 10_000 * top + (top > 0) * uint32(10_000))
    groups[:, 2] = low.take(size - 1000 * thousands + (thousands > 0) * uint32(1000))
    groups.view(np.uint8)[:, -1] -= ends_line * np.uint8(ord(" ") - ord("\n"))
    return groups.tobytes().translate(None, b"\0")


def header_text(num_vars: int, num_clauses: int, comment: str, word: str = "cnf") -> bytes:
    return f"c {comment}\np {word} {num_vars} {num_clauses}\n".encode()


def clause_writer(num_literals: int) -> ClauseWriter:
    """The faster for a formula of that size. They write the same bytes."""
    if num_literals < _WORTH_A_KERNEL:
        return clauses_text
    from flocksat.portfolio.formats.printer import printed_clauses

    return printed_clauses


def clauses_text(starts: NDArray[Any], literals: NDArray[Any]) -> Iterator[bytes]:
    for first in range(0, len(starts) - 1, _AT_ONCE):
        bounds = starts[first : first + _AT_ONCE + 1]
        numbers = np.insert(literals[bounds[0] : bounds[-1]], bounds[1:] - bounds[0], 0)
        yield _text(numbers, numbers == 0)


def formula_text(formula: Formula, comment: str) -> Iterator[bytes]:
    is_beyond_wcnf = SOFT in formula.others and (len(formula.others) > 1 or any(formula.objective))
    if LINEAR in formula.others or is_beyond_wcnf:
        yield from _opb_text(formula)
        return
    if SOFT in formula.others:
        yield from _weighted_text(formula, comment)
        return
    formula.require_kinds("DIMACS CNF", CARDINALITY, XOR)
    word = "knf" if CARDINALITY in formula.others else "cnf"
    yield header_text(formula.num_vars, formula.num_rows, comment, word)
    yield from clauses_text(formula.starts, formula.literals)
    for kind, (starts, literals, numbers, _) in formula.others.items():
        lines = b"".join(clauses_text(starts, literals)).splitlines(keepends=True)
        for line, number in zip(lines, numbers.tolist(), strict=True):
            if kind == CARDINALITY:
                yield b"k %d " % number + line
            elif number % 2:
                yield b"x " + line
            else:  # an even parity has one sign the other way; with no literal it always holds
                yield b"k 0 0\n" if line == b"0\n" else (b"x -" + line).replace(b"--", b"")


def _weighted_text(formula: Formula, comment: str) -> Iterator[bytes]:
    """In the form of WCNF that has a header, since only that can declare unused variables."""
    from flocksat.portfolio.formula.soft import soft_rows

    starts, literals, weights, _ = soft_rows(formula)
    top = sum(weights.tolist()) + 1
    yield header_text(formula.num_vars, formula.num_rows, comment, "wcnf")[:-1] + b" %d\n" % top
    text = [*clauses_text(formula.starts, formula.literals), *clauses_text(starts, literals)]
    numbers = [top] * formula.num_clauses + weights.tolist()
    for number, line in zip(numbers, b"".join(text).splitlines(keepends=True), strict=True):
        yield b"%d " % number + line


def _opb_text(formula: Formula) -> Iterator[bytes]:
    """A row for each side that has a bound."""
    formula.require_kinds("OPB", SOFT, SOFT_LINEAR, LINEAR, CARDINALITY)
    objective, lines = formula.objective, []
    scale = f"e-{objective.places}" * bool(objective.places)
    clauses = Rows(formula.starts, formula.literals, np.ones(formula.num_clauses, np.int64))
    kinds, costs = {CLAUSE: clauses, **formula.others}, []
    if SOFT in kinds and (np.diff(kinds[SOFT].starts) == 1).all():
        units = kinds.pop(SOFT)
        costs = list(zip(units.numbers.tolist(), units.literals.tolist(), strict=True))
    for kind, rows in kinds.items():
        literals = [f"{'~' * (x < 0)}x{abs(x)}" for x in rows.literals.tolist()]
        coefficients = rows.coefficients.tolist() or [1] * len(literals)
        terms = [f"{a:+} {name} " for a, name in zip(coefficients, literals, strict=True)]
        spans = itertools.pairwise(rows.starts.tolist())
        for (start, end), own in zip(spans, rows.numbers.tolist(), strict=True):
            usual = {
                CLAUSE: [1, UNBOUNDED],
                CARDINALITY: [own, UNBOUNDED],
                SOFT: [1, UNBOUNDED, own],
            }
            low, high, *weights = usual.get(kind, own)
            left = "".join([f"[{w}{scale}] " for w in weights] + terms[start:end])
            sides = (">=", low), ("<=", high)
            lines += [f"{left}{sign} {side} ;\n" for sign, side in sides if abs(side) < UNBOUNDED]
    yield f"* #variable= {formula.num_vars} #constraint= {len(lines)}\n".encode()
    if SOFT in formula.others:
        terms = [f"{-w if x > 0 else w:+}{scale} x{abs(x)} " for w, x in costs]
        constant = objective.offset + sum(w for w, x in costs if x > 0)
        yield f"min: {''.join(terms)}{f'{constant:+}{scale} ' * bool(constant)};\n".encode()
    yield "".join(lines).encode()


def named_model_text(model: Sequence[int]) -> bytes:
    """`v` lines such as `v x1 -x2`, with no closing 0."""
    names = [f"x{x}" if x > 0 else f"-x{-x}" for x in model]
    step = _MODEL_COLUMNS // (len(str(len(model))) + 3)
    lines = (" ".join(names[first : first + step]) for first in range(0, len(names) or 1, step))
    return "".join(f"v {line}\n" for line in lines).encode()


def literals_line(model: Sequence[int]) -> Iterator[bytes]:
    return clauses_text(np.array([0, len(model)]), np.array(model, np.int64))


def model_lines(values: NDArray[np.bool_]) -> bytes:
    """One `v` line for each row."""
    digits, places = _bare_line(values.shape[1])
    lines = np.tile(digits, (len(values), 1))
    lines[:, places] = ~values * np.uint8(ord("-"))
    return lines.tobytes().replace(b"\0", b"")


@functools.lru_cache(1)
def _bare_line(num_vars: int) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
    """With a 0 byte in the place of each sign, and those places."""
    text = "v " + "".join(f"\0{var} " for var in range(1, num_vars + 1)) + "0\n"
    digits = np.frombuffer(text.encode(), np.uint8)
    return digits, np.flatnonzero(digits == 0)


def model_text(model: Sequence[int] | NDArray[Any]) -> Iterator[bytes]:
    """`v` lines under 80 columns, with a closing 0."""
    numbers = np.append(np.asarray(model, np.int64), 0)
    per_line = _MODEL_COLUMNS // (len(str(np.abs(numbers).max())) + 2)
    for first in range(0, len(numbers), per_line * _AT_ONCE):
        piece = numbers[first : first + per_line * _AT_ONCE]
        ends_line = (np.arange(1, len(piece) + 1) % per_line == 0) | (piece == 0)
        yield b"v " + _text(piece, ends_line)[:-1].replace(b"\n", b"\nv ") + b"\n"
