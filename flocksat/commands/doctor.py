"""`flocksat doctor`."""

import importlib.metadata
import os
import platform

import click

from flocksat import __version__

_PACKAGES = {
    "numpy": "",
    "numba": "",
    "llvmlite": "",
    "numba-cuda": "cuda12 or cuda13",
    "cupy-cuda12x": "cuda12",
    "cupy-cuda13x": "cuda13",
    "mpi4py": "mpi",
    "python-sat": "complete",
    "optuna": "tune",
    "matplotlib": "report",
}


@click.command("doctor")
def command() -> int:
    """Show versions, devices, MPI and the cache, and check each GPU kernel against the CPU.

    Exits with 1 if a check fails. Having no GPU is no failure.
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
    from flocksat.cli import describe
    from gpu.device import DeviceError, find_devices
    from portfolio.race.gpu_backend import check_kernel
    from portfolio.walkers.catalogue import gpu_kernels

    try:
        devices = find_devices()
    except DeviceError as error:
        _row("gpu", str(error))
        return True
    healthy = True
    for device in devices:
        device.activate()
        name, (major, minor), multiprocessors = device.properties[:3]
        memory = device.free_memory() >> 20
        _row(
            f"gpu {device.number}",
            f"{name}, sm_{major}{minor}, {multiprocessors} SMs, {memory} MB free",
        )
        for label, kernel in gpu_kernels().items():
            try:
                check_kernel(device, kernel.spec, kernel.cls, 3, 3)
                _row("", f"ok      {label} ({device.registers(kernel.cls)} registers)")
            except Exception as error:
                healthy = False
                _row("", f"FAILED  {label}: {describe(error)}")
    return healthy
