"""Rank 0's side of a batch: give runs to idle slots, on any rank, and gather their results."""

import collections
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flocksat.portfolio.cluster.packed_result import PackedResult, combine
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.jobs.messages import (
    Cancel,
    Ended,
    Hello,
    Idle,
    Lost,
    Notice,
    Read,
    Reply,
    Request,
    Retry,
    Signalled,
    Start,
    Told,
)
from flocksat.portfolio.jobs.roster import Roster
from flocksat.portfolio.jobs.workers import WorkerPool
from flocksat.portfolio.search.ending import INTERRUPTED
from flocksat.portfolio.search.result import Result

SlotAddress = tuple[int, int]  # a rank, and one of its slots
# A shorter run would end before a helper had read the file.
_JOIN_AFTER_SECONDS = 0.1
# Open MPI kills its ranks under a second after it has passed on a signal.
_WIND_DOWN_SECONDS = 0.3
NO_SLOTS = "no GPU is left"


class InHand(NamedTuple):
    name: str
    seed: int
    seconds: float


@dataclass(eq=False)
class _Run:
    task: Request
    owner: SlotAddress
    began: float = field(default_factory=time.monotonic)
    working: set[SlotAddress] = field(default_factory=set)
    joined: set[SlotAddress] = field(default_factory=set)
    results: dict[SlotAddress, PackedResult] = field(default_factory=dict)
    sha256: str | None = None
    closing: bool = False
    retry: Retry | None = None


class Dispatcher:
    """With `join`, slots that find the queue empty help the runs that are still going.

    A run that the machine has spoilt is done again. If that cannot help, it is added to `undone`,
    with the cause. `notices` are warnings for the caller to take and show. `listen` is given a
    task and what its search has put on its link, and gives the reply.
    """

    def __init__(self, world: World, pool: WorkerPool, join: bool) -> None:
        self._world, self._pool, self._join = world, pool, join
        self._queue: collections.deque[Request] = collections.deque()
        self._idle: list[SlotAddress] = []
        self._assigned: dict[SlotAddress, _Run] = {}
        self._runs: list[_Run] = []
        self._next_join = 0.0
        self.roster, self._slots_left = Roster(world.size), 0
        self._is_winding_down = False
        self.a_rank_is_signalled = False
        self.listen: Callable[[Request, Any], Any] = lambda task, message: None
        self.undone: list[tuple[Request, str]] = []
        self.notices: collections.deque[str] = collections.deque()

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._runs)

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def wants_work(self) -> bool:
        return len(self._idle) > len(self._queue)

    @property
    def is_out_of_slots(self) -> bool:
        return self.roster.is_complete and not self._slots_left

    def in_hand(self) -> list[InHand]:
        now = time.monotonic()
        return [InHand(r.task.instance.name, r.task.seed, now - r.began) for r in self._runs]

    def muster(self, interrupted: Callable[[], bool]) -> bool:
        """Before any task is added: wait for every rank. False on a signal."""
        while not (self.roster.is_complete or interrupted() or self.a_rank_is_signalled):
            self.step()
        return self.roster.is_complete

    def add(self, tasks: Iterable[Request]) -> None:
        self._is_winding_down = False
        self._queue.extend(tasks)

    def wind_down(self) -> None:
        """Start nothing more, and stop what is running. Answers already found still arrive."""
        self._queue.clear()
        self._is_winding_down = True
        for run in self._runs:
            self._close(run)

    def last_steps(self) -> Iterator[tuple[Request, Result]]:
        """Wind down, and give the runs that end in the short time that is left."""
        self.wind_down()
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        while self.busy and time.monotonic() < deadline:
            if finished := self.step():
                yield finished
        self.notices += self.roster.last_warnings()

    def step(self) -> tuple[Request, Result] | None:
        """Handle one message, or pause. Gives a run that has ended, unless it was cut short."""
        finished = None
        self._assign_idle_slots()  # or a task that has just been added would wait out the pause
        if (received := self._world.receive()) and not self._pool.obey(received[1]):
            finished = self._hear(*received)
        self._assign_idle_slots()
        if self.is_out_of_slots:
            self.undone += [(task, NO_SLOTS) for task in self._queue]
            self._queue.clear()
        return finished

    def _hear(self, rank: int, message: Any) -> tuple[Request, Result] | None:
        match message:
            case Hello(slots):
                self.notices += self.roster.add(message)
                self._slots_left += slots
                self._idle += [(rank, slot) for slot in range(slots)]
            case Idle(slot):
                self._idle.append((rank, slot))
            case Lost():
                self._slots_left -= 1
            case Notice(text):
                self.notices.append(f"rank {rank}: {text}" if rank else text)
            case Signalled():
                self.a_rank_is_signalled = True
            case Read(slot, sha256):
                self._assigned[rank, slot].sha256 = sha256
            case Told(slot, told, wants_reply):
                reply = self.listen(self._assigned[rank, slot].task, told)
                if wants_reply:
                    self._world.send(rank, Reply(slot, reply))
            case Ended(slot, packed, retry, is_idle):
                self._idle += [(rank, slot)] * is_idle
                return self._take_result((rank, slot), packed, retry)
        return None

    def _take_result(
        self, slot: SlotAddress, packed: PackedResult, retry: Retry | None
    ) -> tuple[Request, Result] | None:
        run = self._assigned.pop(slot)
        run.retry = retry if slot == run.owner else run.retry
        run.working.remove(slot)
        self.roster.note_run(bool(packed.result.gpu_walkers))
        # A helper that has read other bytes under the same name was solving another formula.
        if slot == run.owner or packed.result.sha256 == run.sha256:
            run.results[slot] = packed
            if slot == run.owner or packed.result.is_decided:
                self._close(run)
        if run.working:
            return None
        self._runs.remove(run)
        if run.retry:
            self._put_off(run.task, run.retry)
            return None
        result = combine(self._pool.goal, run.results[run.owner].result, [*run.results.values()])
        result.helpers, result.path = len(run.joined) - 1, run.task.instance.path
        return None if result.reason == INTERRUPTED else (run.task, result)

    def _put_off(self, task: Request, retry: Retry) -> None:
        name, cause = task.instance.name, retry.cause
        if task.retries >= retry.retries:
            self.undone.append(
                (task, cause if cause.startswith(f"{name}: ") else f"{name}: {cause}")
            )
        elif not self._is_winding_down:
            is_counted = math.isfinite(retry.retries)
            self._queue.appendleft(task._replace(retries=task.retries + is_counted))
            self.notices += [f"{name}: {cause}; the run is done again"] * is_counted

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
