"""Rank 0's side of many searches: give jobs to idle slots on any rank, and gather the results."""

import collections
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flocksat.portfolio.cluster.packed_result import PackedResult, combine
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.jobs import messages
from flocksat.portfolio.jobs.messages import Hello, Request, Retry
from flocksat.portfolio.jobs.slots import Slot
from flocksat.portfolio.jobs.workers import WorkerPool
from flocksat.portfolio.search.exchange import News
from flocksat.portfolio.search.members.gpu_choice import none_is_used
from flocksat.portfolio.search.result import INTERRUPTED, Result

_NOT_NEEDED = "no run has lasted over a second, or CUDA finds none; `flocksat doctor` tells which"
SlotAddress = tuple[int, int]  # a rank, and one of its slots
# A shorter run would end before a helper had read the file.
_JOIN_AFTER_SECONDS = 0.1
# Open MPI kills its ranks under a second after it has passed on a signal.
_WIND_DOWN_SECONDS = 0.3
NO_SLOTS = "no GPU is left"


class Roster:
    """The ranks as they have introduced themselves. It warns once of GPUs granted in vain."""

    def __init__(self, ranks: int, warn: Callable[[str], None]) -> None:
        self._ranks, self._hellos, self._say = ranks, list[Hello](), warn
        self._has_warned = self._has_had_runs = self._has_used_gpus = False

    @property
    def is_complete(self) -> bool:
        return len(self._hellos) == self._ranks

    def add(self, hello: Hello) -> None:
        self._hellos.append(hello)
        where = f" on {hello.host}" * (self._ranks > 1)
        if hello.gpu_obstacle:
            self._warn(none_is_used(hello.gpu_obstacle, where))

    def note_run(self, has_used_gpus: bool) -> None:
        self._has_had_runs = True
        self._has_used_gpus |= has_used_gpus

    def warn_of_unused_gpus(self) -> None:
        is_granted = any(hello.is_granted_gpus for hello in self._hellos)
        if is_granted and self._has_had_runs and not self._has_used_gpus:
            self._warn(none_is_used(_NOT_NEEDED))

    def _warn(self, text: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._say(text)

    def summary(self) -> str:
        counts = {
            "rank": self._ranks,
            "host": len({hello.host for hello in self._hellos}),
            "slot": sum(hello.slots for hello in self._hellos),
            "GPU": len({(hello.host, gpu) for hello in self._hellos for gpu in hello.gpus}),
        }
        return ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())


class InHand(NamedTuple):
    name: str
    seed: int
    seconds: float


@dataclass(eq=False)
class Job:
    """A request, and what rank 0 does with its outcome. A search that the machine has spoilt is
    done again, and only if that cannot help is `on_failure` told the cause. One that is cut short
    calls neither. `hear` is given what a series puts on its link, and gives the reply."""

    request: Request
    on_result: Callable[[Result], object]
    on_failure: Callable[[str], object]
    hear: Callable[[Any], Any] = lambda message: None
    retries: int = 0


@dataclass(eq=False)
class _Run:
    job: Job
    owner: SlotAddress
    began: float = field(default_factory=time.monotonic)
    working: set[SlotAddress] = field(default_factory=set)
    joined: set[SlotAddress] = field(default_factory=set)
    results: dict[SlotAddress, PackedResult] = field(default_factory=dict)
    sha256: str | None = None
    closing: bool = False
    retry: Retry | None = None
    news: News | None = None


