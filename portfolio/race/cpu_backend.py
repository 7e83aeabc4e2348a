"""Walkers on CPU threads, which take turns in proportion to their shares."""

import collections
import functools
import heapq
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cpu.assignment import NOTHING_YET
from cpu.native.loader import request
from cpu.restarts import NEVER
from cpu.survey.team import Team
from portfolio import machine
from portfolio.errors import FlockError
from portfolio.race.backend import Activity, Say
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.relief import Relief
from portfolio.race.settings import Settings
from portfolio.race.walks import KernelWalkMaker, Walk, WalkMaker
from portfolio.walkers.lineup import SeededWalker
from portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from cpu.survey.sweeper import Sweeper

# Slices grow with the walk, so that a short search overshoots little and a long one calls
# Python seldom. The longest takes about 10 ms while the formula fits in cache.
_FIRST_SLICE = 50_000
_FIRST_TRACED_SLICE = 200
_LONGEST_SLICE = 3_000_000
_INTERPRETED_SLICE = 10_000
_IDLE_SECONDS = 0.005
# A walker has stalled if its best assignment came in this first part of its fuel.
_EARLY = 1 / 8
# After this part of its patience, a walker that is far behind the leader keeps a part of its share.
_TRIAL, _LAGGARDS_PART = 1 / 32, 1 / 8
_LAG_FACTOR, _LAG_CLAUSES = 3, 10


@dataclass(order=True)
class _QueuedWalker:
    """`virtual_time` is the fuel that it has had, over its share. The lowest goes next."""

    virtual_time: float
    place: int
    walker: SeededWalker = field(compare=False)
    walk: Walk | None = field(default=None, compare=False)
    burnt: int = field(default=0, compare=False)
    this_turn: int = field(default=0, compare=False)
    best_false: int = field(default=NOTHING_YET, compare=False)
    burnt_at_best: int = field(default=0, compare=False)

    def has_stalled(self) -> bool:
        return self.burnt >= self.walker.entry.patience and self.burnt_at_best < _EARLY * self.burnt

    def share(self, leaders_false: int) -> float:
        """Counts on different forms are compared, which the wide margin allows."""
        is_behind = self.best_false > _LAG_FACTOR * leaders_false + _LAG_CLAUSES
        lags = is_behind and self.burnt >= _TRIAL * self.walker.entry.patience
        return self.walker.share * (_LAGGARDS_PART if lags else 1)


