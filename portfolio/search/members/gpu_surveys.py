"""A GPU as the site of surveys. A thread of the host fixes their variables and runs probSAT."""

from collections.abc import Callable

from flocksat.cpu.native.loader import request
from flocksat.cpu.survey.sweep import Sweep
from flocksat.cpu.survey.sweeper import Sweeper
from flocksat.gpu.device import Device
from flocksat.gpu.sweeper import GpuSweepers, retrace_sweeps
from flocksat.portfolio import machine
from flocksat.portfolio.search.member import Origin, Say
from flocksat.portfolio.search.members.gpu_choice import memory_share
from flocksat.portfolio.search.members.sites import Site
from flocksat.portfolio.search.settings import Settings


class SweepingGpu(Site):
    dispensable = True

    def __init__(self, device: Device, settings: Settings, say: Say, is_shared: bool) -> None:
        super().__init__(0, say)
        self.origin = Origin(f"gpu {device.number} (survey)", "gpu", is_trusted=False)
        self._device, self._sweepers = device, GpuSweepers(device, is_shared)
        self._memory_share = memory_share(settings) if settings.backend == "auto" else 1.0

    def sweeper_maker(self) -> Callable[[], Sweeper]:
        for compiled in self._device.request(Sweep), request(Sweep):
            compiled.result()
        with self._sweepers.in_use():  # so that `close` learns whether the check has hung
            retrace_sweeps(self._device)
        return self._sweepers.new

    def free_memory(self) -> int:
        return min(machine.free_memory(), int(self._device.free_memory() * self._memory_share))

    def close(self) -> None:
        self._sweepers.close()
