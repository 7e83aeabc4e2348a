"""Which walkers a GPU has yet to start, and their seeds."""

import collections
from collections.abc import Sequence

from flocksat.portfolio.walkers.lineup import Entry, SeededWalker, deal, first_seed, seeded_walkers


class GpuLineup:
    """With a `count` the walkers are known beforehand. Without, a group takes as many as fit.

    `surveys` are not launched in groups, but the groups leave them their share of the device.
    """

    def __init__(
        self, entries: Sequence[Entry], seed: int, first_index: int, count: int | None
    ) -> None:
        if count is None:
            surveys = [entry for entry in entries if entry.spec.grouping.has_team]
            indices = range(first_index, first_index + len(surveys))
            known = seeded_walkers(surveys, seed, indices)
        else:
            indices = range(first_index, first_index + count)
            known = seeded_walkers(entries, seed, indices, is_counted=True, on_gpu=True)
            entries = list(dict.fromkeys(walker.entry for walker in known))
        self.surveys = [walker for walker in known if walker.entry.spec.grouping.has_team]
        self._seed, self._next_index = seed, first_index + len(self.surveys)
        self._known: dict[Entry, list[SeededWalker]] = collections.defaultdict(list)
        for walker in known:
            self._known[walker.entry].append(walker)
        walks = (entry for entry in entries if not entry.spec.grouping.has_team)
        self.waiting = sorted(walks, key=lambda entry: entry.delay)
        self.needs_full_lists: set[Entry] = set()
        self._total_share = _share(entries)

    def part_of_device(self, members: Sequence[Entry]) -> float:
        return _share(members) / self._total_share

    def part_of_waiting(self, members: Sequence[Entry]) -> float:
        return _share(members) / _share(self.waiting)

    def wanted(self, members: Sequence[Entry]) -> int | None:
        return sum(len(self._known[entry]) for entry in set(members)) or None

    def deal(self, members: Sequence[Entry], count: int) -> list[SeededWalker]:
        """One for each warp, or each thread."""
        if given := [walker for entry in dict.fromkeys(members) for walker in self._known[entry]]:
            return given[:count]
        lanes = members[0].spec.grouping.gpu_lanes
        return [
            SeededWalker(entry, first_seed(entry, lanes, self._seed, index), entry.share, 0, lanes)
            for index, entry in enumerate(deal(members, count), self._next_index)
        ]

    def remove(self, members: Sequence[Entry], started: int) -> None:
        self.waiting = [entry for entry in self.waiting if entry not in members]
        self._next_index += started

    def start_again(self, walkers: Sequence[SeededWalker]) -> None:
        """The same walkers, with lists of the full size."""
        members = list(dict.fromkeys(walker.entry for walker in walkers))
        for entry in members:
            self._known[entry] = [walker for walker in walkers if walker.entry == entry]
        self.needs_full_lists.update(members)
        self.waiting = [*members, *self.waiting]


def _share(entries: Sequence[Entry]) -> float:
    return sum(entry.share for entry in entries)
