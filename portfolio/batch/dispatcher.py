"""Rank 0's side of a batch: give runs to idle slots, on any rank, and gather their results."""

import collections
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from portfolio.batch.workers import Cancel, Ended, Idle, Read, Signalled, Start, Task, WorkerPool
from portfolio.cluster.packed_result import PackedResult, combine, is_decided
from portfolio.cluster.world import World
from portfolio.race.ending import INTERRUPTED
from portfolio.race.result import Result

SlotAddress = tuple[int, int]  # a rank, and one of its slots
# A shorter run would end before a helper had read the file.
_JOIN_AFTER_SECONDS = 0.1


class InHand(NamedTuple):
    name: str
    seed: int
    seconds: float


@dataclass(eq=False)
class _Run:
    task: Task
    owner: SlotAddress
    began: float = field(default_factory=time.monotonic)
    working: set[SlotAddress] = field(default_factory=set)
    joined: set[SlotAddress] = field(default_factory=set)
    results: dict[SlotAddress, PackedResult] = field(default_factory=dict)
    sha256: str | None = None
    closing: bool = False


class Dispatcher:
    """With `join`, slots that find the queue empty help the runs that are still going."""

    def __init__(self, world: World, pool: WorkerPool, join: bool) -> None:
        self._world, self._pool, self._join = world, pool, join
        self._queue: collections.deque[Task] = collections.deque()
        self._idle: list[SlotAddress] = []
        self._assigned: dict[SlotAddress, _Run] = {}
        self._runs: list[_Run] = []
        self._next_join = 0.0
        self.a_rank_is_signalled = False

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._runs)

    @property
    def wants_work(self) -> bool:
        return len(self._idle) > len(self._queue)

    def in_hand(self) -> list[InHand]:
        now = time.monotonic()
        return [InHand(r.task.instance.name, r.task.seed, now - r.began) for r in self._runs]

    def add(self, tasks: Iterable[Task]) -> None:
        self._queue.extend(tasks)

    def wind_down(self) -> None:
        """Start nothing more, and stop what is running. Answers already found still arrive."""
        self._queue.clear()
        for run in self._runs:
            self._close(run)

    def step(self) -> tuple[Task, Result] | None:
        """Handle one message, or pause. Gives a run that has ended, unless it was cut short."""
        finished = None
        if (received := self._world.receive()) and not self._pool.obey(received[1]):
            rank, message = received
            if isinstance(message, Idle | Ended):
                self._idle.append((rank, message.slot))
            self.a_rank_is_signalled |= isinstance(message, Signalled)
            if isinstance(message, Read):
                self._assigned[rank, message.slot].sha256 = message.sha256
            if isinstance(message, Ended):
                finished = self._hear((rank, message.slot), message.packed)
        self._assign_idle_slots()
        return finished

    def _hear(self, slot: SlotAddress, packed: PackedResult) -> tuple[Task, Result] | None:
        run = self._assigned.pop(slot)
        run.working.remove(slot)
        # A helper that has read other bytes under the same name was solving another formula.
        if slot == run.owner or packed.result.sha256 == run.sha256:
            run.results[slot] = packed
            if slot == run.owner or is_decided(packed.result):
                self._close(run)
        if run.working:
            return None
        self._runs.remove(run)
        result = combine(run.results[run.owner].result, list(run.results.values()))
        result.helpers, result.path = len(run.joined) - 1, run.task.instance.path
        return None if result.reason == INTERRUPTED else (run.task, result)

    def _close(self, run: _Run) -> None:
        if not run.closing:
            run.closing = True
            for rank, slot in run.working:
                self._world.send(rank, Cancel(slot))

    def _assign_idle_slots(self) -> None:
        while self._idle and self._queue:
            self._runs.append(_Run(self._queue.popleft(), self._idle.pop(0)))
            self._assign(self._runs[-1].owner, self._runs[-1])
        now = time.monotonic()
        if self._join and self._idle and now > self._next_join:
            self._next_join = now + _JOIN_AFTER_SECONDS / 2
            open_to_help = [run for run in self._runs if run.sha256 and not run.closing]
            ripe = [run for run in open_to_help if now - run.began > _JOIN_AFTER_SECONDS]
            for slot in list(self._idle):
                if choices := [run for run in ripe if slot not in run.joined]:
                    self._idle.remove(slot)
                    self._assign(slot, min(choices, key=lambda run: len(run.working)))

    def _assign(self, slot: SlotAddress, run: _Run) -> None:
        self._world.send(slot[0], Start(slot[1], run.task, len(run.joined)))
        self._assigned[slot] = run
        run.working.add(slot)
        run.joined.add(slot)
