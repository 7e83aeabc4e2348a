"""The calls of NVIDIA's driver that can take seconds.

CuPy holds the GIL during them, which would stop the CPU's walkers, the time limit and the ranks'
heartbeat. ctypes does not. So they are made here first, and CuPy finds the work done. Their errors
are left for CuPy to meet again, since it can name them.
"""

import contextlib
import ctypes

_LIBRARY = "libcuda.so.1"


def _call(name: str, *arguments: object) -> bool:
    with contextlib.suppress(OSError, AttributeError):
        return not ctypes.CDLL(_LIBRARY)[name](*arguments)
    return False


def start() -> None:
    _call("cuInit", 0)


def make_context(number: int) -> None:
    """The primary context, which CuPy uses. It is kept for the life of the process."""
    device, context = ctypes.c_int(), ctypes.c_void_p()
    if _call("cuDeviceGet", ctypes.byref(device), number):
        _call("cuDevicePrimaryCtxRetain", ctypes.byref(context), device)


def version() -> str | None:
    """The latest release of CUDA that the driver can run."""
    number = ctypes.c_int()
    if not _call("cuDriverGetVersion", ctypes.byref(number)):
        return None
    return f"{number.value // 1000}.{number.value % 1000 // 10}"
