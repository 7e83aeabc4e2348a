"""numba's CUDA simulator as a device: the kernels' source, run by Python threads.

It has no warp operations, so every walker gets a thread. The walks are the same.
"""

import functools
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from flocksat.cpu.native.blueprint import host_address, interpret, save
from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.walker import Walker
from flocksat.gpu.device import Launch
from flocksat.gpu.kernels.entry import by_items, by_threads
from flocksat.gpu.kernels.lanes import LANES, simulated
from flocksat.gpu.planner import DeviceProperties, Plan

# The simulator can run one kernel at a time in a process, and replaces `cuda` while it does.
_launching = threading.Lock()


class SimulatedDevice:
    """It makes some thousands of flips a second."""

    # Its clock counts nanoseconds.
    properties = DeviceProperties(
        "CUDA simulator", (7, 5), 1, 10**9, LANES, 1, 1 << 16, 1 << 16, 48 << 10, 0
    )

    def __init__(self, number: int) -> None:
        self.number = number
        self.trouble: str | None = None
        self._arrays: dict[int, NDArray[np.uint8]] = {}

    def free_memory(self) -> int:
        return 1 << 30

    def allocate(self, size: int) -> int:
        array = np.zeros(size + 1, np.uint8)
        self._arrays[host_address(array)] = array
        return host_address(array)

    def release(self, addresses: Sequence[int]) -> None:
        for address in addresses:
            del self._arrays[address]

    def write(self, address: int, array: NDArray[Any], start: int = 0) -> None:
        self._arrays[address][start : start + array.nbytes] = array.reshape(-1).view(np.uint8)

    def read(self, address: int, start: int, size: int) -> NDArray[np.uint8]:
        return self._arrays[address][start : start + size].copy()

    def request(self, cls: type[Kernel]) -> Future[bytes]:
        nothing_to_compile: Future[bytes] = Future()
        nothing_to_compile.set_result(b"")
        return nothing_to_compile

    def registers(self, cls: type[Kernel]) -> int:
        return 128

    def launch(self, cls: type[Kernel], plan: Plan, *calls: Sequence[int]) -> Launch:
        opened = functools.partial(interpret, cls)
        entry = by_threads(cls, opened, save) if issubclass(cls, Walker) else by_items(opened)

        def kernel(*arguments: int) -> None:
            simulated.thread_in_grid = cuda.grid(1)
            with np.errstate(over="ignore"):  # a sweep caps its products afterwards
                entry(*arguments)

        with _launching:
            for arguments in calls:
                cuda.jit(kernel)[plan.blocks, plan.threads_a_block](*arguments)
        return lambda is_stopped=False: True
