"""What a GPU thread can ask of its hardware: its place, a clock, raw memory, and its warp.

`gpu.kernels.compiler` gives each function its CUDA instruction. The bodies here serve numba's
simulator, which has no warps. All 32 lanes of a warp must reach a warp operation together.
"""

import threading
import time

import numpy as np

from cpu.native.blueprint import memory_at

LANES = 32
simulated = threading.local()


def thread_in_grid() -> int:
    return int(simulated.thread_in_grid)


def clock() -> int:
    """Cycles of the multiprocessor."""
    return time.monotonic_ns()


def read_word(address: int) -> int:
    """An 8-byte read that sees the writes of other blocks, and of the host."""
    return int(memory_at(address, 1, np.int64)[0])


def write_word(address: int, word: int) -> None:
    memory_at(address, 1, np.int64)[0] = word


def thread_in_block() -> int:
    raise NotImplementedError


def lane() -> int:
    raise NotImplementedError


def sync_warp() -> None:
    """Each lane's earlier writes become visible to the others."""
    raise NotImplementedError


def ballot(vote: bool) -> int:
    """A mask of the lanes that voted true."""
    raise NotImplementedError


def from_leader(value: int) -> int:
    """Lane 0's value, which must fit in 32 bits."""
    raise NotImplementedError


def warp_sum(value: int) -> int:
    """The sum over the lanes, which must fit in 32 bits."""
    raise NotImplementedError


def shared_memory() -> int:
    """The address of the block's dynamic shared memory."""
    raise NotImplementedError
