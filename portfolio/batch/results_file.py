"""Read a results file: one JSON record a line, however an editor has saved it."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portfolio.errors import InputError
from portfolio.race.result import Result

_BEGINNING = '{"format": 1, "instance": '
# A crash can leave zeros at a file's end, and an old editor a Ctrl-Z.
PADDING = b"\0\x1a"
_BYTE_ORDER_MARK = "\ufeff"
# How far from its end JSON's parser may report that a number, an escape or `false` is cut short.
_LONGEST_CUT_TOKEN = 6


class Contents(NamedTuple):
    """`results` lack their models. `torn` is the last line, if a kill has cut it short."""

    results: list[Result]
    torn: bytes


def read_results(pieces: Iterable[bytes], name: str) -> Contents:
    results = []
    for number, line in enumerate(_lines(pieces), 1):
        text = line.rstrip(PADDING).decode(errors="surrogateescape").lstrip(_BYTE_ORDER_MARK)
        if not text.strip():
            continue
        try:
            results.append(Result.from_record(json.loads(text)))
        except InputError as error:
            raise InputError(str(error), name, number) from None
        except (ValueError, RecursionError) as error:
            if _is_torn(text, error):
                return Contents(results, line)
            cause = "this is not a FlockSAT result record"
            if text.startswith(_BEGINNING) and isinstance(error, json.JSONDecodeError):
                cause = f"the record is damaged at column {error.pos + 1}; mend or delete the line"
            raise InputError(cause, name, number) from None
        results[-1].model = None
    return Contents(results, b"")


def _lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Each with its end: LF, CRLF or CR."""
    held: list[bytes] = []
    for piece in pieces:
        held.append(piece)
        if re.search(rb"[\r\n]", piece):
            *whole, last = b"".join(held).splitlines(keepends=True)
            yield from whole
            held = [last]
    yield from b"".join(held).splitlines(keepends=True)


def _is_torn(text: str, error: Exception) -> bool:
    """Whether it is the beginning of one record just as a batch writes it, and nothing else."""
    if _BEGINNING.startswith(text):
        return True
    if not isinstance(error, json.JSONDecodeError) or text.endswith(("\n", "\r", "]}")):
        return False
    is_one_record = text.rfind(_BEGINNING) == 0 and error.msg != "Extra data"
    is_cut = error.msg.startswith("Unterminated") or error.pos >= len(text) - _LONGEST_CUT_TOKEN
    return is_one_record and is_cut
