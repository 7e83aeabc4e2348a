"""NVIDIA's two compilers. They may come from different releases, of wheels or of the system."""

import contextlib
import importlib.metadata
import os
import shutil


def ptxas() -> str | None:
    from cuda.pathfinder import find_nvidia_binary_utility

    return find_nvidia_binary_utility("ptxas") or shutil.which("ptxas")


def nvvm() -> str | None:
    from cuda.pathfinder import DynamicLibNotFoundError, load_nvidia_dynamic_lib

    path = None
    with contextlib.suppress(DynamicLibNotFoundError):
        path = load_nvidia_dynamic_lib("nvvm").abs_path
    return path


def fingerprint() -> list[object]:
    """What a cubin depends on. A file's size tells releases apart, and is equal on every node."""
    versions = [importlib.metadata.version(name) for name in ("numba-cuda", "cuda-bindings")]
    return [*versions, *(path and os.path.getsize(path) for path in (nvvm(), ptxas()))]
