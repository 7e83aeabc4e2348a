"""Read an assignment: a solver's output, a JSON record, or bare literals."""

import json
import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import assignment_limit, read_whole
from flocksat.portfolio.formats.source import Source, display_name
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import has_masked_cells
from flocksat.portfolio.stored import require

# Each with its number.
_Lines = list[tuple[int, bytes]]
# A time may follow the cost, but not what looks like its next three digits.
_COST = re.compile(
    rb"o\s+([-+]?\d{1,40}(\.\d*)?(e[-+]?\d{1,3})?)(\s+(?!\d{3}\b(?!\.)).+)?", re.IGNORECASE
)


def read_solution(source: Source, num_vars: int, is_weighted: bool = False) -> NDArray[np.int64]:
    """The literals that the file sets true. They need not cover every variable."""
    return read_answer(source, num_vars, is_weighted)[0]


def read_answer(
    source: Source, num_vars: int, is_weighted: bool
) -> tuple[NDArray[np.int64], Decimal | int | None]:
    """Also the cost that it states. A MaxSAT solver may print a model for each cost, and then the
    last of each counts."""
    name, limit = display_name(source), assignment_limit(num_vars)
    text = read_whole(source, limit)
    if text.lstrip()[:1] == b"{":
        model = checked_assignment(_from_record(text, name), num_vars, name)
        return model, _in_record(text, "cost", int | Decimal | None, name)
    lines = list(enumerate(text.rstrip(b"\x1a").splitlines(), 1))
    stated = None
    literals: Any = None
    if is_weighted:
        stated, lines = _last_answer(lines, name)
        literals = _from_digits(lines, num_vars, name)
    if literals is None:
        literals = _from_lines(lines, name, limit.most_lines)
    return checked_assignment(literals, num_vars, name), stated


def _last_answer(lines: _Lines, name: str) -> tuple[Decimal | None, _Lines]:
    """The last cost, and the lines of the last model."""
    stated, is_over = None, False
    kept: _Lines = []
    for number, line in lines:
        words = line.split(maxsplit=3)
        if words[:1] == [b"o"]:
            if not (found := _COST.fullmatch(line.strip())):
                shown = line[:40].decode(errors="replace")
                raise InputError(f"expected o and a cost, found {shown!a}", name, number)
            stated, is_over = Decimal(found[1].decode()), True
        elif words != [b"s", b"OPTIMUM", b"FOUND"] and _has_values(line, name, number):
            kept, is_over = [] if is_over else kept, False
            kept.append((number, line))
            has_literals = bool(line.translate(None, b"v01 \t"))
            is_over = has_literals and line.rsplit(maxsplit=1)[-1] == b"0"
    return stated, kept


def _from_digits(lines: _Lines, num_vars: int, name: str) -> NDArray[np.int32] | None:
    """If its `v` lines have a 0 or 1 for each variable."""
    if not (lines and all(re.fullmatch(rb"\s*v(\s[01\s]*)?", line) for _, line in lines)):
        return None
    words = [line.split()[1:] for _, line in lines]
    if (words == [[b"1", b"0"]] and num_vars != 2) or (words == [[b"0"]] and not num_vars):
        return None
    parts = [b"".join(own) for own in words]
    digits = parts[-1] if {len(part) for part in parts} == {num_vars} else b"".join(parts)
    if len(digits) != num_vars:
        cause = f"it has values for {len(digits)} variables, but the formula has {num_vars}"
        raise InputError(cause, name, lines[-1][0])
    return as_model(np.frombuffer(digits, np.uint8) == ord("1"))


def checked_assignment(literals: Any, num_vars: int, name: str) -> NDArray[np.int64]:
    is_nested = isinstance(literals, list | tuple) and {bool, list, tuple} & set(
        map(type, literals)
    )
    try:
        given = np.asarray(None if is_nested or has_masked_cells(literals) else literals)
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError("an assignment is a list of integer literals", name)
    outside = (given == 0) | (given > num_vars) | (given < -num_vars)
    if outside.any():
        raise InputError(f"{given[outside][0]} is no literal of {num_vars} variables", name)
    model = given.astype(np.int64)
    seen = np.zeros(2 * num_vars + 1, np.bool_)
    seen[model] = True
    if (both := seen[-model]).any():
        raise InputError(f"variable {abs(model[both][0])} is set both true and false", name)
    return model


def _in_record(text: bytes, key: str, hint: Any, name: str) -> Any:
    try:
        record = json.loads(text.rstrip(b"\x1a").decode(errors="replace"))
        return require(record.get(key), hint, key)
    except InputError as error:
        raise InputError(str(error), name) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not a JSON record: {error}", name) from None


def _from_record(text: bytes, name: str) -> Any:
    if (model := _in_record(text, "model", list[int] | None, name)) is None:
        raise InputError("the record has no model", name)
    if (status := _in_record(text, "status", str | None, name)) == "UNSAT":
        raise InputError(f"the record has a model, but its status is {status}", name)
    return model


def _has_values(line: bytes, name: str, number: int) -> bool:
    """Comments and the answer have none. An answer that denies a model is an error."""
    words = line.split(maxsplit=2)
    if not words or words[0][:1] == b"c" or words in ([b"SAT"], [b"s", b"SATISFIABLE"]):
        return False
    if words[0] in (b"s", b"UNSAT", b"INDET"):
        answer = line[:80].decode(errors="replace").strip()
        raise InputError(f"the answer is {answer!r}, so there is no model", name, number)
    return True


def _from_lines(lines: _Lines, name: str, most: int) -> list[int]:
    literals: list[int] = []
    closed = False
    for number, line in lines:
        if not _has_values(line, name, number):
            continue
        words = line.split(maxsplit=most)
        if len(literals) + len(words) > most:
            raise InputError(f"it is over the limit of {most} literals", name, number)
        for word in words[words[0] == b"v" :]:
            word = word.replace(b"x", b"", 1) if word.startswith((b"x", b"-x")) else word
            if closed or len(word) > 18 or not word.removeprefix(b"-").isdigit():
                expected = "nothing after the closing 0" if closed else "a literal"
                found = word[:24].decode(errors="replace")
                raise InputError(f"expected {expected}, found {found!a}", name, number)
            closed = int(word) == 0
            if not closed:
                literals.append(int(word))
    if not literals and not closed:
        raise InputError("the file holds no model", name)
    return literals
