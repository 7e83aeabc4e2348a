"""The machine's GPUs, as `EMULATED_GPUS` describes them, and what the driver knows of each."""

import collections
import functools
import json
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from emulator.cupy_stand_in.likeness import real
from emulator.device import EmulatedGpu, KernelFault
from emulator.warp import Fault

CudaError = real.cuda.runtime.CUDARuntimeError
# cudaError_t. The driver's own errors have the same numbers, but their class needs a driver.
INVALID_VALUE, NOT_INITIALISED, NO_DEVICE, INVALID_DEVICE = 1, 3, 100, 101
NO_IMAGE, ECC_ERROR, INVALID_HANDLE, NOT_FOUND, NOT_READY, OUT_OF_RESOURCES = (
    209, 214, 400, 500, 600, 701,
)  # fmt: skip
_STATUSES = {Fault.OUTSIDE: 700, Fault.WATCHDOG: 702, Fault.MISALIGNED: 716}
_ILLEGAL_INSTRUCTION = 715

_current = threading.local()


@dataclass(eq=False)
class Card:
    """docs/emulator.md describes the fields."""

    uuid: str
    name: str = "emulated GPU"
    architecture: tuple[int, int] = (8, 0)
    multiprocessors: int = 2
    threads: int = 128
    memory: int = 1 << 30
    taken_unseen: int = 0
    seed: int | None = None
    watchdog: int = 1 << 31
    refuses_with: int = 0
    fails_at_launch: int = 0
    log: str | None = None

    def __post_init__(self) -> None:
        self.gpu = EmulatedGpu(self.seed, watchdog=self.watchdog)
        self.used = self.launches = self.sticky_error = 0
        self.pooled: list[int] = []
        self.lock = threading.RLock()
        # Work of the default stream, which nothing but a wait for that stream makes happen.
        self.deferred: collections.deque[Callable[[], None]] = collections.deque()
        self.streams: list[Any] = []
        self._kernels = ThreadPoolExecutor(1)

    def check(self) -> None:
        """After a kernel's fault, every call on its context fails."""
        if status := self.sticky_error or self.refuses_with:
            raise CudaError(status)

    def note(self, **facts: Any) -> None:
        if self.log:
            with open(self.log, "a", encoding="utf-8") as file:
                file.write(json.dumps({"uuid": self.uuid, **facts}) + "\n")

    def enqueue(self, *launch: Any) -> Future[None]:
        self.launches += 1
        return self._kernels.submit(self._execute, self.launches, *launch)

    def _execute(self, number: int, *launch: Any) -> None:
        if number == self.fails_at_launch:
            self.sticky_error = ECC_ERROR
        try:
            if not self.sticky_error:
                self.gpu.launch(*launch)
        except KernelFault as error:
            self.last_fault = error
            self.sticky_error = _STATUSES.get(error.fault, _ILLEGAL_INSTRUCTION)
            self.note(fault=str(error))


@functools.cache
def _visible() -> tuple[int, list[Card]]:
    described = json.loads(os.environ.get("EMULATED_GPUS", "[{}]"))
    if isinstance(described, int):
        raise CudaError(described)
    cards = [Card(**{"uuid": f"{place + 1:032x}"} | each) for place, each in enumerate(described)]
    if (chosen := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        cards = [cards[int(n)] for n in chosen.split(",") if n.isdecimal() and int(n) < len(cards)]
    return os.getpid(), cards


def all_cards() -> list[Card]:
    process, cards = _visible()
    if process != os.getpid():  # CUDA does not survive a fork
        raise CudaError(NOT_INITIALISED)
    if not cards:
        raise CudaError(NO_DEVICE)
    return cards


def card(number: int) -> Card:
    if not 0 <= number < len(all_cards()):
        raise CudaError(INVALID_DEVICE)
    return all_cards()[number]


def current_number() -> int:
    """Each thread starts on device 0."""
    return getattr(_current, "number", 0)


def current_card() -> Card:
    (found := card(current_number())).check()
    return found


def make_current(number: int) -> None:
    card(number).check()
    _current.number = number
