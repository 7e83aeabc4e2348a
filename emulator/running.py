"""Call the machine code of `warp.py`. It is stored, since importing numba would take most of the
time of each process that has an emulated GPU."""

import ctypes
import functools
import hashlib
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from numpy.typing import NDArray

from emulator.ptx import LANES
from emulator.records import Fault
from flocksat.cpu.native import cache, loader

_HOME = Path(__file__).parent
_SOURCES = "warp.py", "arithmetic.py", "ptx.py", "records.py"
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


def _path() -> Path:
    """Apart from the kernels if it can be, since tests give those empty folders."""
    sources = [(_HOME / name).read_bytes() for name in _SOURCES]
    digest = hashlib.sha256(repr((sources, loader.processor(), llvmlite.__version__)).encode())
    folder = _HOME / "__pycache__" if os.access(_HOME, os.W_OK) else cache.folder()
    return folder / f"warps-{digest.hexdigest()[:24]}.bin"


def _stored_code() -> bytes:
    if code := cache.read(path := _path()):
        return code
    with cache.exclusive(path):
        if not (code := cache.read(path)):
            cache.write(path, code := _compiled())
    return code


def _compiled() -> bytes:
    """A bounds check would need numba when the code runs."""
    command, settings = [sys.executable, "-m", "emulator.warp"], {"NUMBA_BOUNDSCHECK": "0"}
    return subprocess.check_output(command, cwd=_HOME.parent, env=os.environ | settings)


@functools.cache
def _entry() -> Any:
    return _ENTRY_TYPE(loader.load(_stored_code()))


def run_warps(
    code: NDArray[Any],
    warps: NDArray[Any],
    registers: NDArray[np.int64],
    allocations: NDArray[np.int64],
    counts: NDArray[Any],
    control: NDArray[Any],
) -> Fault:
    """`allocations` gives host addresses and sizes."""
    control["registers"] = registers.shape[1]
    shapes = registers.shape[:2], (len(warps), LANES), LANES, LANES + 1
    scratch = (np.zeros(shape, np.int64) for shape in shapes)
    arrays = code, warps, counts, control, allocations, registers, *scratch
    assert all(array.flags.c_contiguous for array in arrays)
    words = np.array([(array.ctypes.data, len(array)) for array in arrays], np.int64)
    return Fault(_entry()(words.ctypes.data))
