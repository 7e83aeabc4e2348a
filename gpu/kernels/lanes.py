"""What a GPU thread can ask of its hardware: its place, a clock, and its warp.

`gpu.kernels.code` gives each function its CUDA instruction. The bodies here serve numba's
simulator, which has no warps. All 32 lanes of a warp must reach a warp operation together.

In a warp's kernel most integers are narrow: 32 bits wide, by the rules of `code/narrow.py`.
"""

import threading
import time
from typing import Any, TypeVar

import numpy as np

from flocksat.cpu.native.blueprint import memory_at

T = TypeVar("T")
LANES = 32
simulated = threading.local()


def thread_in_grid() -> int:
    return int(simulated.thread_in_grid)


def clock() -> int:
    """Cycles of the multiprocessor."""
    return time.monotonic_ns()


def read_flag(address: int) -> int:
    """A word that another block or the host may set. No result may depend on how soon it shows."""
    return int(memory_at(address, 1, np.int64)[0])


def raise_flag(address: int) -> None:
    memory_at(address, 1, np.int64)[0] = 1


# These exist only in compiled code.


def lane() -> int:
    raise NotImplementedError


def warp_in_block() -> int:
    raise NotImplementedError


def first_warp_of_block() -> int:
    raise NotImplementedError


def read_staged(offset: int) -> int:
    """A word of the block's shared memory."""
    raise NotImplementedError


def write_staged(offset: int, word: int) -> None:
    raise NotImplementedError


def narrow(value: int) -> int:
    """The low 32 bits."""
    raise NotImplementedError


def wide(value: int) -> int:
    raise NotImplementedError


def alone(walker_or_array: T) -> T:
    """A view whose stores do not wait for the warp. Through it, no variable can be set."""
    raise NotImplementedError


def sync_warp() -> None:
    """Each lane's earlier writes become visible to the others."""
    raise NotImplementedError


def ballot(vote: bool) -> int:
    """A narrow mask of the lanes that voted true."""
    raise NotImplementedError


def count_lanes(mask: int) -> int:
    raise NotImplementedError


def rank_in(mask: int) -> int:
    """How many of the mask's lanes come before this one."""
    raise NotImplementedError


def first_lane(mask: int) -> int:
    """Of a mask that is not empty."""
    raise NotImplementedError


def without_first_lane(mask: int) -> int:
    raise NotImplementedError


def from_lane(value: int, source: int) -> int:
    """That lane's narrow value."""
    raise NotImplementedError


def from_partner(value: int, distance: int) -> int:
    """The narrow value of lane `lane() ^ distance`."""
    raise NotImplementedError


def plus_earlier(value: int, distance: int) -> int:
    """A wide value, plus that of the lane `distance` before, if there is one."""
    raise NotImplementedError


def plus_later(value: int, distance: int) -> int:
    """A narrow value, plus that of the lane `distance` after, if there is one."""
    raise NotImplementedError


def lanes_with(value: int) -> int:
    """A mask of the lanes that have the same narrow value."""
    raise NotImplementedError


def warp_sum(value: int) -> int:
    """Of narrow values, as is `warp_max`."""
    raise NotImplementedError


def warp_max(value: int) -> int:
    raise NotImplementedError


def fetch_add(array: Any, index: int, amount: int) -> int:
    """Add atomically to a staged 32-bit element. Gives what it held before."""
    raise NotImplementedError


def word_of(block: int, which: int) -> int:
    """Word 0 or 1 of a warp's block."""
    raise NotImplementedError


def four_words(block: int) -> tuple[int, int, int, int]:
    """A warp's block as narrow words."""
    raise NotImplementedError


def two_at(array: Any, index: int) -> tuple[int, int]:
    """Two 32-bit elements of the formula's arrays, from an even place on, by one load."""
    raise NotImplementedError


def logic_of_three(a: int, b: int, c: int, truth_table: int) -> int:
    """Any bitwise function of narrow words, in one instruction. The table is a constant."""
    raise NotImplementedError


def starting_at(array: T, index: int) -> T:
    """The rest of an array. Its elements at constant indices then need no address of their own."""
    raise NotImplementedError


def rotate_down(word: int, places: int) -> int:
    """A narrow word. Only the low five bits of `places` count, so they need no mask."""
    raise NotImplementedError


def low_bit(word: int) -> int:
    """`word & 1`, which LLVM would spread over all that the word was made from."""
    raise NotImplementedError


WARP_OPERATIONS = (
    *(sync_warp, ballot, from_lane, from_partner, plus_earlier, plus_later, lanes_with),
    *(warp_sum, warp_max, warp_in_block),
)