class Dispatcher:
    """With `join`, slots that find the queue empty help the runs that are still going."""

    def __init__(
        self, world: World, slots: Sequence[Slot], warn: Callable[[str], None], join: bool = False
    ) -> None:
        self._world, self._pool, self._join = world, WorkerPool(world, slots), join
        self.warn, self.roster = warn, Roster(world.size, warn)
        self._queue: collections.deque[Job] = collections.deque()
        self._idle: list[SlotAddress] = []
        self._assigned: dict[SlotAddress, _Run] = {}
        self._runs: list[_Run] = []
        self._next_join, self.slots_left = 0.0, 0
        self._is_winding_down = self.a_rank_is_signalled = False

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._runs)

    @property
    def room(self) -> int:
        """The idle slots for which no job waits."""
        return len(self._idle) - len(self._queue)

    @property
    def is_out_of_slots(self) -> bool:
        return self.roster.is_complete and not self.slots_left

    def in_hand(self) -> list[InHand]:
        now, requests = time.monotonic(), ((run, run.job.request) for run in self._runs)
        return [InHand(each.instance.name, each.seed, now - run.began) for run, each in requests]

    def muster(self, interrupted: Callable[[], bool]) -> bool:
        """Before any job is added: wait for every rank. False on a signal."""
        while not (self.roster.is_complete or interrupted() or self.a_rank_is_signalled):
            self.step()
        return self.roster.is_complete

    def add(self, job: Job) -> None:
        self._is_winding_down = False
        self._queue.append(job)

    def wind_down(self) -> None:
        """Start nothing more, and stop what is running. Answers already found still arrive."""
        self._queue.clear()
        self._is_winding_down = True
        for run in self._runs:
            self._close(run)

    def finish(self) -> None:
        """Wind down, and take the results that come in the short time that is left."""
        self.wind_down()
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        while self.busy and time.monotonic() < deadline:
            self.step()
        self.roster.warn_of_unused_gpus()

    def step(self) -> None:
        """Handle one message, or pause."""
        ended = None
        self._assign_idle_slots()  # or a job that has just been added would wait out the pause
        if (received := self._world.receive()) and not self._pool.obey(received[1]):
            ended = self._hear(*received)
        self._assign_idle_slots()  # so that no slot waits while a result is written
        if ended:
            self._conclude(ended)
        while self.is_out_of_slots and self._queue:
            self._queue.popleft().on_failure(NO_SLOTS)

    def _hear(self, rank: int, message: Any) -> _Run | None:
        """Gives a run that has ended."""
        match message:
            case messages.Hello(slots):
                self.roster.add(message)
                self.slots_left += slots
                self._idle += [(rank, slot) for slot in range(slots)]
            case messages.Idle(slot):
                self._idle.append((rank, slot))
            case messages.Lost():
                self.slots_left -= 1
            case messages.Notice(text):
                self.warn(f"rank {rank}: {text}" if rank else text)
            case messages.Signalled():
                self.a_rank_is_signalled = True
            case messages.Read(slot, sha256):
                self._assigned[rank, slot].sha256 = sha256
            case messages.Told(slot, told, wants_reply):
                reply = self._assigned[rank, slot].job.hear(told)
                if wants_reply:
                    self._world.send(rank, messages.Reply(slot, reply))
            case messages.Improved(slot, sha256, news):
                self._pass_on((rank, slot), sha256, news)
            case messages.Ended(slot, packed, retry, is_idle):
                self._idle += [(rank, slot)] * is_idle
                return self._take_result((rank, slot), packed, retry)
        return None

    def _pass_on(self, sender: SlotAddress, sha256: str | None, news: News) -> None:
        run = self._assigned[sender]
        if sha256 == run.sha256 and (run.news is None or news.cost < run.news.cost):
            run.news = news
            for rank, slot in run.working - {sender}:
                self._world.send(rank, messages.Heard(slot, sha256, news))

    def _take_result(
        self, slot: SlotAddress, packed: PackedResult, retry: Retry | None
    ) -> _Run | None:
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
        return run

    def _conclude(self, run: _Run) -> None:
        job, name = run.job, run.job.request.instance.name
        if not run.retry:
            result = combine(run.results[run.owner].result, [*run.results.values()])
            result.helpers, result.path = len(run.joined) - 1, job.request.instance.path
            if result.reason != INTERRUPTED:
                job.on_result(result)
        elif job.retries >= run.retry.retries:
            job.on_failure(f"{name}: {run.retry.cause.removeprefix(f'{name}: ')}")
        elif not self._is_winding_down:
            self._queue.appendleft(job)
            if math.isfinite(run.retry.retries):
                job.retries += 1
                self.warn(f"{name}: {run.retry.cause}; the run is done again")

    def _close(self, run: _Run) -> None:
        if not run.closing:
            run.closing = True
            for rank, slot in run.working:
                self._world.send(rank, messages.Cancel(slot))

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
        assert slot not in self._assigned, "a slot works on one run at a time"
        self._world.send(slot[0], messages.Start(slot[1], run.job.request, len(run.joined)))
        for rank, number in (run.owner, slot) if run.owner in run.working else ():
            self._world.send(rank, messages.Heard(number, run.sha256, run.news))
        self._assigned[slot] = run
        run.working.add(slot)
        run.joined.add(slot)


def run_jobs(
    dispatcher: Dispatcher,
    offer_work: Callable[[], bool],
    must_stop: Callable[[], bool],
    spare: int = 0,
) -> None:
    """The one loop of batches, studies, samples and tunings. `offer_work` is called while slots
    are idle, or fewer than `spare` jobs wait: it adds a job, or answers False. The loop ends when
    all jobs have, and also on a signal or the loss of all slots. `must_stop` is asked often, and
    ends it without stopping the jobs in hand."""
    while not (must_stop() or dispatcher.a_rank_is_signalled or dispatcher.is_out_of_slots):
        if (dispatcher.room + spare > 0 or not dispatcher.busy) and offer_work():
            continue
        if not dispatcher.busy:
            return
        dispatcher.step()
