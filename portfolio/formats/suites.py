"""Read many assignments: lines of literals, lines of 0s and 1s, or a table with named columns."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.solution import checked_assignment
from flocksat.portfolio.machine import require_memory

_SIGNS = {"1": 1, "true": 1, "yes": 1, "0": -1, "false": -1, "no": -1}
_REMARK = re.compile(r"\s*(c(\s|$)|s SATISFIABLE|SAT\s*$|$)")
_LITERALS = re.compile(r"\s*+(v\s)?[-\d\s]*")
_CLOSED_LINE = re.compile(rb"(?:^|(?<=[\r\n]))[v \t\d-]*(?<![\d-])0[ \t]*(?=[\r\n])")
_ROW_OF_CELLS = re.compile(
    rb"(?i)[\r\n][^\r\nc{]*[,;\t][ \"]*([01](\.0+)?(e\+0+)?|true|false|yes|no)[ \"]*[\r\n]"
)
_ROW_OF_BITS = re.compile(rb"[\r\n](?=[01 ]*[\r\n])[01 ]*0 +[01]")


class Assignments(NamedTuple):
    """`signs` has a row for each, with 0 where it gives no value. `lines` are their places in the
    file, and `unknown` the columns that name no variable."""

    signs: NDArray[np.int8]
    lines: list[int]
    unknown: list[str]


def has_several(beginning: bytes, name: str) -> bool:
    """Whether it is a suite, and not one solver's answer. MaxSAT's may have many models too."""
    if name.lower().endswith(".csv"):
        return True
    if re.match(rb"\s*\{", beginning) or re.search(rb"(?m)^o\s|^s OPTIMUM", beginning):
        return False
    closed = (line for line in _CLOSED_LINE.finditer(beginning + b"\n") if line[0].strip(b"v01 \t"))
    has_two = next(closed, None) and next(closed, None)
    return bool(has_two or _ROW_OF_CELLS.search(beginning) or _ROW_OF_BITS.search(beginning))


def read_assignments(
    data: bytes, name: str, num_vars: int, columns: Mapping[str, int]
) -> Assignments:
    """`columns` has the variable for each name that a column may have."""
    text = data.rstrip(b"\x1a").decode(errors="replace")
    numbered = enumerate(re.split(r"\r\n?|\n", text), 1)
    lines = [(number, line) for number, line in numbered if not _REMARK.match(line)]
    is_one_column = bool(lines) and lines[0][1].strip() == "1" and num_vars == 1
    if is_one_column or not all(_LITERALS.fullmatch(line) for _, line in lines[:2]):
        return _from_table(text, name, num_vars, columns)
    require_memory(len(lines) * num_vars, name)
    rows, places, literals = [], [], list[int]()
    for number, line in lines:
        if not _LITERALS.fullmatch(line) or re.search(r"\d-|-(\D|$)|\d{11}", line):
            raise InputError(f"expected literals, found {line[:24]!a}", name, number)
        words = [int(word) for word in line.replace("v", "").split()]
        if "v" not in line and len(words) == num_vars and {*words} <= {0, 1}:
            words = [*(var if bit else -var for var, bit in enumerate(words, 1)), 0]
        places += [number] * (not literals)
        literals += words
        if literals[-1:] == [0]:
            model = checked_assignment(literals[:-1], num_vars, f"{name}: line {number}")
            rows.append(np.zeros(num_vars, np.int8))
            rows[-1][abs(model) - 1], literals = np.sign(model), []
    if literals:
        raise InputError(
            "the last row has no closing 0, so it seems to be cut off", name, places[-1]
        )
    return Assignments(np.array(rows, np.int8).reshape(len(rows), num_vars), places, [])


def _sign(cell: str) -> int:
    """0 if it is no truth value. numpy writes 1 as `1.000000000000000000e+00`."""
    try:
        return _SIGNS.get(cell.lower()) or {1.0: 1, 0.0: -1}.get(float(cell), 0)
    except ValueError:
        return 0


def _in_any_case(columns: Mapping[str, int], titles: set[str]) -> dict[str, int]:
    """Adds the titles that differ only in case from one variable's name, if it has no column."""
    alike = defaultdict(set)
    for name, var in columns.items():
        alike[name.casefold()].add(var)
    taken = {columns[title] for title in titles if title in columns}
    meant = {title: alike[title.casefold()] for title in titles}
    added = {title: min(own) for title, own in meant.items() if len(own) == 1 and not own & taken}
    return {**added, **columns}


def _from_table(text: str, name: str, num_vars: int, columns: Mapping[str, int]) -> Assignments:
    """The header is the first line that names a variable, and the others' order does not matter."""
    separator = max(",;\t", key=text.count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        cells = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(str(error), name, reader.line_num) from None
    table = [(number, row) for number, row in cells if any(row)]
    sign_of = {cell: _sign(cell) for cell in {cell for _, row in table for cell in row}}
    columns = _in_any_case(columns, {cell for cell, sign in sign_of.items() if not sign})
    first = next((n for n, (_, row) in enumerate(table) if columns.keys() & row), None)
    if table and len(table[0][1]) == num_vars > 1 and {*table[0][1]} <= {"0", "1"}:
        header = [str(var) for var in range(1, num_vars + 1)]
    elif first is None or (len(table[first][1]) > 1 and {*table[first][1]} <= {"0", "1", ""}):
        raise InputError("no column has the name or the number of a variable", name)
    else:
        header, table = table[first][1], table[first + 1 :]
    known = {place: columns[title] - 1 for place, title in enumerate(header) if title in columns}
    if len(set(known.values())) < len(known):
        raise InputError("two columns are for the same variable", name)
    require_memory(len(table) * num_vars, name)
    signs = np.zeros((len(table), num_vars), np.int8)
    for own, (number, row) in zip(signs, table, strict=True):
        if any(row[len(header) :]) or len(row) <= max(known):
            raise InputError(
                f"the row has {len(row)} cells, and the header {len(header)}", name, number
            )
        own[[*known.values()]] = found = [sign_of[row[place]] for place in known]
        if 0 in found:
            place = [*known][found.index(0)]
            cause = f"{header[place]} must be 0 or 1, not {row[place][:24]!a}"
            raise InputError(cause, name, number)
    unknown = [title for title in header if title and title not in columns]
    return Assignments(signs, [number for number, _ in table], unknown)
