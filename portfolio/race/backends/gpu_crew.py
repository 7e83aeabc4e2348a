"""The GPUs of one search: what each one runs, and who takes over from one that fails."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpu.device import Device, DeviceError
from portfolio.errors import FalseClaim, last_line
from portfolio.race.backend import Backend, Say
from portfolio.race.backends.cpu_backend import CpuBackend
from portfolio.race.backends.gpu_choice import usable_devices
from portfolio.race.backends.gpu_lineup import GpuLineup
from portfolio.race.backends.relief import Relief
from portfolio.race.gpu_lender import GpuLender
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import INDICES_A_BACKEND, Entry, portion


class _Job(NamedTuple):
    """The surveys, or the other walkers, among `walkers` from the index `first` on. Without that
    number there are as many as fill the device."""

    device: Device
    first: int
    walkers: int | None
    for_surveys: bool = False


class GpuCrew:
    """`reliefs` is for `auto`, where the CPU has every counted walker until a GPU relieves it."""

    def __init__(
        self,
        entries: Callable[[], Sequence[Entry]],
        settings: Settings,
        referee: Referee,
        say: Say,
        reliefs: list[Relief] | None = None,
    ) -> None:
        self._entries, self._settings = entries, settings
        self._referee, self._say, self._reliefs = referee, say, reliefs
        self._lender = settings.lender or GpuLender(lambda: usable_devices(settings, say))
        self._ended = threading.Event()
        self._lock = threading.Lock()
        self._devices: list[Device] = []
        self._jobs: dict[Backend, _Job] = {}
        self._reported: set[Device] = set()

    @property
    def has_lost_a_device(self) -> bool:
        return bool(self._reported)

    def start_now(self) -> list[Backend]:
        self._devices = usable_devices(self._settings, self._say)
        return self._backends(0)

    def start_when_due(self, kept_by_cpu: int) -> list[Backend]:
        """Waits until the search is old enough, and GPUs are lent to it."""
        devices = self._lender.borrow(self._ended)
        with self._lock:
            if not self._ended.is_set():
                self._devices = devices
                return self._backends(kept_by_cpu)
        self._lender.give_back(devices)
        return []

    def _backends(self, kept_by_cpu: int) -> list[Backend]:
        settings, backends = self._settings, []
        for place, device in enumerate(self._devices):
            first, count = (place + bool(kept_by_cpu)) * INDICES_A_BACKEND, None
            if settings.walkers:
                mine = portion(settings.walkers - kept_by_cpu, place, len(self._devices))
                first, count = kept_by_cpu + mine.start, len(mine)
            if count == 0:
                continue
            self._say("detail", f"gpu {device.number}: {device.properties.name}")
            jobs = (_Job(device, settings.first_index + first, count, s) for s in (True, False))
            own = [backend for job in jobs if (backend := self._backend(job))]
            if count and self._reliefs is not None:
                self._reliefs.append(Relief(range(first, first + count), own))
            backends += own
        return backends

    def _backend(self, job: _Job) -> Backend | None:
        from portfolio.race.backends.gpu_backend import GpuBackend
        from portfolio.race.backends.gpu_series import GpuSeries
        from portfolio.race.backends.gpu_surveys import SweepingGpu

        settings, referee, say = self._settings, self._referee, self._say
        lineup = GpuLineup(self._entries(), settings.seed, job.first, job.walkers)
        backend: Backend
        if job.for_surveys and lineup.surveys:
            say("info", f"gpu {job.device.number}: survey walkers {len(lineup.surveys)}")
            site = SweepingGpu(job.device, settings, say, is_shared=bool(lineup.waiting))
            backend = CpuBackend(site, lineup.surveys, 1, settings, referee)
        elif not job.for_surveys and referee.goal.seeds:
            backend = GpuSeries(job.device, lineup, settings, referee, say, referee.goal.seeds)
        elif not job.for_surveys and lineup.waiting:
            backend = GpuBackend(job.device, lineup, settings, referee, say)
        else:
            return None
        self._jobs[backend] = job
        return backend

    def has(self, backend: Backend) -> bool:
        return backend in self._jobs

    def give_up(self, failed: Backend, error: Exception) -> tuple[list[Backend], list[Backend]]:
        """The backends that go with the one that has failed, and those that take their walkers."""
        with self._lock:
            device = self._jobs[failed].device
            if isinstance(error, DeviceError | FalseClaim):
                device.trouble = device.trouble or last_line(error)
            gone = [failed]
            if device.trouble:
                self._reported.add(device)
                gone = [backend for backend, job in self._jobs.items() if job.device is device]
            jobs = [self._jobs.pop(backend) for backend in gone]
            for relief in self._reliefs or ():
                relief.has_failed |= any(backend in gone for backend in relief.backends)
            usable = [each for each in self._devices if not each.trouble]
            if self._reliefs is not None or not (device.trouble and usable):
                return gone, []
            heir = min(usable, key=[job.device for job in self._jobs.values()].count)
            heirs = (self._backend(job._replace(device=heir)) for job in jobs if job.walkers)
            return gone, list(filter(None, heirs))

    def close(self) -> None:
        """Call once the backends are closed, which may be when a device is found to have hung."""
        with self._lock:
            self._ended.set()
            for backend, job in self._jobs.items():
                if job.device.trouble and job.device not in self._reported:
                    self._reported.add(job.device)
                    self._say("warning", f"{backend.name} is dropped: {job.device.trouble}")
        self._lender.give_back(self._devices)
