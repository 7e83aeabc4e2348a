"""One walker's seeds on one formula, as rank 0 deals them out and gathers their runs."""

from typing import Any

import numpy as np

from flocksat.cpu.feed import NO_SEEDS, Seeds, with_whole_row
from flocksat.portfolio.jobs.seed_ranges import SeedRanges
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import NO_COUNT, NO_RUNS, Done, Runs, Wanted, joined

# While a long walk holds up this many later ones, no more are begun.
_MOST_HELD = 1 << 21
_DECIDED_AT_ONCE = 1 << 16


class SeedDealer:
    """A search is known by its `ticket`. Runs come out in the order of their seeds, so stopping at
    any moment favours no short walk. Cores have spent `seconds` on those that they made.
    One call walks up to `lanes` seeds, so those go to one search."""

    def __init__(self, missing: SeedRanges, lanes: int = 1) -> None:
        self.held, self.seconds = 0, 0.0
        self._missing, self._lanes = missing, lanes
        self._out: dict[int, Seeds] = {}
        self._ended: list[Runs] = []
        self._cost_without_a_walk: int | None = None

    @property
    def needs_a_search(self) -> bool:
        is_blocked = self.held >= _MOST_HELD and self._missing.lowest() != self._frontier()
        return len(self._missing) > 0 and not is_blocked and self._cost_without_a_walk is None

    @property
    def is_complete(self) -> bool:
        return self._frontier() is None and not self.held

    def grant(self, ticket: int, count: int) -> Seeds:
        seeds = self._missing.take(count + self._lanes - 1) if self.needs_a_search else NO_SEEDS
        if len(spare := seeds[(count := with_whole_row(seeds, count, self._lanes)) :]):
            self._missing.put_back(spare)
        seeds = seeds[:count]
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
            return None
        if message.is_new:
            self.grant(ticket, max(message.number - len(out), 0))
            return self._out[ticket]
        is_surplus = np.isin(out, message.surplus)
        self._missing.put_back(out[is_surplus])
        self._out[ticket] = out[~is_surplus]
        return self.grant(ticket, message.number)

    def end_search(self, ticket: int, result: Result | None) -> None:
        """Its unfinished seeds are free again."""
        self._missing.put_back(self._out.pop(ticket))
        if result is not None and result.is_decided:
            self._cost_without_a_walk = 0 if result.status == "SAT" else NO_COUNT

    def _frontier(self) -> int | None:
        """The lowest seed that has not ended."""
        lowest = [int(seeds.min()) for seeds in self._out.values() if len(seeds)]
        return min((s for s in (*lowest, self._missing.lowest()) if s is not None), default=None)

    def take_in_order(self) -> Runs:
        if self._cost_without_a_walk is not None and not self._out and not self.held:
            seeds = self._missing.take(_DECIDED_AT_ONCE)
            zeros = np.zeros(len(seeds), np.int64)
            return Runs(seeds, zeros, zeros + self._cost_without_a_walk)
        frontier = self._frontier()
        lowest = [int(part.seeds[0]) for part in self._ended if len(part.seeds)]  # each is sorted
        if not lowest or (frontier is not None and frontier < min(lowest)):
            return NO_RUNS
        ended = joined(self._ended)
        order = ended.seeds.argsort(kind="stable")
        count = len(order) if frontier is None else int((ended.seeds < frontier).sum())
        self._ended, self.held = [ended.where(order[count:])], len(order) - count
        return ended.where(order[:count])
