"""A rank's slots, each of which runs one search at a time, and their GPUs."""

import dataclasses
import queue
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from flocksat.gpu.device import Device
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.jobs.messages import Notice, Told
from flocksat.portfolio.search.gpu_pool import GpuPool
from flocksat.portfolio.search.member import Level
from flocksat.portfolio.search.members.gpu_choice import usable_devices
from flocksat.portfolio.search.settings import Settings


class Slot(NamedTuple):
    """It has `devices` of its own only if it has nothing else to search with."""

    settings: Settings
    devices: tuple[Device, ...] = ()

    @property
    def is_lost(self) -> bool:
        return bool(self.devices) and all(device.trouble for device in self.devices)


def make_slots(
    world: World, settings: Settings, jobs: int | None, interrupted: Callable[[], bool]
) -> list[Slot]:
    """One for each `threads` cores, which share the GPUs; or, without the CPU, one for each GPU."""
    local = dataclasses.replace(world.localise(settings), threads=settings.threads or 1)

    def say(level: Level, text: str) -> None:
        if level == "warning":
            world.post(Notice(text))

    def open_devices() -> list[Device]:
        return usable_devices(local, say)

    is_required = settings.backend == "gpu" or settings.devices
    devices = world.wait_for(open_devices, interrupted) if is_required else []
    if settings.backend != "gpu":
        count = jobs or max(world.cores() // (settings.threads or 1), 1)
        return [Slot(dataclasses.replace(local, gpu_pool=GpuPool(open_devices, count)))] * count
    count = jobs or len(devices)
    dealt = devices * -(-count // len(devices))
    return [_with_devices(local, tuple(dict.fromkeys(dealt[slot::count]))) for slot in range(count)]


def _with_devices(settings: Settings, devices: tuple[Device, ...]) -> Slot:
    numbers = tuple(device.number for device in devices)
    return Slot(dataclasses.replace(settings, allotted=lambda: numbers), devices)


def series_slots(world: World, settings: Settings, interrupted: Callable[[], bool]) -> list[Slot]:
    """One for each thread; or for each GPU, with the threads for its last walks. A limit on the
    time is for all the work, and not for a slot's search."""
    threads, on_gpus = settings.threads or world.cores(), settings.backend == "gpu"
    settings = dataclasses.replace(settings, threads=threads if on_gpus else 1, time=None)
    return make_slots(world, settings, None if on_gpus else threads, interrupted)


class SlotLink:
    """One thread may `ask` at a time. Nothing follows `close`, so the slot's next search gets no
    reply that was meant for this one."""

    def __init__(self, world: World, slot: int) -> None:
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._world, self._slot = world, slot
        self._lock = threading.Lock()
        self._is_open = True

    def tell(self, message: Any) -> None:
        self._post(message, wants_reply=False)

    def ask(self, message: Any) -> Any:
        return self.replies.get() if self._post(message, wants_reply=True) else None

    def _post(self, message: Any, wants_reply: bool) -> bool:
        with self._lock:
            if self._is_open:
                self._world.post(Told(self._slot, message, wants_reply))
            return self._is_open

    def close(self) -> None:
        with self._lock:
            self._is_open = False
        self.replies.put(None)
