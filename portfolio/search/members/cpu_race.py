"""Walkers that race on the host's threads, a slice at a time."""

import collections
import contextlib
import threading
import time
from collections.abc import Iterator, Sequence

from flocksat.portfolio.search.groups.group import Walk
from flocksat.portfolio.search.member import Activity, Member
from flocksat.portfolio.search.members.arrivals import Arrivals
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.members.sites import Site
from flocksat.portfolio.search.members.turns import QueuedWalker, Turns
from flocksat.portfolio.walkers.lineup import SeededWalker
from flocksat.portfolio.walkers.spec import Spec

# Slices grow with the walk, so that a short search overshoots little and a long one calls
# Python seldom. The longest takes about 10 ms while the formula fits in cache.
_FIRST_SLICE_AND_GROWTH, _WHEN_TRACED = (50_000, 4), (200, 32)
_LONGEST_SLICE = 3_000_000
_INTERPRETED_SLICE = 10_000
_IDLE_SECONDS, _LONGEST_WAIT_FOR_A_THREAD = 0.005, 1.0


class CpuRace(Member):
    """With cached kernels one thread always gives the same winner.

    A thread helps with a running survey's sweeps, unless a ready walker is further behind.
    """

    def __init__(
        self, site: Site, walkers: Sequence[SeededWalker], threads: int, context: Context
    ) -> None:
        settings, referee, _ = context
        self.name, self.dispensable = site.origin.name, site.dispensable
        self.threads = min(threads, sum(walker.entry.threads for walker in walkers))
        self.turns = Turns()
        self._site, self._settings, self._referee = site, settings, referee
        self._lock = threading.Lock()
        # A limit on the search time is for comparing walkers, which Python's pace would spoil.
        question, impatient = referee.question, settings.search_time is None
        self._arrivals = Arrivals(
            walkers, lambda spec: site.group(question, spec, impatient), site.say
        )
        # By full spec.
        self._walkers_of: collections.Counter[Spec] = collections.Counter()
        self._flips_of: collections.Counter[Spec] = collections.Counter()
        # The lanes that have begun, by their place.
        self._begun: dict[int, int] = {}
        # A loan's events: a thread has stopped for it, and may go on.
        self._loans: collections.deque[tuple[threading.Event, threading.Event]] = (
            collections.deque()
        )

    @property
    def walkers(self) -> int:
        """Without those that a GPU counts."""
        offloaded = [offload.places for offload in self.turns.offloads if offload.is_under_way]
        begun = list(self._begun.items()) if offloaded else []
        twice = sum(lanes for place, lanes in begun for each in offloaded if place in each)
        return sum(list(self._walkers_of.values())) - twice

    @property
    def is_done(self) -> bool:
        return self.turns.is_idle and not self._arrivals.waiting

    def activities(self) -> list[Activity]:
        counts = list(self._walkers_of.items())
        return [Activity(self.name, s.kind, count, self._flips_of[s]) for s, count in counts]

    def gpu_walkers(self) -> dict[str, int]:
        counts = list(self._walkers_of.items()) if self._site.origin.kind == "gpu" else []
        return {str(spec): count for spec, count in counts}

    @contextlib.contextmanager
    def lent_thread(self) -> Iterator[None]:
        """One thread rests meanwhile. It may be late, if it is preparing a walker."""
        self._loans.append((has_stopped := threading.Event(), may_go_on := threading.Event()))
        try:
            has_stopped.wait(_LONGEST_WAIT_FOR_A_THREAD)
            yield
        finally:
            may_go_on.set()

    def _rest_if_lent(self) -> None:
        with self._lock:
            loan = self._loans.popleft() if self._loans else None
        if loan:
            loan[0].set()
            loan[1].wait()

    def advance(self) -> bool:
        if self._loans:
            self._rest_if_lent()
        self._arrivals.let_in_next(self.turns, self._lock, self._referee.exchange.has_use_for)
        with self._lock:
            queued = self.turns.take_next()
            may_help = any(other.walker.entry.threads > 1 for other in self.turns.running)
            if not (queued or self.turns.has_ready or self._arrivals.waiting or may_help):
                return False
        if queued:
            self._give_slice(queued)
        else:
            self._site.team.help(_IDLE_SECONDS)
        return True

    def _give_slice(self, queued: QueuedWalker) -> None:
        group, exchange = self._arrivals.groups[queued.walker.entry.spec], self._referee.exchange
        if not exchange.has_use_for(queued.walker.entry.spec):
            with self._lock:
                self._site.release(group.state_bytes * bool(queued.walk))
                self.turns.end_turn(queued, None)
            return
        walk = queued.walk = queued.walk or self._new_walk(queued)
        if walk is None:
            return
        if advice := exchange.advice(walk.form):
            group.advise(advice)
        self.started_at = self.started_at or time.monotonic()
        flips_before = walk.all_flips
        first, growth = _WHEN_TRACED if self._settings.traced else _FIRST_SLICE_AND_GROWTH
        longest = _INTERPRETED_SLICE if group.is_interpreting else _LONGEST_SLICE
        fuel = min(first + queued.burnt // growth, longest)
        burnt = fuel - walk.run(fuel)
        with self._lock:
            queued.is_favoured = exchange.favours(walk.seed)
            self.turns.account(queued, burnt, group.turn_fuel, walk.best_false)
            self._flips_of[walk.spec] += walk.all_flips - flips_before
        self._referee.review(walk, self._site.origin)
        with self._lock:
            going_on = queued
            if queued.has_stalled() and self._settings.max_flips is None:
                going_on = queued.successor()
                self._site.release(group.state_bytes)
                self._walkers_of[walk.spec] -= queued.walker.lanes
            self.turns.end_turn(queued, going_on if burnt >= fuel else None)

    def _new_walk(self, queued: QueuedWalker) -> Walk | None:
        """None, and the walker is left out, if memory is short and another is already running."""
        group = self._arrivals.groups[queued.walker.entry.spec]
        with self._lock:
            is_alone = len(self.turns.running) == 1 and not self._arrivals.waiting
            if not self._site.reserve(group.state_bytes, is_alone and self.started_at is None):
                self.turns.end_turn(queued, None)
                return None
        walk = group.new_walk(queued.walker.seed, queued.walker.lanes, self._settings.flip_limit)
        with self._lock:
            self._walkers_of[walk.spec] += queued.walker.lanes
            self._begun[queued.place] = queued.walker.lanes
        return walk

    def close(self) -> None:
        with self._lock:
            self.turns.clear()
            self._arrivals.waiting.clear()
        self._site.close()
