"""Under `auto`, when a search gets GPUs, and which."""

import threading
from collections.abc import Callable, Sequence

from flocksat.gpu.device import Device

# A search that ends sooner would only be slowed by starting CUDA and preparing walkers for it.
LEFT_ALONE_SECONDS = 1.0


class GpuPool:
    """The GPUs of one search, or of the `slots` of a rank. They are opened when they are first
    wanted, and each is lent to one search at a time: the oldest that has none."""

    def __init__(self, open_devices: Callable[[], list[Device]], slots: int = 1) -> None:
        self._open_devices, self._slots = open_devices, slots
        self._opening = threading.Lock()
        self._changed = threading.Condition()
        self._devices: list[Device] | None = None
        self._lent: set[Device] = set()
        self._queue: list[threading.Event] = []

    def borrow(self, ended: threading.Event) -> list[Device]:
        """Waits for this search's turn. Gives none if it has ended first, or none is usable."""
        with self._changed:
            self._queue.append(ended)
        try:
            return [] if ended.wait(LEFT_ALONE_SECONDS) else self._take(ended, self._opened())
        finally:
            with self._changed:
                self._queue.remove(ended)
                self._changed.notify_all()

    def give_back(self, devices: Sequence[Device]) -> None:
        """A search that has ended calls this even with none, so that it stops waiting."""
        with self._changed:
            assert self._lent.issuperset(devices), "only the borrower gives a device back"
            self._lent.difference_update(devices)
            self._changed.notify_all()

    def _opened(self) -> list[Device]:
        with self._opening:
            if self._devices is None:
                self._devices = self._open_devices()
            return self._devices

    def _take(self, ended: threading.Event, devices: list[Device]) -> list[Device]:
        with self._changed:
            while not ended.is_set() and (usable := [d for d in devices if not d.trouble]):
                free = [device for device in usable if device not in self._lent]
                if free and self._queue[0] is ended:
                    taken = free[: -(-len(usable) // self._slots)]
                    self._lent.update(taken)
                    return taken
                self._changed.wait()
        return []
