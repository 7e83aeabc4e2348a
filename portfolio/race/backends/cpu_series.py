"""A walker on each of the host's threads, which takes one seed after another."""

import threading
import time

import numpy as np

from cpu.assignment import pack
from cpu.feed import NO_SEEDS, Driving, Logged, Seeds
from cpu.native.loader import Runner
from portfolio.race.backend import CPU, Activity
from portfolio.race.backends.sites import Site
from portfolio.race.referee import Referee
from portfolio.race.seed_pool import SeedPool
from portfolio.race.settings import Budget
from portfolio.race.walks import KernelPosition, Position, Walk, WalkMaker
from portfolio.walkers.spec import Spec

# The longest slice takes about 30 ms, beside which checking its walks is cheap.
_FIRST_SLICE, _LONGEST_SLICE = 100_000, 10_000_000
_IDLE_SECONDS = 0.002


class _WalkByWalk:
    """Like `Driving`, for an algorithm that is not one kernel."""

    most_seeds = 1

    def __init__(self, maker: WalkMaker, flip_limit: int) -> None:
        self._maker, self._flip_limit = maker, flip_limit
        self.walk: Walk | None = None

    @property
    def is_walking(self) -> bool:
        return self.walk is not None

    @property
    def flips_in_hand(self) -> int:
        return self.walk.flips if self.walk else 0

    def run(self, seeds: Seeds, fuel: int) -> tuple[int, Logged]:
        taken = int(self.walk is None)
        walk = self.walk = self.walk or self._maker.new_walk(int(seeds[0]), self._flip_limit)
        has_ended = walk.run(fuel) > 0 or walk.best_false == 0
        self.walk = None if has_ended else walk
        packed = pack(walk.best_values()).view(np.uint8)[None]
        counts = np.array([walk.flips]), np.array([walk.best_false])
        logged = Logged(np.array([walk.seed], np.uint64), *counts, packed)
        return taken, logged.part(slice(has_ended))


class _Thread(threading.local):
    driving: Driving | _WalkByWalk | None = None
    fuel, most_seeds, seconds = _FIRST_SLICE, 1, 0.0


class CpuSeries:
    """One that `follows_gpus` takes only the walks that they hand over."""

    name, dispensable, is_done, child_seconds = CPU.name, False, False, 0.0

    def __init__(
        self,
        site: Site,
        spec: Spec,
        seeds: SeedPool,
        threads: int,
        budget: Budget,
        referee: Referee,
        follows_gpus: bool,
    ) -> None:
        self.threads, self.walkers, self.flips = threads, 0, 0
        self.started_at: float | None = None
        self._site, self._spec, self._seeds, self._budget = site, spec, seeds, budget
        self._referee, self._follows_gpus = referee, follows_gpus
        self._problem = referee.goal.problem
        self._lock, self._thread = threading.Lock(), _Thread()

    def activities(self) -> list[Activity]:
        return [Activity(self.name, self._spec.kind, self.walkers, self.flips)]

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def advance(self) -> bool:
        thread, more_may_come = self._thread, bool(self._seeds.gpus)
        is_walking = bool(thread.driving and thread.driving.is_walking)
        seeds = NO_SEEDS if is_walking else self._seeds.take_handed_over()
        if not len(seeds) and not self._follows_gpus:
            seeds = self._seeds.take(thread.most_seeds, needed=not is_walking)
        if len(seeds) or is_walking:
            thread.driving = thread.driving or self._new_driving()
            self._give_slice(thread.driving, seeds)
        elif more_may_come or self._seeds.gpus:
            time.sleep(_IDLE_SECONDS)
        else:
            return False
        return True

    def _new_driving(self) -> Driving | _WalkByWalk:
        maker = self._site.walk_maker(self._problem, self._spec, impatient=False)
        with self._lock:
            self._site.reserve(maker.state_bytes, is_only_walker=True)
            self.walkers += 1
        if self._spec.algorithm.sweeps:
            return _WalkByWalk(maker, self._budget.flip_limit)
        return Driving(Runner(self._problem.prepare(self._spec).blueprint), self._budget.flip_limit)

    def _give_slice(self, driving: Driving | _WalkByWalk, seeds: Seeds) -> None:
        thread, began, flips_before = self._thread, time.monotonic(), driving.flips_in_hand
        self.started_at = self.started_at or began
        taken, logged = driving.run(seeds, thread.fuel)
        thread.seconds += time.monotonic() - began
        self._seeds.put_back(seeds[taken:])
        thread.fuel = min(2 * thread.fuel, _LONGEST_SLICE)
        thread.most_seeds = min(8 * (taken + 1), driving.most_seeds)
        with self._lock:
            self.flips += int(logged.flips.sum()) + driving.flips_in_hand - flips_before
        if len(logged.seeds):
            self._referee.review_walks(self._spec, logged, thread.seconds)
            thread.seconds = 0.0
        elif position := self._position(driving):
            self._referee.review(position, CPU)

    def _position(self, driving: Driving | _WalkByWalk) -> Position | None:
        """Of the walk in hand, so that a search that is stopped still has a best assignment."""
        if isinstance(driving, _WalkByWalk):
            return driving.walk
        state = driving.state
        position = KernelPosition(self._problem.prepare(self._spec), state["seed"], state)
        return position if position.best_false else None

    def close(self) -> None:
        self._site.close()
