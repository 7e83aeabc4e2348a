"""One walker's seeds on one formula, as rank 0 deals them out and gathers their runs."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import NO_SEEDS, Seeds, with_whole_row
from flocksat.portfolio.jobs.dispatcher import Job
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import NO_COUNT, NO_RUNS, Done, Runs, Wanted, joined

# While a long walk holds up this many later ones, no more are begun.
_MOST_HELD = 1 << 21
_DECIDED_AT_ONCE = 1 << 16


class SeedRanges:
    """Seeds as ranges, so that their number costs no memory. At first it has the `count`
    seeds from `first` on. Inside, seeds are offsets from `first`."""

    def __init__(self, first: int, count: int) -> None:
        self._first, self._count = np.uint64(first), count
        # The start and the end of each range in turn.
        self._edges: NDArray[np.int64] = np.array([0, count] if count else [], np.int64)

    def __len__(self) -> int:
        return int((self._edges[1::2] - self._edges[::2]).sum())

    def lowest(self) -> int | None:
        return int(self._first) + int(self._edges[0]) if len(self._edges) else None

    def ranges(self) -> list[range]:
        first = int(self._first)
        return [range(first + a, first + b) for a, b in self._edges.reshape(-1, 2).tolist()]

    def take(self, most: int) -> Seeds:
        """The lowest ones."""
        parts = [NO_SEEDS]
        for start, end in self._edges[: 2 * most].reshape(-1, 2).tolist():
            parts.append(np.arange(start, min(end, start + most), dtype=np.uint64) + self._first)
            if not (most := most - len(parts[-1])):
                break
        self._toggle(taken := np.concatenate(parts))
        return taken

    def put_back(self, seeds: Seeds) -> None:
        self._toggle(seeds)

    def remove(self, seeds: Seeds) -> NDArray[np.intp]:
        """Gives the places among `seeds` of those that it had, each once."""
        offsets, places = np.unique(seeds - self._first, return_index=True)
        inside = offsets < self._count
        had = np.searchsorted(self._edges, offsets[inside].astype(np.int64), "right") % 2 == 1
        self._toggle(seeds[places[inside][had]])
        return places[inside][had]

    def _toggle(self, seeds: Seeds) -> None:
        """A seed's two edges cancel those of its neighbours."""
        offsets = (seeds - self._first).astype(np.int64)
        edges = np.setxor1d(offsets, offsets + 1, assume_unique=True)
        self._edges = np.setxor1d(self._edges, edges, assume_unique=True)


