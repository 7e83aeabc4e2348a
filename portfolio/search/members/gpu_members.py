"""The GPUs of one search: what each one runs, and who takes over from one that fails."""

import threading
from typing import NamedTuple

from flocksat.gpu.device import Device, DeviceError
from flocksat.portfolio.errors import FalseClaim, last_line
from flocksat.portfolio.search.gpu_pool import GpuPool
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.search.members.context import Context, entries_for
from flocksat.portfolio.search.members.cpu_race import CpuRace
from flocksat.portfolio.search.members.gpu_choice import usable_devices
from flocksat.portfolio.search.members.gpu_lineup import GpuLineup
from flocksat.portfolio.search.members.turns import Offload
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.walkers.lineup import INDICES_A_BACKEND, portion


class _Job(NamedTuple):
    """The surveys, or the other walkers, among `walkers` from the index `first` on. Without that
    number there are as many as fill the device."""

    device: Device
    first: int
    walkers: int | None
    for_surveys: bool = False


class GpuMembers:
    """`offloads` is for `auto`, where the CPU has every counted walker until a GPU takes over."""

    def __init__(self, context: Context, offloads: list[Offload] | None = None) -> None:
        self._context, self._offloads = context, offloads
        self._settings, self._say = settings, say = context.settings, context.say
        self._pool = settings.gpu_pool or GpuPool(lambda: usable_devices(settings, say))
        self._ended = threading.Event()
        self._lock = threading.Lock()
        self._devices: list[Device] = []
        self._jobs: dict[Member, _Job] = {}
        self._reported: set[Device] = set()

    @property
    def has_lost_a_device(self) -> bool:
        return bool(self._reported)

    def start_now(self) -> list[Member]:
        self._devices = usable_devices(self._settings, self._say)
        return self._members(0)

    def start_when_due(self, kept_by_cpu: int) -> list[Member]:
        """Waits until the search is old enough, and GPUs are lent to it."""
        devices = self._pool.borrow(self._ended)
        with self._lock:
            if not self._ended.is_set():
                self._devices = devices
                return self._members(kept_by_cpu)
        self._pool.give_back(devices)
        return []

    def _members(self, kept_by_cpu: int) -> list[Member]:
        settings, members = self._settings, []
        for place, device in enumerate(self._devices):
            first, count = (place + bool(kept_by_cpu)) * INDICES_A_BACKEND, None
            if settings.walkers:
                mine = portion(settings.walkers - kept_by_cpu, place, len(self._devices))
                first, count = kept_by_cpu + mine.start, len(mine)
            if count == 0:
                continue
            self._say("detail", f"gpu {device.number}: {device.properties.name}")
            jobs = (_Job(device, settings.first_index + first, count, s) for s in (True, False))
            own = [member for job in jobs if (member := self._member(job))]
            if count and self._offloads is not None:
                self._offloads.append(Offload(range(first, first + count), own))
            members += own
        return members

    def _member(self, job: _Job) -> Member | None:
        from flocksat.portfolio.search.members.gpu_race import GpuRace
        from flocksat.portfolio.search.members.gpu_series import GpuSeries
        from flocksat.portfolio.search.members.gpu_surveys import SweepingGpu

        settings, referee, say = context = self._context
        entries = entries_for(referee.question, settings, on_gpu=True)
        lineup = GpuLineup(entries, settings.seed, job.first, job.walkers)
        member: Member
        if job.for_surveys and lineup.surveys:
            say("info", f"gpu {job.device.number}: survey walkers {len(lineup.surveys)}")
            site = SweepingGpu(job.device, settings, say, is_shared=bool(lineup.waiting))
            member = CpuRace(site, lineup.surveys, 1, context)
        elif not job.for_surveys and isinstance(referee.use, Series):
            member = GpuSeries(job.device, lineup, context, referee.use)
        elif not job.for_surveys and lineup.waiting:
            member = GpuRace(job.device, lineup, context)
        else:
            return None
        self._jobs[member] = job
        return member

    def has(self, member: Member) -> bool:
        return member in self._jobs

    def give_up(self, failed: Member, error: Exception) -> tuple[list[Member], list[Member]]:
        """The members that go with the one that has failed, and those that take their walkers."""
        with self._lock:
            device = self._jobs[failed].device
            if isinstance(error, DeviceError | FalseClaim):
                device.trouble = device.trouble or last_line(error)
            gone = [failed]
            if device.trouble:
                self._reported.add(device)
                gone = [member for member, job in self._jobs.items() if job.device is device]
            jobs = [self._jobs.pop(member) for member in gone]
            for offload in self._offloads or ():
                offload.has_failed |= any(member in gone for member in offload.members)
            usable = [each for each in self._devices if not each.trouble]
            if self._offloads is not None or not (device.trouble and usable):
                return gone, []
            heir = min(usable, key=[job.device for job in self._jobs.values()].count)
            heirs = (self._member(job._replace(device=heir)) for job in jobs if job.walkers)
            return gone, list(filter(None, heirs))

    def close(self) -> None:
        """Call once the members are closed, which may be when a device is found to have hung."""
        with self._lock:
            self._ended.set()
            for member, job in self._jobs.items():
                if job.device.trouble and job.device not in self._reported:
                    self._reported.add(job.device)
                    self._say("warning", f"{member.name} is dropped: {job.device.trouble}")
            devices, self._devices = self._devices, []
        self._pool.give_back(devices if self._offloads is not None else [])
