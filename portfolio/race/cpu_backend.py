"""Walkers on CPU threads, which take turns in proportion to their shares."""

import heapq
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from cpu.native.blueprint import State
from cpu.native.loader import Runner, request
from cpu.native.words import signed
from portfolio import machine
from portfolio.errors import FlockError
from portfolio.race.backend import Say
from portfolio.race.problem import Prepared, Problem
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import SeededWalker
from portfolio.walkers.spec import Spec

# Slices grow with the walk, so that a short search overshoots little and a long one calls
# Python seldom. The longest takes about 10 ms while the formula fits in cache.
_FIRST_SLICE = 50_000
_FIRST_TRACED_SLICE = 200
_LONGEST_SLICE = 3_000_000
# A turn lasts long enough to be worth loading the walker's state into cache.
_TURN_FUEL_A_BYTE = 8
_IDLE_SECONDS = 0.005


@dataclass(order=True)
class _QueuedWalker:
    """`virtual_time` is the fuel that it has had, over its share. The lowest goes next."""

    virtual_time: float
    place: int
    walker: SeededWalker = field(compare=False)
    state: State | None = field(default=None, compare=False)
    burnt: int = field(default=0, compare=False)
    this_turn: int = field(default=0, compare=False)


class CpuBackend:
    """No clock decides a turn, so with cached kernels one thread always gives the same winner."""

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
        self.threads = min(threads, len(walkers))
        self.walkers = self.flips = 0
        self.started_at: float | None = None
        self._problem, self._max_flips, self._say = problem, settings.max_flips, say
        self._first_slice = _FIRST_TRACED_SLICE if settings.traced else _FIRST_SLICE
        self._growth = 32 if settings.traced else 4
        self._lock = threading.Lock()
        self._runners: dict[Spec, tuple[Prepared, Runner]] = {}
        self._burnt = 0
        self._referee = referee
        self._ready: list[_QueuedWalker] = []
        self._clock = 0.0
        self._running = 0
        self._starting: Spec | None = None
        self._spare_bytes = machine.TRIFLING_BYTES
        self._measured_memory = self._short_of_memory = False
        self._waiting: dict[tuple[float, Spec], list[_QueuedWalker]] = {}
        for place, walker in sorted(enumerate(walkers), key=lambda pair: pair[1].entry.delay):
            group = walker.entry.delay, walker.entry.spec
            self._waiting.setdefault(group, []).append(_QueuedWalker(0.0, place, walker))

    def advance(self) -> bool:
        self._start_next_spec()
        with self._lock:
            queued = heapq.heappop(self._ready) if self._ready else None
            if queued:
                self._running += 1
                self._clock = queued.virtual_time
            elif not self._waiting:
                return False
        if queued:
            self._give_slice(queued)
        else:
            time.sleep(_IDLE_SECONDS)
        return True

    def _start_next_spec(self) -> None:
        """Bring in the next spec's walkers once it is due and its kernel has been compiled."""
        with self._lock:
            if not self._waiting or self._starting:
                return
            delay, spec = next(iter(self._waiting))
            if self._burnt < delay and (self._ready or self._running):
                return
            self._starting = spec
        try:
            prepared = self._problem.prepare(spec)
            if request(prepared.blueprint.cls).done():
                self._runners[spec] = prepared, Runner(prepared.blueprint)
                with self._lock:
                    for queued in self._waiting.pop((delay, spec), ()):
                        queued.virtual_time = self._clock
                        heapq.heappush(self._ready, queued)
        finally:
            self._starting = None

    def _give_slice(self, queued: _QueuedWalker) -> None:
        prepared, runner = self._runners[queued.walker.entry.spec]
        state = queued.state = queued.state or self._new_state(prepared, queued.walker.seed)
        if state is None:
            with self._lock:
                self._running -= 1
            return
        self.started_at = self.started_at or time.monotonic()
        flips_before = state["flips"]
        state["fuel"] = fuel = min(self._first_slice + queued.burnt // self._growth, _LONGEST_SLICE)
        runner.run(state)
        burnt = fuel - state["fuel"]
        self._account(queued, burnt, prepared.blueprint.state_bytes)
        with self._lock:
            self.flips += state["flips"] - flips_before
        self._referee.review(state, prepared, queued.walker.seed, self.name)
        with self._lock:
            self._running -= 1
            self._burnt += burnt
            if state["fuel"] <= 0:
                heapq.heappush(self._ready, queued)

    def _account(self, queued: _QueuedWalker, burnt: int, state_bytes: int) -> None:
        queued.burnt += burnt
        queued.this_turn += burnt
        if queued.this_turn >= _TURN_FUEL_A_BYTE * state_bytes:
            queued.virtual_time += queued.this_turn / queued.walker.share
            queued.this_turn = 0

    def _new_state(self, prepared: Prepared, seed: int) -> State | None:
        """None if memory is short, and another walker is already running."""
        size = prepared.blueprint.state_bytes
        with self._lock:
            if size > self._spare_bytes and not self._measured_memory:
                self._spare_bytes, self._measured_memory = machine.free_memory() * 3 // 4, True
            if size > self._spare_bytes:
                if self.started_at is None and self._running == 1:
                    raise FlockError(f"a walker needs {size >> 20} MB, more memory than is free")
                if not self._short_of_memory:
                    self._say("warning", "memory is short, so fewer walkers run")
                self._short_of_memory = True
                return None
            self._spare_bytes -= size
            self.walkers += 1
        state = prepared.blueprint.new_state()
        state["seed"] = signed(seed)
        if self._max_flips is not None:
            state["flip_limit"] = self._max_flips
        return state

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        with self._lock:
            self._ready.clear()
            self._waiting.clear()
