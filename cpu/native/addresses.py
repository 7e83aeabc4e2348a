"""Memory by its address, for the code around a kernel. `address_code.py` compiles each function."""

import ctypes
import threading

import numpy as np

from flocksat.cpu.native.blueprint import memory_at

# numba's calling convention: a status, from (result, exception, arguments...).
ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_counting = threading.Lock()


def read_word(address: int) -> int:
    """Eight bytes; on a GPU, of global memory."""
    return int(memory_at(address, 1, np.int64)[0])


def write_word(address: int, word: int) -> None:
    memory_at(address, 1, np.int64)[0] = word


def count_up(address: int) -> int:
    """Add 1 to a word, and give what it held. A GPU's threads may all do so at once."""
    with _counting:
        write_word(address, read_word(address) + 1)
        return read_word(address) - 1


def call_kernel(entry: int, blueprint: int, state: int) -> int:
    """Run another kernel's machine code on the CPU. Gives 0 unless it has failed."""
    ignored = (ctypes.c_int64 * 2)()
    return int(ENTRY_TYPE(entry)(ignored, ignored, blueprint, state))
