"""Find and open the GPUs of this process."""

import collections
import contextlib
import functools
import importlib.metadata
import os
import tempfile
import threading
from collections.abc import Sequence
from typing import Any

from flocksat.cpu.native import cache
from flocksat.cpu.native.background import in_background
from flocksat.gpu import driver
from flocksat.gpu.cuda_thread import CudaThread
from flocksat.gpu.device import Device, DeviceError, NoDevice, Retired
from flocksat.gpu.environment import (
    INSTALL,
    has_driver,
    install_command,
    is_simulated,
    missing_packages,
)
from flocksat.gpu.patience import timeout_seconds

_NO_DEVICE, _OLD_DRIVER = 100, 35  # cudaError_t
_CUPY_PACKAGES = "cupy", "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x"
_OLDEST_ARCHITECTURES = {12: (6, 0), 13: (7, 5)}

_lock = threading.Lock()
_cuda_process: int | None = None
# For the life of the process, so that a batch loads each kernel once.
_opened: dict[int, Device] = {}
_opening: dict[int, threading.Lock] = collections.defaultdict(threading.Lock)


def _unlock_in_child() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_unlock_in_child)


def identities() -> list[str]:
    """A name for each visible GPU, the same in every process that sees it.

    Raises NoDevice if there is none, and DeviceError if CUDA cannot be used.
    """
    if is_simulated():
        return [f"simulated by {os.getpid()}"]
    if missing := missing_packages():
        raise NoDevice(f"GPUs need {' and '.join(missing)}: run {INSTALL}")
    if _cuda_process not in (None, os.getpid()):
        raise DeviceError(
            "CUDA does not work in a process that was forked after its parent used it; "
            "use multiprocessing's 'spawn' or 'forkserver' start method"
        )
    with _lock:
        return _starting_thread(os.getpid()).call(_ask_cuda, may_be_slow=True)


@functools.cache
def _starting_thread(process: int) -> CudaThread:
    return CudaThread("cuda", timeout_seconds())


def open_device(number: int) -> Device:
    """Raises DeviceError, whatever went wrong."""
    if is_simulated():
        from flocksat.gpu.simulator import SimulatedDevice

        return SimulatedDevice(number)
    if number >= (count := len(identities())):
        raise DeviceError(f"there is no GPU {number}; {count} are visible, numbered from 0")
    with _opening[number]:
        if number not in _opened:
            _opened[number] = _open(number)
    if trouble := _opened[number].trouble:
        raise Retired(f"GPU {number} is retired: {trouble}")
    return _opened[number]


def find_devices(numbers: Sequence[int] | None = None) -> tuple[list[Device], list[DeviceError]]:
    """Those of these GPUs, or of all, that can be used; and what is wrong with the others.
    They are opened side by side, since each may take seconds."""
    try:
        numbers = range(len(identities())) if numbers is None else numbers
    except DeviceError as error:
        return [], [error]
    devices, errors = [], []
    for opening in [in_background(open_device, number) for number in numbers]:
        try:
            devices.append(opening.result())
        except DeviceError as error:
            errors.append(error)
    return devices, errors


def _open(number: int) -> Device:
    from flocksat.gpu.cupy_device import CupyDevice

    try:
        device = CupyDevice(number)
        toolkit = int(importlib.metadata.version("cuda-bindings").partition(".")[0])
        oldest = _OLDEST_ARCHITECTURES[toolkit]
    except Exception as error:
        cure = "nvidia-smi shows its state; --devices chooses others"
        raise DeviceError(f"GPU {number} cannot be opened ({_summary(error)}); {cure}") from error
    name, architecture = device.properties[:2]
    if architecture < oldest:
        cure = "no CUDA release that FlockSAT can use supports it"
        if architecture >= _OLDEST_ARCHITECTURES[12]:
            cure = _switch_to_cuda12()
        what = "GPU {}, a {} (sm_{}{})".format(number, name, *architecture)
        raise DeviceError(f"{what}, is too old for CUDA {toolkit}; {cure}")
    return device


def _switch_to_cuda12() -> str:
    return f"run pip uninstall cupy-cuda13x, then {install_command('cuda12')}"


@functools.cache
def _ask_cuda() -> list[str]:
    global _cuda_process
    cupy_device, _cuda_process = _import_cupy_device(), os.getpid()
    driver.start()
    try:
        return list(cupy_device.identities())
    except Exception as error:
        _cuda_process = None
        status = getattr(error, "status", None)
        if status == _NO_DEVICE or not has_driver():
            cure = f"it takes NVIDIA's driver, and {INSTALL}"
            raise NoDevice(f"no CUDA GPU found ({_summary(error)}); {cure}") from error
        cure = f"update NVIDIA's driver, or {_switch_to_cuda12()}"
        cure = cure if status == _OLD_DRIVER else "nvidia-smi shows the driver's state"
        raise DeviceError(f"CUDA does not start ({_summary(error)}); {cure}") from error


def _import_cupy_device() -> Any:
    if len(installed := [name for name in _CUPY_PACKAGES if _is_installed(name)]) > 1:
        raise DeviceError(
            f"{' and '.join(installed)} are both installed, and overwrite each other's files; "
            f"run pip uninstall {' '.join(installed)}, then {INSTALL}"
        )
    _give_cupy_a_cache()
    try:
        from flocksat.gpu import cupy_device
    except Exception as error:
        raise DeviceError(f"CuPy does not load ({_summary(error)}); run {INSTALL}") from error
    return cupy_device


def _is_installed(package: str) -> bool:
    return any(importlib.metadata.distributions(name=package))


def _give_cupy_a_cache() -> None:
    """Importing CuPy creates its cache, and fails if it cannot. We never store anything there."""
    usual = os.path.expanduser(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache"))
    for folder in usual, str(cache.folder() / "cupy"), tempfile.gettempdir():
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            os.environ["CUPY_CACHE_DIR"] = folder
            return


def _summary(error: Exception) -> str:
    """CuPy frames some messages with rules, and puts the cause last."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip("= ")]
    return lines[-1] if lines else type(error).__name__
