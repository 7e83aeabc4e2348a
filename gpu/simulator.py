"""numba's CUDA simulator as a device: the kernels' source, run by Python threads."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np
from numba import cuda

from cpu.native.blueprint import host_address, interpret, save
from cpu.walker import Walker
from gpu.host_memory import HostMemory
from gpu.kernels.entry import entry_point
from gpu.kernels.lanes import LANES, simulated
from gpu.planner import Plan

# The simulator can run one kernel at a time in a process.
_launching = threading.Lock()
# Its barrier is a busy loop, which would hold the GIL for 5 ms at every warp operation.
_SWITCH_SECONDS = 1e-4


class SimulatedDevice(HostMemory):
    """It makes some dozens of flips a second by warps, and thousands by threads."""

    def launch(
        self, cls: type[Walker], plan: Plan, arguments: Sequence[int]
    ) -> Callable[[], float]:
        entry = entry_point(cls, functools.partial(interpret, cls), save)

        @cuda.jit
        def kernel() -> None:
            simulated.cuda, simulated.turn = cuda, 0
            simulated.slots = cuda.shared.array((2, plan.threads_a_block // LANES, LANES), np.int64)
            simulated.shared_address = host_address(cuda.shared.array(0, np.dtype(np.uint8)))
            entry(*arguments)

        with _launching:
            began, switch_seconds = time.monotonic(), sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_SECONDS)
            try:
                kernel[plan.blocks, plan.threads_a_block, 0, plan.shared_bytes_a_block]()
            finally:
                sys.setswitchinterval(switch_seconds)
            seconds = time.monotonic() - began
        return lambda: seconds
