"""What `flocksat doctor` says of the host, without starting CUDA."""

import importlib.metadata
import os
import platform
from collections.abc import Iterator

import flocksat
from flocksat.cpu.native import cache, loader
from flocksat.gpu import driver, environment
from flocksat.portfolio import machine
from flocksat.portfolio.cluster.library import library_version, srun_type

_PACKAGES = {
    "numpy": "",
    "numba": "",
    "llvmlite": "",
    "python-sat": "",
    "numba-cuda": "cuda12 or cuda13",
    "cuda-core": "cuda12 or cuda13",
    "cuda-bindings": "cuda12 or cuda13",
    "nvidia-cuda-nvcc": "cuda13",
    "cupy-cuda12x": "cuda12",
    "cupy-cuda13x": "cuda13",
    "mpi4py": "mpi",
    "optuna": "tune",
    "matplotlib": "report",
}


def host_rows() -> Iterator[tuple[str, str]]:
    """Each is a topic and a line."""
    yield "flocksat", flocksat.__version__
    yield "python", f"{platform.python_version()} on {platform.platform()}"
    for package, extra in _PACKAGES.items():
        try:
            yield package, importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            yield package, f"not installed (extra {extra})"
    cores, memory = machine.usable_cores(), machine.free_memory() >> 20
    yield "cpu", f"{loader.processor()[0]}, {cores} usable cores, {memory} MB free"
    folder = cache.folder().absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    access = "writable" if os.access(existing, os.W_OK) else "read-only"
    yield "cache", f"{folder} ({access}, {len(list(folder.glob('*/*.bin')))} kernels)"
    yield "MPI", _mpi()
    if environment.has_driver():
        yield "gpu driver", f"{environment.driver_release()}, for CUDA {driver.version() or '?'}"


def _mpi() -> str:
    try:
        version = library_version()
    except (ImportError, RuntimeError) as error:
        return f"not available: {str(error).splitlines()[0]}"
    name = " ".join(version.splitlines()[0].split())
    return f"{name}; under Slurm: srun --mpi={srun_type(version)}"


def solves_on_the_cpu() -> bool:
    result = flocksat.solve([[1, 2, 3], [-1, 2], [-2, 3], [-3, 1]], backend="cpu", max_flips=1000)
    return result.status == "SAT"
