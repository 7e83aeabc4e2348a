"""Read a results file: one JSON record a line, however an editor has saved it."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import lines_in
from flocksat.portfolio.jobs.log import PADDING
from flocksat.portfolio.search.result import Result

# Every release writes this key first.
_BEGINNING = '{"format": '
_BYTE_ORDER_MARK = "\ufeff"
# A string, which the end of the text may cut short; or a bracket; or what may lie between those.
_TOKEN = re.compile(r'"(?:[^"\\]|\\.?)*+(?:"(?![\w"])|$)|[][{}]|[-+\w.,: ]+')


class Contents(NamedTuple):
    """`results` lack their models. `torn` is the last line, if a kill has cut it short."""

    results: list[Result]
    torn: bytes


def read_results(pieces: Iterable[bytes], name: str) -> Contents:
    results: list[Result] = []
    for each in _records_in(pieces, name):
        if isinstance(each, bytes):
            return Contents(results, each)
        each.model = None
        results.append(each)
    return Contents(results, b"")


def whole_results(pieces: Iterable[bytes], name: str) -> Iterator[Result]:
    """With their models."""
    return (each for each in _records_in(pieces, name) if isinstance(each, Result))


def _records_in(pieces: Iterable[bytes], name: str) -> Iterator[Result | bytes]:
    """And last, a torn line."""
    for number, line in enumerate(lines_in(pieces, name), 1):
        text = line.rstrip(PADDING).decode(errors="surrogateescape").lstrip(_BYTE_ORDER_MARK)
        if not text.strip():
            continue
        try:
            yield Result.from_record(json.loads(text))
        except InputError as error:
            raise InputError(str(error), name, number) from None
        except (ValueError, RecursionError) as error:
            if _is_torn(text):
                yield line
                return
            cause = "this is not a FlockSAT result record"
            if text.startswith(_BEGINNING) and isinstance(error, json.JSONDecodeError):
                cause = f"the record is damaged at column {error.pos + 1}; mend or delete the line"
            raise InputError(cause, name, number) from None


def _is_torn(text: str) -> bool:
    """Whether it is the beginning of one record, and nothing else: it has no line end, and the
    bracket that it opens is never closed."""
    if _BEGINNING.startswith(text):
        return True
    tokens = _TOKEN.findall(text)
    depths = itertools.accumulate((token in "[{") - (token in "]}") for token in tokens)
    is_well_formed = "".join(tokens) == text and not text.endswith(("\n", "\r"))
    return text.rfind(_BEGINNING) == 0 and is_well_formed and all(depths)
