"""A walker on each of the host's threads, which takes one seed after another."""

import threading
import time

from flocksat.cpu.feed import NO_SEEDS, Seeds
from flocksat.portfolio.search.groups.group import SeedWalks
from flocksat.portfolio.search.member import CPU, Activity, Member
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.members.sites import Site
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.walkers.spec import Spec

# The longest slice takes about 30 ms, beside which checking its walks is cheap.
_FIRST_SLICE, _LONGEST_SLICE = 100_000, 10_000_000
_IDLE_SECONDS = 0.002


class _Thread(threading.local):
    driving: SeedWalks | None = None
    fuel, most_seeds, seconds = _FIRST_SLICE, 1, 0.0


class CpuSeries(Member):
    """One that `follows` takes only the walks that GPUs hand over."""

    name, dispensable = CPU.name, False

    def __init__(
        self, site: Site, spec: Spec, series: Series, threads: int, context: Context, follows: bool
    ) -> None:
        self.threads, self._walkers, self._flips = threads, 0, 0
        self._site, self._spec, self._seeds, self._follows_gpus = site, spec, series.seeds, follows
        self._referee, self._lanes = context.referee, spec.grouping.lanes
        self._walk_options = context.settings.flip_limit, series.only_models
        self._lock, self._thread = threading.Lock(), _Thread()

    def activities(self) -> list[Activity]:
        return [Activity(self.name, self._spec.kind, self._walkers, self._flips)]

    def advance(self) -> bool:
        thread, more_may_come = self._thread, bool(self._seeds.gpus)
        is_walking = bool(thread.driving and thread.driving.is_walking)
        seeds = NO_SEEDS if is_walking else self._seeds.take_handed_over(self._lanes)
        if not len(seeds) and not self._follows_gpus:
            seeds = self._seeds.take(thread.most_seeds, not is_walking, self._lanes)
        if len(seeds) or is_walking:
            thread.driving = thread.driving or self._new_driving()
            self._give_slice(thread.driving, seeds)
        elif more_may_come or self._seeds.gpus:
            time.sleep(_IDLE_SECONDS)
        else:
            return False
        return True

    def _new_driving(self) -> SeedWalks:
        group = self._site.group(self._referee.question, self._spec, impatient=False)
        with self._lock:
            self._site.reserve(group.state_bytes, is_only_walker=True)
            self._walkers += self._lanes
        return group.seed_walks(*self._walk_options)

    def _give_slice(self, driving: SeedWalks, seeds: Seeds) -> None:
        thread, began, flips_before = self._thread, time.monotonic(), driving.flips_in_hand
        self.started_at = self.started_at or began
        taken, logged = driving.run(seeds, thread.fuel)
        thread.seconds += time.monotonic() - began
        self._seeds.put_back(seeds[taken:])
        thread.fuel = min(2 * thread.fuel, _LONGEST_SLICE)
        thread.most_seeds = min(8 * (taken + 1), driving.most_seeds)
        with self._lock:
            self._flips += int(logged.flips.sum()) + driving.flips_in_hand - flips_before
        if len(logged.seeds):
            self._referee.review_walks(self._spec, logged, thread.seconds)
            thread.seconds = 0.0
        elif (position := driving.position()) and position.best_false:
            self._referee.review(position, CPU)

    def close(self) -> None:
        self._site.close()
