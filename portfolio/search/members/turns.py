"""Whose turn it is among the walkers that share threads."""

import collections
import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from flocksat.cpu.walking import UNCOUNTED
from flocksat.portfolio.search.groups.group import Walk
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.walkers.lineup import SeededWalker

# By estimate, this many walkers that share a core are each as fast as one on a GPU.
WALKERS_A_THREAD = 32
# A walker has stalled if its best assignment came in this first part of its fuel.
_EARLY = 1 / 8
# After this part of its patience, a walker that is far behind the leader keeps a part of its share.
_TRIAL, _LAGGARDS_PART = 1 / 32, 1 / 8
_LAG_FACTOR, _LAG_CLAUSES = 3, 10
# A favourite has this many times its share, if its best is from this last part of its fuel.
_FAVOUR, _LATELY = 8, 1 / 4


@dataclass(eq=False)
class Offload:
    """`places` are those of the walkers in the CPU's line-up. The CPU sets them aside, and goes on
    with them if it has nothing else to do or the GPU fails. So it never waits for a GPU."""

    places: range
    members: Sequence[Member]
    has_failed: bool = False

    @property
    def is_under_way(self) -> bool:
        """Not if the GPU has room for only some of them."""
        has_all = sum(member.walkers for member in self.members) == len(self.places)
        return has_all and not self.has_failed and all(member.flips for member in self.members)

    @property
    def is_done(self) -> bool:
        return self.is_under_way and all(member.is_done for member in self.members)


@dataclass(order=True)
class QueuedWalker:
    """`virtual_time` is the fuel that it has had, over its share. The lowest goes next."""

    virtual_time: float
    place: int
    walker: SeededWalker = field(compare=False)
    walk: Walk | None = field(default=None, compare=False)
    burnt: int = field(default=0, compare=False)
    this_turn: int = field(default=0, compare=False)
    best_false: int = field(default=UNCOUNTED, compare=False)
    burnt_at_best: int = field(default=0, compare=False)
    is_favoured: bool = field(default=False, compare=False)

    def has_stalled(self) -> bool:
        return self._patience_used >= 1 and self.burnt_at_best < _EARLY * self.burnt

    @property
    def _patience_used(self) -> float:
        return self.burnt / (self.walker.entry.patience * self.walker.entry.unit)

    def successor(self) -> "QueuedWalker":
        return QueuedWalker(self.virtual_time, self.place, self.walker.successor())

    def share(self, leaders_false: int) -> float:
        """Counts on different forms are compared, which the wide margin allows."""
        if self.is_favoured and self.burnt_at_best > (1 - _LATELY) * self.burnt:
            return self.walker.share * _FAVOUR
        is_behind = self.best_false > _LAG_FACTOR * leaders_false + _LAG_CLAUSES
        is_behind &= self.walker.entry.spec.grouping.is_ranked
        lags = is_behind and self._patience_used >= _TRIAL
        return self.walker.share * (_LAGGARDS_PART if lags else 1)


class Turns:
    """No clock decides a turn. Its owner holds a lock around each call."""

    def __init__(self) -> None:
        self.burnt = 0
        self.running: list[QueuedWalker] = []
        self.offloads: list[Offload] = []
        self._ready: list[QueuedWalker] = []
        self._set_aside: dict[Offload, list[QueuedWalker]] = collections.defaultdict(list)
        self._clock, self._leaders_false = 0.0, UNCOUNTED

    @property
    def has_ready(self) -> bool:
        return bool(self._ready)

    @property
    def is_idle(self) -> bool:
        return not (self._ready or self.running)

    def admit(self, walkers: Iterable[QueuedWalker]) -> None:
        for queued in walkers:
            queued.virtual_time = max(queued.virtual_time, self._clock)
            heapq.heappush(self._ready, queued)

    def take_next(self) -> QueuedWalker | None:
        """None also if a running walker that is further behind has work for this thread."""
        self._follow_offloads()
        if not self._ready or any(
            other < self._ready[0] and other.walk and other.walk.wants_help
            for other in self.running
        ):
            return None
        queued = heapq.heappop(self._ready)
        assert all(other is not queued for other in self.running), "one thread has a walker"
        self.running.append(queued)
        self._clock = queued.virtual_time
        return queued

    def _follow_offloads(self) -> None:
        """Set aside the walkers that a GPU runs, and take them up if there is nothing else."""
        for offload in self.offloads:
            aside, places = self._set_aside[offload], offload.places
            is_offloaded = offload.is_under_way
            if is_offloaded and self._ready and self._ready[0].place in places:
                aside += (queued for queued in self._ready if queued.place in places)
                self._ready = sorted(queued for queued in self._ready if queued.place not in places)
            while aside and not (offload.is_done or (is_offloaded and self._ready)):
                self.admit([aside.pop()])

    def account(self, queued: QueuedWalker, burnt: int, turn_fuel: int, best_false: int) -> None:
        """For a slice that it has had."""
        self.burnt += burnt
        queued.burnt += burnt
        queued.this_turn += burnt
        if queued.this_turn >= turn_fuel:
            queued.virtual_time += queued.this_turn / queued.share(self._leaders_false)
            queued.this_turn = 0
        if best_false < queued.best_false:
            queued.best_false, queued.burnt_at_best = best_false, queued.burnt
        if queued.walker.entry.spec.grouping.is_ranked:
            self._leaders_false = min(self._leaders_false, queued.best_false)

    def end_turn(self, queued: QueuedWalker, going_on: QueuedWalker | None) -> None:
        self.running.remove(queued)
        if going_on:
            heapq.heappush(self._ready, going_on)

    def clear(self) -> None:
        self._ready.clear()
        self._set_aside.clear()
