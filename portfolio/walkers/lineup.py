"""Deal walkers and seeds round the entries of a portfolio."""

import collections
import hashlib
import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.walkers.spec import Spec

# A walker's seed comes from its index, so no two may share one. Each search of a formula, by a rank
# or a helper, has its own range of indices. So has each backend that chooses its number of walkers.
INDICES_A_BACKEND = 1 << 24
INDICES_A_SEARCH = INDICES_A_BACKEND << 8
_SUCCESSOR = -1


def fuel_unit(clauses: Clauses) -> float:
    """Preparing a walker, and its descent, take time in proportion to the formula's size."""
    return math.hypot(1e6, 20 * len(clauses.literals))


class Entry(NamedTuple):
    """A line of a portfolio. docs/walkers.md explains the first four fields.

    A search sets the rest. A walker can use up to `threads`. One that `is_passing` may end while
    the search goes on, so threads must not depend on it. `unit` is the formula's `fuel_unit`.
    """

    spec: Spec
    share: float = 1.0
    after: float = 0.0
    patience: float = math.inf
    threads: int = 1
    is_passing: bool = False
    unit: float = 1.0

    @property
    def delay(self) -> float:
        return self.after * self.unit


class SeededWalker(NamedTuple):
    """The walkers of an entry that one call advances: `lanes` of them, with the seeds from `seed`
    on. They have their part of the entry's share. `place` is the first one's in the line-up."""

    entry: Entry
    seed: int
    share: float
    place: int = 0
    lanes: int = 1

    def successor(self) -> "SeededWalker":
        """Another start, which gets twice as long, so that no walk is too long to be tried."""
        entry = self.entry._replace(patience=2 * self.entry.patience)
        return self._replace(entry=entry, seed=first_seed(entry, self.lanes, self.seed, _SUCCESSOR))


def walker_seed(seed: int, index: int) -> int:
    """Walker 0 has the run's seed. The others' fit in 53 bits, so any JSON reader keeps them."""
    if index == 0:
        return seed
    return _hashed(seed, index)


def _hashed(seed: int, index: int) -> int:
    digest = hashlib.blake2b(f"{seed} {index}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 11


def first_seed(entry: Entry, lanes: int, seed: int, index: int) -> int:
    """Several lanes begin a group of their own, so that runs with neighbouring seeds differ."""
    if lanes == 1:
        return walker_seed(seed, index)
    return _hashed(seed, index) & -entry.spec.grouping.gpu_lanes


def portion(count: int, place: int, places: int) -> range:
    """Consecutive parts of `range(count)`; the first places get the larger ones."""
    return range(-(-count * place // places), -(-count * (place + 1) // places))


def deal(entries: Sequence[Entry], count: int) -> list[Entry]:
    """One walker for each entry in turn, then each next one where the share a thread is largest."""
    dealt = list(entries[:count])
    shares = [entry.share / entry.threads for entry in entries]
    queue = [(-share, place, 1) for place, share in enumerate(shares)]
    heapq.heapify(queue)
    while len(dealt) < count:
        _, place, walkers = queue[0]
        dealt.append(entries[place])
        heapq.heapreplace(queue, (-shares[place] / (walkers + 1), place, walkers + 1))
    return dealt


def walkers_to_fill(entries: Sequence[Entry], threads: int) -> int:
    """Enough walkers for every entry to get its share of `threads`, from the very start."""
    total = sum(entry.share for entry in entries)
    count = max(threads // max(entry.threads for entry in entries), len(entries))
    if any(entry.is_passing for entry in entries):
        while sum(not entry.is_passing for entry in deal(entries, count)) < threads:
            count += 1 + count // 16
        return count
    while True:
        dealt = deal(entries, count)
        walkers = collections.Counter(dealt)
        # A quarter more than its walkers can use is not worth another walker.
        fair = all(e.share / total * threads <= 1.25 * n * e.threads for e, n in walkers.items())
        if fair and sum(entry.threads for entry in dealt if not entry.delay) >= threads:
            return count
        if count >= 2 * threads + len(entries):
            return count
        count += 1


def seeded_walkers(
    entries: Sequence[Entry],
    seed: int,
    indices: range,
    is_counted: bool = False,
    on_gpu: bool = False,
    cut: int = 0,
) -> list[SeededWalker]:
    """With these global indices. An index stands for as many lanes as one call advances, unless
    the user has counted the walkers. Those are packed into lanes, but never across the place
    `cut`."""
    first = indices.start % INDICES_A_BACKEND
    groups: list[list[Any]] = []
    filling: dict[tuple[Entry, bool], list[Any]] = {}
    for place, entry in enumerate(deal(entries, first + len(indices))[first:]):
        most = entry.spec.grouping.gpu_lanes if on_gpu else entry.spec.grouping.lanes
        group = filling.get((entry, place < cut)) if most > 1 else None
        if group and group[2] < most:
            group[2] += 1
        else:
            groups.append([entry, place, 1 if is_counted else most])
            filling[entry, place < cut] = groups[-1]
    calls = collections.Counter(group[0] for group in groups)
    listings = collections.Counter(entries)
    return [
        SeededWalker(
            entry,
            first_seed(entry, lanes, seed, indices[place]),
            entry.share * listings[entry] / calls[entry],
            place,
            lanes,
        )
        for entry, place, lanes in groups
    ]
