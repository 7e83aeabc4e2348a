"""A batch's results file: locked, and with each record on disk before the next is written."""

import heapq
import json
from collections.abc import Iterable, Iterator

from flocksat.portfolio.batch.results_file import read_results, whole_results
from flocksat.portfolio.jobs.log import Log
from flocksat.portfolio.jobs.shards import texts_of
from flocksat.portfolio.search.result import Result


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