class SeedDealer:
    """A search is known by its `ticket`. Runs come out in the order of their seeds, so stopping at
    any moment favours no short walk. Cores have spent `seconds` on those that they made.
    One call walks up to `lanes` seeds, so those go to one search. A search gets none if its file
    fails `is_the_content`, or once the dealer `is_closed`."""

    def __init__(
        self,
        missing: SeedRanges,
        lanes: int = 1,
        is_the_content: Callable[[str | None], bool] = lambda sha256: True,
    ) -> None:
        self.held, self.seconds, self.last_wanted, self.is_closed = 0, 0.0, 0, False
        # The best assignments by seed, if the series gives them.
        self.assignments: dict[int, bytes] = {}
        self._missing, self._lanes, self._is_the_content = missing, lanes, is_the_content
        self._tickets = itertools.count()
        self._out: dict[int, Seeds] = {}
        self._ended: list[Runs] = []
        self._answer: Result | None = None

    def new_job(
        self,
        request: Request,
        on_result: Callable[[Result], object],
        on_failure: Callable[[str], object],
        reserved: int = 1,
    ) -> Job:
        """Seeds are `reserved` for it, so that slots do not all read a file whose seeds one of
        them could do at once."""
        self.grant(ticket := next(self._tickets), reserved)

        def take_result(result: Result) -> None:
            if not (result.error or self._is_the_content(result.sha256)):
                result.status = "ERROR"
                result.error = f"{request.instance.name}: the file has changed since it was read"
            self.end_search(ticket, result)
            on_result(result)

        def take_failure(cause: str) -> None:
            self.end_search(ticket, None)
            on_failure(cause)

        return Job(request, take_result, take_failure, functools.partial(self.hear, ticket))

    @property
    def needs_a_search(self) -> bool:
        is_blocked = self.held >= _MOST_HELD and self._missing.lowest() != self._frontier()
        return len(self._missing) > 0 and not is_blocked and self._answer is None

    @property
    def is_complete(self) -> bool:
        return self._frontier() is None and not self.held

    def grant(self, ticket: int, count: int) -> Seeds:
        seeds = self._missing.take(count + self._lanes - 1) if self.needs_a_search else NO_SEEDS
        if len(spare := seeds[(count := with_whole_row(seeds, count, self._lanes)) :]):
            self._missing.put_back(spare)
        seeds = seeds[:count]
        assert not len(seeds) or seeds[0] not in self._out.get(ticket, ()), "a seed is dealt once"
        self._out[ticket] = np.concatenate([self._out.get(ticket, NO_SEEDS), seeds])
        return seeds

    def hear(self, ticket: int, message: Done | Wanted) -> Any:
        """What a search has put on its link. Gives the reply."""
        out = self._out[ticket]
        if isinstance(message, Done):
            # A GPU that is dropped may have handed over a walk that it had also reported.
            _, own, places = np.intersect1d(out, message.runs.seeds, return_indices=True)
            self._out[ticket] = np.delete(out, own)
            self._ended.append(message.runs.where(places))
            self.held += len(places)
            self.seconds += message.seconds
            if message.packed is not None:
                seeds = message.runs.seeds.tolist()
                self.assignments.update(zip(seeds, rows_as_bytes(message.packed), strict=True))
            return None
        if self.is_closed or not self._is_the_content(message.sha256):
            return None
        if message.is_new:
            self.grant(ticket, max(message.number - len(out), 0))
            return self._out[ticket]
        self.last_wanted, is_surplus = message.number, np.isin(out, message.surplus)
        self._missing.put_back(out[is_surplus])
        self._out[ticket] = out[~is_surplus]
        return self.grant(ticket, message.number)

    def end_search(self, ticket: int, result: Result | None) -> None:
        """Its unfinished seeds are free again."""
        self._missing.put_back(self._out.pop(ticket))
        if result is not None and result.is_decided:
            self._answer = result

    def _frontier(self) -> int | None:
        """The lowest seed that has not ended."""
        lowest = [int(seeds.min()) for seeds in self._out.values() if len(seeds)]
        return min((s for s in (*lowest, self._missing.lowest()) if s is not None), default=None)

    def take_in_order(self) -> Runs:
        if (answer := self._answer) is not None and not self._out and not self.held:
            seeds, is_solved = self._missing.take(_DECIDED_AT_ONCE), answer.status != "UNSAT"
            count = answer.best_unsat if is_solved else NO_COUNT
            return Runs.of(seeds, is_solved, 0, count, answer.cost or 0)
        frontier = self._frontier()
        lowest = [int(part.seeds[0]) for part in self._ended if len(part.seeds)]  # each is sorted
        if not lowest or (frontier is not None and frontier < min(lowest)):
            return NO_RUNS
        ended = joined(self._ended)
        order = ended.seeds.argsort(kind="stable")
        count = len(order) if frontier is None else int((ended.seeds < frontier).sum())
        self._ended, self.held = [ended.where(order[count:])], len(order) - count
        return ended.where(order[:count])


def rows_as_bytes(packed: NDArray[np.uint8]) -> list[bytes]:
    whole, width = packed.tobytes(), packed.shape[1]
    return np.frombuffer(whole, f"V{width}").tolist() if width else [b""] * len(packed)