class CpuBackend:
    """No clock decides a turn, so with cached kernels one thread always gives the same winner.

    A thread helps with a running survey's sweeps, unless a ready walker is further behind.
    """

    name = "cpu"
    dispensable = False

    def __init__(
        self,
        problem: Problem,
        walkers: Sequence[SeededWalker],
        threads: int,
        settings: Settings,
        referee: Referee,
        say: Say,
    ) -> None:
        self.threads = min(threads, sum(walker.entry.threads for walker in walkers))
        surveys = sum(walker.entry.spec.is_survey for walker in walkers)
        self._threads_a_survey, self._team = -(-threads // max(surveys, 1)), Team()
        self.flips = 0
        self.started_at: float | None = None
        self._problem, self._say = problem, say
        self._flip_limit = NEVER if settings.max_flips is None else settings.max_flips
        # A limit on the search time is for comparing walkers, which Python's pace would spoil.
        self._impatient = settings.search_time is None
        self._first_slice = _FIRST_TRACED_SLICE if settings.traced else _FIRST_SLICE
        self._growth = 32 if settings.traced else 4
        self._lock = threading.Lock()
        self._makers: dict[Spec, WalkMaker] = {}
        self._walkers_of: collections.Counter[Spec] = collections.Counter()
        self._has_begun = bytearray(len(walkers))
        self._flips_of: collections.Counter[Spec] = collections.Counter()
        self._burnt, self._leaders_false = 0, NOTHING_YET
        self._referee = referee
        self._ready: list[_QueuedWalker] = []
        self.reliefs: list[Relief] = []
        self._set_aside: dict[Relief, list[_QueuedWalker]] = collections.defaultdict(list)
        self._clock = 0.0
        self._running: list[_QueuedWalker] = []
        self._starting: Spec | None = None
        self._spare_bytes = machine.TRIFLING_BYTES
        self._measured_memory = self._short_of_memory = False
        self._waiting: dict[tuple[float, Spec], list[_QueuedWalker]] = {}
        for place, walker in sorted(enumerate(walkers), key=lambda pair: pair[1].entry.delay):
            group = walker.entry.delay, walker.entry.spec
            self._waiting.setdefault(group, []).append(_QueuedWalker(0.0, place, walker))

    @property
    def walkers(self) -> int:
        """Without those that a GPU counts."""
        relieved = [relief.places for relief in self.reliefs if relief.is_under_way]
        twice = sum(self._has_begun.count(1, each.start, each.stop) for each in relieved)
        return sum(list(self._walkers_of.values())) - twice

    @property
    def is_done(self) -> bool:
        return not (self._ready or self._running or self._waiting)

    def activities(self) -> list[Activity]:
        with self._lock:
            counts = self._walkers_of.items()
            return [Activity(self.name, s.kind, count, self._flips_of[s]) for s, count in counts]

    def advance(self) -> bool:
        self._start_next_spec()
        with self._lock:
            queued = self._take_next()
            may_help = any(other.walker.entry.threads > 1 for other in self._running)
            if not (queued or self._ready or self._waiting or may_help):
                return False
        if queued:
            self._give_slice(queued)
        else:
            self._team.help(_IDLE_SECONDS)
        return True

    def _take_next(self) -> _QueuedWalker | None:
        if self.reliefs:
            self._follow_reliefs()
        if not self._ready or any(
            other < self._ready[0] and other.walk and other.walk.wants_help
            for other in self._running
        ):
            return None
        queued = heapq.heappop(self._ready)
        self._running.append(queued)
        self._clock = queued.virtual_time
        return queued

    def _follow_reliefs(self) -> None:
        """Set aside the walkers that a GPU runs, and take them up if there is nothing else."""
        for relief in self.reliefs:
            aside, places, is_under_way = (
                self._set_aside[relief],
                relief.places,
                relief.is_under_way,
            )
            if is_under_way and self._ready and self._ready[0].place in places:
                aside += (queued for queued in self._ready if queued.place in places)
                self._ready = sorted(queued for queued in self._ready if queued.place not in places)
            while aside and not (relief.is_done or (is_under_way and self._ready)):
                aside[-1].virtual_time = max(aside[-1].virtual_time, self._clock)
                heapq.heappush(self._ready, aside.pop())

    def _start_next_spec(self) -> None:
        """Bring in the next spec's walkers once it is due and its kernels have been compiled."""
        with self._lock:
            if not self._waiting or self._starting:
                return
            delay, spec = next(iter(self._waiting))
            if self._burnt < delay and (self._ready or self._running):
                return
            self._starting = spec
        try:
            if spec not in self._makers:
                self._makers[spec] = self._maker(spec)
            first, *_ = map(request, self._makers[spec].kernels)
            is_idle = not (self._ready or self._running)
            # A walker that needs more kernels waits for each in its turn.
            if first.done() or (is_idle and self._makers[spec].can_begin):
                with self._lock:
                    for queued in self._waiting.pop((delay, spec), ()):
                        queued.virtual_time = self._clock
                        heapq.heappush(self._ready, queued)
        finally:
            self._starting = None

    def _maker(self, spec: Spec) -> WalkMaker:
        if not spec.is_survey:
            return KernelWalkMaker(self._problem.prepare(spec), self._impatient)
        from portfolio.race.survey_walk import SurveyWalkMaker

        return SurveyWalkMaker(self._problem, spec, self._sweeper_maker(), self._say)

    def _sweeper_maker(self) -> Callable[[], "Sweeper"]:
        from cpu.survey.sweeper import CpuSweeper

        return functools.partial(CpuSweeper, self._team, self._threads_a_survey)

    def _give_slice(self, queued: _QueuedWalker) -> None:
        maker = self._makers[spec := queued.walker.entry.spec]
        walk = queued.walk = queued.walk or self._new_walk(spec, queued.walker.seed)
        if walk is None:
            with self._lock:
                self._running.remove(queued)
            return
        self._has_begun[queued.place] = True
        self.started_at = self.started_at or time.monotonic()
        flips_before = walk.flips
        longest = _INTERPRETED_SLICE if maker.is_interpreting else _LONGEST_SLICE
        fuel = min(self._first_slice + queued.burnt // self._growth, longest)
        burnt = fuel - walk.run(fuel)
        with self._lock:
            self._account(queued, burnt, maker.turn_fuel)
            self.flips += walk.flips - flips_before
            self._flips_of[spec] += walk.flips - flips_before
        self._referee.review(walk, self.name)
        if walk.best_false < queued.best_false:
            queued.best_false, queued.burnt_at_best = walk.best_false, queued.burnt
        with self._lock:
            self._running.remove(queued)
            self._burnt += burnt
            if not spec.is_survey:
                self._leaders_false = min(self._leaders_false, queued.best_false)
            if queued.has_stalled() and self._flip_limit == NEVER:
                queued = _QueuedWalker(queued.virtual_time, queued.place, queued.walker.successor())
                self._spare_bytes += maker.state_bytes
                self._walkers_of[spec] -= 1
            if burnt >= fuel:
                heapq.heappush(self._ready, queued)

    def _account(self, queued: _QueuedWalker, burnt: int, turn_fuel: int) -> None:
        queued.burnt += burnt
        queued.this_turn += burnt
        if queued.this_turn >= turn_fuel:
            queued.virtual_time += queued.this_turn / queued.share(self._leaders_false)
            queued.this_turn = 0

    def _new_walk(self, spec: Spec, seed: int) -> Walk | None:
        """None if memory is short, and another walker is already running."""
        size = self._makers[spec].state_bytes
        with self._lock:
            if size > self._spare_bytes and not self._measured_memory:
                self._spare_bytes, self._measured_memory = self._free_memory() * 3 // 4, True
            if size > self._spare_bytes:
                if self.started_at is None and len(self._running) == 1 and not self._waiting:
                    raise FlockError(f"a walker needs {size >> 20} MB, more memory than is free")
                if not self._short_of_memory:
                    self._say("warning", "memory is short, so fewer walkers run")
                self._short_of_memory = True
                return None
            self._spare_bytes -= size
            self._walkers_of[spec] += 1
        return self._makers[spec].new_walk(seed, self._flip_limit)

    def _free_memory(self) -> int:
        return machine.free_memory()

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        with self._lock:
            self._ready.clear()
            self._set_aside.clear()
            self._waiting.clear()
