"""What the host code needs of a GPU."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.native.kernel import Kernel
from flocksat.gpu.planner import DeviceProperties, Plan

POLL_SECONDS = 0.001


class Launch(Protocol):
    def __call__(self, is_stopped: bool = False) -> bool:
        """Whether it has ended. Raises DeviceError if it has failed or hung, which is known sooner
        of one that has been told to stop."""


class DeviceError(RuntimeError):
    """A GPU cannot be used, or cannot be trusted. The message says why, and what would help."""


class NoDevice(DeviceError):
    """Nothing is wrong: there is no GPU, or no package to drive one."""


class Retired(DeviceError):
    """The GPU failed an earlier search, which has warned of it."""


class Device(Protocol):
    """Any thread may call a device. Memory is known by the address that `allocate` gave.

    A device with `trouble` is retired for the life of the process, and nothing more reaches it.
    """

    number: int
    trouble: str | None
    properties: DeviceProperties

    def free_memory(self) -> int: ...

    def allocate(self, size: int) -> int:
        """Bytes that are all zero. Raises MemoryError if there is no room."""

    def release(self, addresses: Sequence[int]) -> None:
        """Give memory back to the driver. No launch may still be using it."""

    def write(self, address: int, array: NDArray[Any], start: int = 0) -> None:
        """Fill an allocation from byte `start` on. Like `read`, this does not wait for launches."""

    def read(self, address: int, start: int, size: int) -> NDArray[np.uint8]: ...

    def request(self, cls: type[Kernel]) -> Future[bytes]:
        """Start compiling a kernel."""

    def registers(self, cls: type[Kernel]) -> int:
        """Waits for the kernel."""

    def launch(self, cls: type[Kernel], plan: Plan, *calls: Sequence[int]) -> Launch:
        """Start a kernel beside those that are running, with each list of arguments in turn."""


def wait_for(launch: Launch, is_stopped: bool = False) -> None:
    while not launch(is_stopped):
        time.sleep(POLL_SECONDS)
