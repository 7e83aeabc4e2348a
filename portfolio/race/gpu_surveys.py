"""Surveys that sweep on one GPU. A thread of the host fixes their variables and runs probSAT."""

import collections
from collections.abc import Callable, Sequence

from cpu.native.loader import request
from cpu.survey.sweep import Sweep
from cpu.survey.sweeper import Sweeper
from gpu.device import Device
from gpu.sweeper import GpuSweepers, retrace_sweeps
from portfolio.race.backend import Say
from portfolio.race.cpu_backend import CpuBackend
from portfolio.race.gpu_choice import memory_share
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.race.walks import Walk
from portfolio.walkers.lineup import SeededWalker
from portfolio.walkers.spec import Spec


class GpuSurveyBackend(CpuBackend):
    dispensable = True

    def __init__(
        self,
        device: Device,
        problem: Problem,
        walkers: Sequence[SeededWalker],
        settings: Settings,
        referee: Referee,
        say: Say,
    ) -> None:
        super().__init__(problem, walkers, 1, settings, referee, say)
        self.name = f"gpu {device.number} (survey)"
        self._device, self._sweepers = device, GpuSweepers(device)
        self._started: collections.Counter[str] = collections.Counter()
        self._memory_share = memory_share(settings) if settings.backend == "auto" else 1.0
        self._spare_bytes = 0  # so that the device is asked

    def _sweeper_maker(self) -> Callable[[], Sweeper]:
        for compiled in self._device.request(Sweep), request(Sweep):
            compiled.result()
        with self._sweepers.in_use():  # so that `close` learns whether the check has hung
            retrace_sweeps(self._device)
        return self._sweepers.new

    def _free_memory(self) -> int:
        return min(super()._free_memory(), int(self._device.free_memory() * self._memory_share))

    def _new_walk(self, spec: Spec, seed: int) -> Walk | None:
        if walk := super()._new_walk(spec, seed):
            self._started[str(walk.spec)] += 1
        return walk

    def gpu_walkers(self) -> dict[str, int]:
        return self._started

    def close(self) -> None:
        super().close()
        self._sweepers.close()
