"""The one reader of files that are not formulas. Each kind has a limit; docs/input.md lists them.

A small kind is read whole, and one that grows with a batch is read line by line.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flocksat.portfolio import machine
from flocksat.portfolio.errors import InputError, InputTrouble
from flocksat.portfolio.formats.source import Source, display_name, read_text

_MB = 1 << 20
# Of files that are read line by line. Only a record, with its model, may be longer.
LONGEST_LINE, LONGEST_RECORD = 64 * _MB, 4096 * _MB
SPARE_BLANK_LINES, MOST_BLANK_BYTES = 100_000, 128 * _MB
# Parsing a record takes half as many times its size, and a batch needs room beside it.
_MEMORY_A_BYTE = 16


class Limit(NamedTuple):
    what: str
    most_bytes: int
    most_lines: int


PORTFOLIO = Limit("a portfolio file", 16 * _MB, 250_000)
RULE = Limit("a file of rules", 16 * _MB, 250_000)
TRACE = Limit("a trace", 16 * _MB, 250_000)
SUITE = Limit("a file of models", 2048 * _MB, 20_000_000)
LIST = Limit("a list of paths", 128 * _MB, 2_000_000)


def assignment_limit(num_vars: int) -> Limit:
    """There is room for a solver's comments."""
    what = f"an assignment to {num_vars} variables"
    return Limit(what, 16 * _MB + 32 * num_vars, 500_000 + 2 * num_vars)


def read_whole(source: Source, limit: Limit) -> bytes:
    return joined(read_text(source), display_name(source), limit)


def joined(pieces: Iterable[bytes], name: str, limit: Limit) -> bytes:
    held, size, lines = [], 0, 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        lines += piece.count(b"\n") + piece.count(b"\r") - piece.count(b"\r\n")
        if size > limit.most_bytes or lines > limit.most_lines:
            over = f"{limit.most_lines} lines"
            over = f"{limit.most_bytes // _MB} MB" if size > limit.most_bytes else over
            raise InputError(f"it is over the limit of {over} for {limit.what}", name)
    return b"".join(held)


def lines_in(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Each with its end: LF, CRLF or CR."""
    number = blanks = blank_bytes = 0
    held: list[bytes] = []
    size = 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        if b"\n" not in piece and b"\r" not in piece:
            _require_room(held[0], size, name, number + 1)
            continue
        *whole, last = b"".join(held).splitlines(keepends=True)
        held, size = [last], len(last)
        if last.endswith(b"\n"):  # after a CR, an LF may yet come
            whole.append(held.pop())
            size = 0
        sizes = list(map(len, filter(bytes.isspace, whole)))
        number, blanks = number + len(whole), blanks + len(sizes)
        blank_bytes += sum(sizes)
        if blanks > SPARE_BLANK_LINES + 2 * (number - blanks) or blank_bytes > MOST_BLANK_BYTES:
            limit = f"{SPARE_BLANK_LINES} lines or {MOST_BLANK_BYTES // _MB} MB"
            raise InputError(f"its blank lines are over the limit of {limit}", name)
        yield from whole
    yield from b"".join(held).splitlines(keepends=True)


def _require_room(beginning: bytes, size: int, name: str, number: int) -> None:
    if size <= LONGEST_LINE:
        return
    limit = LONGEST_RECORD if b"{" in beginning[:8] else LONGEST_LINE
    if size > limit:
        raise InputError(f"the line is over the limit of {limit // _MB} MB", name, number)
    if size * _MEMORY_A_BYTE > machine.free_memory():
        cause = f"the line is over {size // _MB} MB, the limit that the free memory sets"
        raise InputTrouble(cause, name, number)
