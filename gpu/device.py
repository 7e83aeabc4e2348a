"""What the host code needs of a GPU, and how GPUs are found."""

import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from numpy.typing import NDArray

from cpu.walker import Walker
from gpu.planner import Plan, Properties

# Linux, and Linux under Windows.
_DRIVER_FILES = "/dev/nvidiactl", "/dev/dxg"


class DeviceError(RuntimeError):
    """A GPU cannot be used, or cannot be trusted."""


class Device(Protocol):
    """Arrays are CuPy's, or anything that behaves like them. Running out of memory raises
    MemoryError. One thread uses a device at a time, and calls `activate` first."""

    number: int
    properties: Properties

    def activate(self) -> None: ...
    def free_memory(self) -> int: ...
    def zeros(self, rows: int, words: int) -> Any: ...
    def upload(self, array: NDArray[Any]) -> Any: ...
    def download(self, array: Any) -> NDArray[Any]: ...
    def address(self, array: Any) -> int: ...

    def request(self, cls: type[Walker]) -> Future[bytes]:
        """Start compiling a kernel."""

    def registers(self, cls: type[Walker]) -> int:
        """Waits for the kernel."""

    def launch(
        self, cls: type[Walker], plan: Plan, arguments: Sequence[int]
    ) -> Callable[[], float]:
        """Start a kernel beside those of other classes. Calling the result waits for it, and
        gives its seconds."""


def is_simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def has_driver() -> bool:
    """A guess that costs no import; only CUDA itself can say for sure."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return False
    if sys.platform == "win32":
        return os.path.exists(os.path.expandvars(r"%SystemRoot%\System32\nvcuda.dll"))
    return any(map(os.path.exists, _DRIVER_FILES))


def missing_packages() -> list[str]:
    return [name for name in ("cupy", "numba_cuda") if not importlib.util.find_spec(name)]


def may_have_devices() -> bool:
    return is_simulated() or (has_driver() and not missing_packages())


def find_devices(numbers: Sequence[int] | None = None) -> list[Device]:
    """The visible GPUs, or those of them with these numbers. DeviceError if there is none."""
    install = "pip install '.[cuda13]' (or '.[cuda12]' for a CUDA 12 driver) in FlockSAT's folder"
    if is_simulated():
        from gpu.simulator import SimulatedDevice

        return [SimulatedDevice(number) for number in numbers or [0]]
    if missing := missing_packages():
        raise DeviceError(f"GPUs need {' and '.join(missing)}: run {install}")
    from gpu.cupy_device import count_devices, open_device

    count, cause = count_devices()
    if count == 0:
        raise DeviceError(f"no CUDA GPU found ({cause}); it takes NVIDIA's driver, and {install}")
    for number in numbers or ():
        if number >= count:
            raise DeviceError(f"there is no GPU {number}; {count} are visible, numbered from 0")
    return [open_device(number) for number in numbers or range(count)]
