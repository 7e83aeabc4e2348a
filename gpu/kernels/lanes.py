"""What a GPU thread can ask of its hardware: its place, its warp, and raw memory.

`gpu.compiler` gives each function its CUDA instruction. The bodies here are their twins for
numba's simulator, which has no warp operations: lanes meet in shared memory instead.
All 32 lanes of a warp must reach a warp operation together.
"""

import threading

import numpy as np

from cpu.native.blueprint import memory_at

LANES = 32
# Set for each simulated thread: cuda, slots, turn, shared_address.
simulated = threading.local()


def thread_in_block() -> int:
    return int(simulated.cuda.threadIdx.x)


def thread_in_grid() -> int:
    return int(simulated.cuda.grid(1))


def lane() -> int:
    return thread_in_block() % LANES


def sync_warp() -> None:
    """Each lane's earlier writes become visible to the others."""
    simulated.cuda.syncthreads()


def _exchange(value: int) -> list[int]:
    # Two sets of slots alternate, so that a fast lane cannot overwrite what a slow one reads.
    simulated.turn ^= 1
    slots = simulated.slots[simulated.turn, thread_in_block() // LANES]
    slots[lane()] = value
    sync_warp()
    values: list[int] = slots.tolist()
    return values


def ballot(vote: bool) -> int:
    """A mask of the lanes that voted true."""
    return sum(voted << place for place, voted in enumerate(_exchange(bool(vote))))


def from_leader(value: int) -> int:
    """Lane 0's value, which must fit in 32 bits."""
    return _exchange(value)[0]


def warp_sum(value: int) -> int:
    """The sum over the lanes, which must fit in 32 bits."""
    return sum(_exchange(value))


def shared_memory() -> int:
    """The address of the block's dynamic shared memory."""
    return int(simulated.shared_address)


def read_word(address: int) -> int:
    """An 8-byte read that sees other blocks' writes."""
    return int(memory_at(address, 1, np.int64)[0])


def write_word(address: int, word: int) -> None:
    memory_at(address, 1, np.int64)[0] = word
