"""Make this process see NVIDIA's driver, and get the stand-in when it imports `cupy`."""

import importlib.abc
import importlib.machinery
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

SITE = Path(__file__).resolve().parent / "site"


class _Replacer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """The real CuPy is imported first: the stand-in is held to it, and its import has effects."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        spec = importlib.machinery.PathFinder.find_spec(name) if name == "cupy" else None
        if spec:
            self._real_loader: Any = spec.loader
            spec.loader = self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        self._real_loader.exec_module(module)
        from emulator.cupy_stand_in.modules import stand_ins

        sys.modules.update(stand_ins())


def plug_in() -> None:
    exists = os.path.exists
    os.path.exists = lambda path: path == "/dev/nvidiactl" or exists(path)
    sys.meta_path.insert(0, _Replacer())


def environment() -> dict[str, str]:
    """What gives a child process the emulated GPUs."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(SITE), os.environ.get("PYTHONPATH")]))}
