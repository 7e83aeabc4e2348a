"""Give processes the made-up driver in place of NVIDIA's."""

import importlib.abc
import importlib.machinery
import os
import sys
from pathlib import Path
from typing import Any

SITE = Path(__file__).resolve().parent / "site"
_RUNTIME_MODULE, _DRIVER_MODULE = (f"cupy_backends.cuda.api.{n}" for n in ("runtime", "driver"))
# The emulator is far slower than a GPU, and shares its core.
_GPU_TIMEOUT = "200"


class _RuntimeWatcher(importlib.abc.MetaPathFinder):
    """It leaves the import itself to others. A process that uses no GPU pays nothing."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> None:
        if name in (_RUNTIME_MODULE, _DRIVER_MODULE):
            from emulator.driver.library import divert_cupy

            spec: Any = importlib.machinery.PathFinder.find_spec(_RUNTIME_MODULE, path)
            divert_cupy(spec.origin)


def plug_in() -> None:
    exists = os.path.exists
    os.path.exists = lambda path: path == "/dev/nvidiactl" or exists(path)
    sys.meta_path.insert(0, _RuntimeWatcher())


def environment() -> dict[str, str]:
    """What gives a child process the emulated GPUs."""
    from emulator.driver.library import build

    firsts = {"PYTHONPATH": SITE, "LD_LIBRARY_PATH": build()}
    paths = {
        name: os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
        for name, first in firsts.items()
    }
    return paths | {"FLOCKSAT_GPU_TIMEOUT": os.environ.get("FLOCKSAT_GPU_TIMEOUT", _GPU_TIMEOUT)}
