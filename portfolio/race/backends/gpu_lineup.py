"""Which walkers a GPU has yet to start, and their seeds."""

import collections
from collections.abc import Sequence

from portfolio.walkers.lineup import Entry, deal, seeded_walkers, walker_seed


class GpuLineup:
    """With a `count` the walkers are known beforehand. Without, a group takes as many as fit.

    `surveys` are not launched in groups, but the groups leave them their share of the device.
    """

    def __init__(
        self, entries: Sequence[Entry], seed: int, first_index: int, count: int | None
    ) -> None:
        if count is None:
            surveys = [entry for entry in entries if entry.spec.algorithm.sweeps]
            indices = range(first_index, first_index + len(surveys))
            known = seeded_walkers(surveys, seed, indices)
        else:
            known = seeded_walkers(entries, seed, range(first_index, first_index + count))
            entries = list(dict.fromkeys(walker.entry for walker in known))
        self.surveys = [walker for walker in known if walker.entry.spec.algorithm.sweeps]
        self._seed, self._next_index = seed, first_index + len(self.surveys)
        self._seeds: dict[Entry, list[int]] = collections.defaultdict(list)
        for walker in known:
            self._seeds[walker.entry].append(walker.seed)
        walks = (entry for entry in entries if not entry.spec.algorithm.sweeps)
        self.waiting = sorted(walks, key=lambda entry: entry.delay)
        self.needs_full_lists: set[Entry] = set()
        self._total_share = _share(entries)

    def part_of_device(self, members: Sequence[Entry]) -> float:
        return _share(members) / self._total_share

    def part_of_waiting(self, members: Sequence[Entry]) -> float:
        return _share(members) / _share(self.waiting)

    def wanted(self, members: Sequence[Entry]) -> int | None:
        return sum(len(self._seeds[entry]) for entry in set(members)) or None

    def deal(self, members: Sequence[Entry], count: int) -> list[tuple[Entry, int]]:
        """Each walker's entry and seed."""
        given = [(entry, seed) for entry in dict.fromkeys(members) for seed in self._seeds[entry]]
        if given:
            return given[:count]
        indices = range(self._next_index, self._next_index + count)
        seeds = (walker_seed(self._seed, index) for index in indices)
        return list(zip(deal(members, count), seeds, strict=True))

    def remove(self, members: Sequence[Entry], started: int) -> None:
        self.waiting = [entry for entry in self.waiting if entry not in members]
        self._next_index += started

    def start_again(self, walkers: Sequence[tuple[Entry, int]]) -> None:
        """The same walkers, with lists of the full size."""
        members = list(dict.fromkeys(entry for entry, _ in walkers))
        for entry in members:
            self._seeds[entry] = [seed for its_entry, seed in walkers if its_entry == entry]
        self.needs_full_lists.update(members)
        self.waiting = [*members, *self.waiting]


def _share(entries: Sequence[Entry]) -> float:
    return sum(entry.share for entry in entries)
