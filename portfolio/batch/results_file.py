"""A batch's results file has one JSON record a line. It is read however an editor has saved it."""

import heapq
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import lines_in
from flocksat.portfolio.jobs.log import PADDING, Log
from flocksat.portfolio.jobs.shards import texts_of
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


class Journal(Log):
    """`earlier` holds what it had."""

    suffix = ".jsonl"

    def _take_up(self) -> None:
        self.earlier, torn = read_results(self.pieces(), self.path)
        self.drop_end(torn)

    def append(self, result: Result, sync_seconds: float = 0.0) -> None:
        self.write(json.dumps(result.to_record()).encode() + b"\n", sync_seconds)


def read_batch(out: str, own: Journal | None = None) -> list[Result]:
    """The records of a results file and of its shards, without their models."""
    return in_order(
        own.earlier if own and name == own.path else read_results(text, name).results
        for name, text in texts_of(out, own)
    )


def read_whole_batch(out: str, own: Journal) -> Iterator[Result]:
    """With their models, in no order. Ours come first, before anything is added to them."""
    for name, text in sorted(texts_of(out, own), key=lambda pair: pair[0] != own.path):
        yield from whole_results(text, name)


def in_order(files: Iterable[list[Result]]) -> list[Result]:
    """Each file keeps its order. Between files, the batch that began later comes later."""
    return list(heapq.merge(*files, key=lambda result: result.batch.began if result.batch else 0))
