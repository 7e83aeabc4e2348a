"""Read an assignment: a solver's output, a JSON record, or bare literals."""

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.check import as_model
from portfolio.cnf.formula import has_masked_cells
from portfolio.cnf.side_files import assignment_limit, read_whole
from portfolio.cnf.source import Source, display_name
from portfolio.errors import InputError
from portfolio.stored import require


def read_solution(source: Source, num_vars: int) -> NDArray[np.int64]:
    """The literals that the file sets true. They need not cover every variable."""
    name = display_name(source)
    limit = assignment_limit(num_vars)
    text = read_whole(source, limit)
    is_record = text.lstrip()[:1] == b"{"
    literals = _from_record(text, name) if is_record else _from_lines(text, name, limit.most_lines)
    return checked_assignment(literals, num_vars, name)


def read_weighted_solution(source: Source, num_vars: int) -> tuple[NDArray[np.int64], int | None]:
    """Also the cost that it states last. Its `v` lines may have a 0 or 1 for each variable."""
    name, limit = display_name(source), assignment_limit(num_vars)
    text = read_whole(source, limit)
    if text.lstrip()[:1] == b"{":
        model = checked_assignment(_from_record(text, name), num_vars, name)
        return model, _in_record(text, "cost", int | None, name)
    costs = re.findall(rb"(?m)^o +(\d{1,20})\b", text)
    stated = int(costs[-1]) if costs else None
    # Blank lines keep the lines' numbers.
    text = re.sub(rb"(?m)^(o +\d.*|s +OPTIMUM FOUND\s*?)$", b"", text)
    v_lines = re.findall(rb"(?m)^v(?: (.*)|\r?$)", text)
    digits = b"".join(b"".join(v_lines).split())
    is_one_literal = num_vars != 2 and b" ".join(v_lines).split() == [b"1", b"0"]
    if v_lines and not digits.strip(b"01") and not is_one_literal:
        if len(digits) < num_vars:
            raise InputError(f"it has values for {len(digits)} of {num_vars} variables", name)
        return as_model(np.frombuffer(digits[:num_vars], np.uint8) == ord("1")).astype(int), stated
    return checked_assignment(_from_lines(text, name, limit.most_lines), num_vars, name), stated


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
    return model


def _from_lines(text: bytes, name: str, most: int) -> list[int]:
    literals: list[int] = []
    closed = False
    for number, line in enumerate(text.splitlines(), 1):
        words = line.split(maxsplit=most)
        if not words or words[0][:1] == b"c" or words in ([b"SAT"], [b"s", b"SATISFIABLE"]):
            continue
        if words[0] in (b"s", b"UNSAT", b"INDET"):
            answer = line[:80].decode(errors="replace").strip()
            raise InputError(f"the answer is {answer!r}, so there is no model", name, number)
        if len(literals) + len(words) > most:
            raise InputError(f"it is over the limit of {most} literals", name, number)
        for word in words[words[0] == b"v" :]:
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
