"""`flocksat doctor`."""

import importlib.metadata
import os
import platform

import click

from flocksat import __version__
from portfolio.cluster.library import library_version, srun_type
from portfolio.errors import FlockError, require_extra
from portfolio.text import write_line

_PACKAGES = {
    "numpy": "",
    "numba": "",
    "llvmlite": "",
    "numba-cuda": "cuda12 or cuda13",
    "cuda-core": "cuda12 or cuda13",
    "cuda-bindings": "cuda12 or cuda13",
    "nvidia-cuda-nvcc": "cuda13",
    "cupy-cuda12x": "cuda12",
    "cupy-cuda13x": "cuda13",
    "mpi4py": "mpi",
    "python-sat": "complete",
    "optuna": "tune",
    "matplotlib": "report",
}


@click.command("doctor")
@click.option("--mpi-type", is_flag=True, help="Print only what srun's --mpi must be.")
def command(mpi_type: bool) -> int:
    """Show versions, devices, MPI and the cache; check each GPU kernel, and measure its rate.

    Paste its output into a bug report. Exits with 1 if a check fails, or if NVIDIA's driver is
    there but a GPU cannot be used. Having no GPU is no failure.
    """
    if mpi_type:
        _print_mpi_type()
        return 0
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
    write_line(f"{topic:<14}{text}")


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
        version = library_version()
    except (ImportError, RuntimeError) as error:
        _row("MPI", f"not available: {str(error).splitlines()[0]}")
    else:
        name = " ".join(version.splitlines()[0].split())
        _row("MPI", f"{name}; under Slurm: srun --mpi={srun_type(version)}")


def _print_mpi_type() -> None:
    require_extra("MPI", "mpi4py", "mpi")
    try:
        write_line(srun_type(library_version()))
    except (ImportError, RuntimeError) as error:
        raise FlockError(f"mpi4py finds no MPI library: {str(error).splitlines()[0]}") from None


def _check_cpu() -> bool:
    import flocksat

    result = flocksat.solve([[1, 2, 3], [-1, 2], [-2, 3], [-3, 1]], backend="cpu", max_flips=1000)
    _row("cpu check", "ok" if result.status == "SAT" else "FAILED to solve a tiny formula")
    return result.status == "SAT"


def _check_devices() -> bool:
    from flocksat.doctor.gpu_checks import check_device
    from gpu import driver, environment
    from gpu.device import NoDevice
    from gpu.discovery import find_devices
    from gpu.patience import timeout_seconds

    if has_driver := environment.has_driver():
        _row("gpu driver", f"{environment.driver_release()}, for CUDA {driver.version() or '?'}")
    try:
        timeout_seconds()
    except ValueError as refusal:
        _row("gpu", f"FAILED  {refusal}")
        return False
    devices, errors = find_devices()
    lacks_extra = has_driver and bool(environment.missing_packages())
    faults = [error for error in errors if lacks_extra or not isinstance(error, NoDevice)]
    for error in errors:
        _row("gpu", f"FAILED  {error}" if error in faults else f"{error}")
    healthy = [check_device(device, _row) for device in devices]
    return all(healthy) and not faults
