"""`flocksat doctor`."""

import importlib.metadata
import os
import platform
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from flocksat import __version__

if TYPE_CHECKING:
    from gpu.device import Device
    from portfolio.race.catalogue import GpuKernel, KernelBenchmark

_RATE_SECONDS = 0.5
_PACKAGES = {
    "numpy": "",
    "numba": "",
    "llvmlite": "",
    "numba-cuda": "cuda12 or cuda13",
    "cuda-core": "cuda12 or cuda13",
    "cuda-bindings": "cuda12 or cuda13",
    "cupy-cuda12x": "cuda12",
    "cupy-cuda13x": "cuda13",
    "mpi4py": "mpi",
    "python-sat": "complete",
    "optuna": "tune",
    "matplotlib": "report",
}


@click.command("doctor")
def command() -> int:
    """Show versions, devices, MPI and the cache; check each GPU kernel, and measure its rate.

    Exits with 1 if a check fails, or a GPU cannot be used. Having no GPU is no failure.
    """
    _row("flocksat", __version__)
    _row("python", f"{platform.python_version()} on {platform.platform()}")
    for package, extra in _PACKAGES.items():
        try:
            _row(package, importlib.metadata.version(package))
        except importlib.metadata.PackageNotFoundError:
            _row(package, f"not installed (extra {extra})")
    _show_machine()
    _show_mpi()
    return 0 if _check_cpu() & _check_devices() else 1


def _row(topic: str, text: str) -> None:
    print(f"{topic:<14}{text}", flush=True)


def _show_machine() -> None:
    from cpu.native import cache, loader
    from portfolio import machine

    cores, memory = machine.usable_cores(), machine.free_memory() >> 20
    _row("cpu", f"{loader.processor()[0]}, {cores} usable cores, {memory} MB free")
    folder = cache.folder().absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    access = "writable" if os.access(existing, os.W_OK) else "read-only"
    _row("cache", f"{folder} ({access}, {len(list(folder.glob('*/*.bin')))} kernels)")


def _show_mpi() -> None:
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        from mpi4py import MPI

        _row("MPI", " ".join(MPI.Get_library_version().splitlines()[0].strip("\0").split()))
    except (ImportError, RuntimeError) as error:
        _row("MPI", f"not available: {str(error).splitlines()[0]}")


def _check_cpu() -> bool:
    import flocksat

    result = flocksat.solve([[1, 2, 3], [-1, 2], [-2, 3], [-3, 1]], backend="cpu", max_flips=1000)
    _row("cpu check", "ok" if result.status == "SAT" else "FAILED to solve a tiny formula")
    return result.status == "SAT"


def _check_devices() -> bool:
    from gpu.device import NoDevice
    from gpu.discovery import find_devices

    devices, errors = find_devices()
    for error in errors:
        _row("gpu", f"{error}" if isinstance(error, NoDevice) else f"FAILED  {error}")
    healthy = [_check_device(device) for device in devices]
    return all(healthy) and all(isinstance(error, NoDevice) for error in errors)


def _check_device(device: "Device") -> bool:
    from gpu.environment import is_simulated
    from portfolio.race.catalogue import KERNEL_BENCHMARKS, gpu_kernels

    name, (major, minor), multiprocessors = device.properties[:3]
    topic, kind = f"gpu {device.number}", f"{name}, sm_{major}{minor}, {multiprocessors} SMs"
    _row(topic, f"{kind}, {device.free_memory() >> 20} MB free")
    checks = [_attempt(label, _retrace, device, kernel) for label, kernel in gpu_kernels().items()]
    checks.append(_attempt("survey", _retrace_sweeps, device))
    if not is_simulated():
        _row(topic, f"{kind}: walkers, flips a second in all, and for each walker")
        checks += [_attempt(str(case), _measure, device, case) for case in KERNEL_BENCHMARKS]
    return all(checks)


def _attempt(label: str, check: Callable[..., str], *arguments: Any) -> bool:
    from flocksat.messages import describe
    from portfolio.errors import last_line

    try:
        _row("", check(label, *arguments))
    except Exception as error:
        cause = last_line(error) if isinstance(error, RuntimeError) else describe(error)
        _row("", f"FAILED  {label}: {cause}")
        return False
    return True


def _retrace(label: str, device: "Device", kernel: "GpuKernel") -> str:
    from portfolio.race.gpu_backend import check_kernel

    check_kernel(device, kernel.spec, kernel.cls, 3, 3)
    return f"ok      {label} ({device.registers(kernel.cls)} registers)"


def _retrace_sweeps(label: str, device: "Device") -> str:
    from cpu.survey.sweep import Sweep
    from gpu.sweeper import retrace_sweeps

    retrace_sweeps(device)
    return f"ok      {label} ({device.registers(Sweep)} registers)"


def _measure(label: str, device: "Device", case: "KernelBenchmark") -> str:
    """By a whole search, which fills the device and ends with a checked assignment."""
    from flocksat.options import make_settings
    from flocksat.search_view import amount
    from portfolio.race.search import Search

    settings = make_settings(walker=case.spec, backend="gpu", devices=[device.number])
    search = Search(case.formula(), settings)
    first = None
    while not search.wait():
        now = search.progress()
        if first is None and now.flips:  # the walkers are set up
            first = now
        elif first and now.flips > first.flips and now.seconds > first.seconds + _RATE_SECONDS:
            search.stop("measured")
    result, last = search.result(), search.progress()
    rate = (last.flips - first.flips) / (last.seconds - first.seconds) if first else 0.0
    return f"{result.walkers:>6} {amount(rate):>7} {amount(rate / result.walkers):>7}  {label}"
