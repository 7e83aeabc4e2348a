"""A GPU as `EMULATED_GPUS` describes it, with its context's memory and streams."""

import collections
import functools
import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from emulator.architectures import ARCHITECTURES
from emulator.driver.status import STICKY, Refused, Status, Unwell, require

if TYPE_CHECKING:
    from emulator.device import EmulatedGpu

_ALLOCATION_UNIT = 512
_FAULTS = {
    "OUTSIDE": Status.ILLEGAL_ADDRESS,
    "WATCHDOG": Status.LAUNCH_TIMEOUT,
    "MISALIGNED": Status.MISALIGNED_ADDRESS,
}


@dataclass(eq=False)
class Stream:
    """A copy or a memset is `deferred` until something waits for it, or follows it."""

    deferred: collections.deque[Callable[[], None]] = field(default_factory=collections.deque)
    launched: Future[None] | None = None

    def is_busy(self) -> bool:
        return bool(self.launched and not self.launched.done())

    def finish(self) -> None:
        if self.launched:
            self.launched.result()
        while self.deferred:
            self.deferred.popleft()()


@dataclass(eq=False)
class Card:
    """docs/emulator.md describes the fields."""

    uuid: str
    name: str = "emulated GPU"
    architecture: tuple[int, int] = (9, 0)
    multiprocessors: int = 2
    threads: int = 128
    memory: int = 1 << 30
    taken_unseen: int = 0
    seed: int | None = None
    watchdog: int = 1 << 31
    idles: bool = False
    start_seconds: float = 0.0
    context_seconds: float = 0.0
    refuses_with: int = 0
    fails_at_launch: int = 0
    fails_with: int = Status.LAUNCH_FAILED
    hangs_at_launch: int = 0
    log: str | None = None

    def __post_init__(self) -> None:
        major, minor = self.architecture
        self.holds = ARCHITECTURES[major, minor]._replace(threads=self.threads)
        self.used = self.launches = self.error = 0
        self.ready_at: float | None = None
        self.streams = {0: Stream()}
        self._blocks: dict[int, NDArray[np.uint8]] = {}
        self._lock = threading.Lock()
        self._kernels = ThreadPoolExecutor(1)

    @functools.cached_property
    def gpu(self) -> "EmulatedGpu":
        from emulator.device import EmulatedGpu
        from emulator.ptx import decode

        gpu = EmulatedGpu(self.seed, watchdog=self.watchdog)
        # Loading the interpreter takes seconds, in which a launch would seem to hang.
        gpu.launch(decode(".entry nothing(){ ret; }"), 1, 1, [])
        return gpu

    def open(self) -> float:
        """Make the context, if it is the first call to. Gives the moment when it is ready."""
        if self.refuses_with:
            raise Unwell(self.refuses_with)
        with self._lock:
            if self.ready_at is None:
                self.ready_at = time.monotonic() + self.context_seconds
                self.note(context=time.time())
                self.gpu.take_counts()
            return self.ready_at

    def report_error(self) -> None:
        """That of a launch: once, or for ever if it is sticky."""
        if error := self.error:
            self.error = error if error in STICKY else 0
            raise Unwell(error)

    def note(self, **facts: Any) -> None:
        if self.log:
            with open(self.log, "a", encoding="utf-8") as file:
                file.write(json.dumps({"uuid": self.uuid, **facts}) + "\n")

    def allocate(self, size: int) -> int:
        with self._lock:
            taken = size + -size % _ALLOCATION_UNIT
            require(self.used + taken <= self.memory - self.taken_unseen, Status.OUT_OF_MEMORY)
            address, self._blocks[address] = self.gpu.allocate(size)
            self.used += taken
        self.note(used=self.used)
        return address

    def free(self, address: int) -> None:
        with self._lock:
            require(address in self._blocks)
            size = len(self._blocks.pop(address))
            self.gpu.free(address)
            self.used -= size + -size % _ALLOCATION_UNIT
        self.note(used=self.used)

    def bytes_at(self, address: int, size: int) -> NDArray[np.uint8]:
        start = self.gpu.start_of(address)
        require(
            start in self._blocks and start <= address <= start + len(self._blocks[start]) - size
        )
        return self._blocks[start][address - start :][:size]

    def stream(self, handle: int) -> Stream:
        if handle not in self.streams:
            raise Refused(Status.INVALID_HANDLE)
        return self.streams[handle]

    def busy_streams(self) -> list[Stream]:
        return [stream for stream in list(self.streams.values()) if stream.is_busy()]

    def finish(self) -> None:
        """Wait for the whole device."""
        for stream in list(self.streams.values()):
            stream.finish()
        self.report_error()

    def enqueue(self, stream: Stream, kernel: Callable[[], None]) -> None:
        """Kernels take turns. One that hangs holds up only its own stream."""
        if stream.deferred:
            stream.finish()
        self.launches += 1
        if self.launches == self.hangs_at_launch:
            stream.launched = Future()
        elif not stream.is_busy() or not self.has_hung:
            stream.launched = self._kernels.submit(self._execute, self.launches, kernel)

    @property
    def has_hung(self) -> bool:
        return 0 < self.hangs_at_launch <= self.launches

    def _execute(self, number: int, kernel: Callable[[], None]) -> None:
        from emulator.device import KernelFault

        try:
            if number == self.fails_at_launch:
                self.error = self.fails_with
            elif self.error not in STICKY:
                kernel()
        except KernelFault as error:
            self.error = _FAULTS.get(error.fault.name, Status.ILLEGAL_INSTRUCTION)
            self.note(fault=str(error))
