"""Walkers on one GPU that draw one seed after another from a counter."""

import functools
from collections.abc import Callable

import numpy as np

from flocksat.cpu.feed import NO_SEEDS, Logged
from flocksat.gpu.device import Device
from flocksat.portfolio.search.groups.group import Feed, group_class
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.members.gpu_lineup import GpuLineup
from flocksat.portfolio.search.members.gpu_race import GpuRace, RunningGroup
from flocksat.portfolio.search.members.turns import WALKERS_A_THREAD
from flocksat.portfolio.search.uses import Series


class GpuSeries(GpuRace):
    """When no seed is left and few walks are, the CPU takes those again from their start. It is
    so much faster for each that it soon catches up."""

    threads = 1
    # The rest of the memory is for the feed.
    _IS_FED, _PART_FOR_STATES = True, 0.5

    def __init__(self, device: Device, lineup: GpuLineup, context: Context, series: Series) -> None:
        super().__init__(device, lineup, context)
        self._seeds, self._spec = series.seeds, lineup.waiting[0].spec
        self._only_models = series.only_models
        self._feed: Feed | None = None
        # Those of the slice under way, and those that were drawn and have not passed the referee.
        self._offered = self._in_hand = NO_SEEDS
        self._drawn = self._flips_logged = 0
        if not self._is_bonus:
            self._seeds.gpus.add(self)

    @property
    def flips(self) -> int:
        return self._flips_logged

    def advance(self) -> bool:
        if not (goes_on := super().advance()):
            self._hand_over()
        return goes_on

    def _tend(self, running: RunningGroup, to_review: list[Callable[[], None]]) -> bool:
        group, walking, logged = running.group, 0, None
        if self._feed and running.launch:
            if not running.has_ended():
                return False
            self._drawn, logged = self._feed.drain()
            self._in_hand = np.concatenate([self._in_hand, self._offered[: self._drawn]])
            self._seeds.put_back(self._offered[self._drawn :])
            self._offered, walking = NO_SEEDS, len(self._in_hand) - len(logged.seeds)
            if group.standing().cramped:
                self._feed.release()
                self._seeds.put_back(self._in_hand)
                self._feed, self._in_hand = None, NO_SEEDS
                self._start_again(running)
                return True
        choices = self._settings.flip_limit, self._only_models
        feed = self._feed = self._feed or group_class(self._spec).feed(group, *choices)
        self._seeds.gpus.add(self)
        wanted = feed.seeds_wanted(walking, self._drawn)
        self._offered = self._seeds.take(max(wanted, 1), wanted, self._spec.grouping.lanes)
        is_over = not len(self._offered) and feed.has_idle(walking)
        if is_over and walking <= self._fewest_worth_a_gpu():
            running.standing = running.standing._replace(finished=True)
        else:
            self._launch(running, functools.partial(feed.launch, self._offered))
        if logged is not None and len(logged.seeds):
            to_review.append(functools.partial(self._review, logged))
        return True

    def _fewest_worth_a_gpu(self) -> int:
        return WALKERS_A_THREAD * (self._settings.threads or 1)

    def _review(self, logged: Logged) -> None:
        self._referee.review_walks(self._spec, logged, 0.0)
        with self._using:
            self._flips_logged += int(logged.flips.sum())
            self._in_hand = np.setdiff1d(self._in_hand, logged.seeds, assume_unique=True)

    def _hand_over(self) -> None:
        with self._using:
            self._seeds.hand_over(self, np.concatenate([self._in_hand, self._offered]))
            self._in_hand = self._offered = NO_SEEDS

    def close(self) -> None:
        super().close()
        self._hand_over()
