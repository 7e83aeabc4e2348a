"""What can be known of CUDA without importing it."""

import functools
import importlib.util
import os
from pathlib import Path

# Linux, and Linux under Windows.
_DRIVER_FILES = "/dev/nvidiactl", "/dev/dxg"


def install_command(extra: str) -> str:
    return f"pip install '.[{extra}]' in FlockSAT's folder"


INSTALL = install_command("cuda13") + " ('.[cuda12]' for a CUDA 12 driver, a V100 or a P100)"


def is_simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def has_driver() -> bool:
    """A guess that costs no import; only CUDA itself can say for sure."""
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    return not hidden and any(map(os.path.exists, _DRIVER_FILES))


def visible_devices() -> list[str]:
    """A guess as well, for where there is a driver."""
    files = [file.name.removeprefix("nvidia") for file in Path("/dev").glob("nvidia[0-9]*")]
    return (os.environ.get("CUDA_VISIBLE_DEVICES") or ",".join(sorted(files)) or "0").split(",")


def driver_release() -> str:
    file = Path("/sys/module/nvidia/version")
    return file.read_text("utf-8").strip() if os.access(file, os.R_OK) else "release unknown"


def missing_packages() -> list[str]:
    return [name for name in ("cupy", "numba_cuda") if not importlib.util.find_spec(name)]


@functools.cache
def may_have_devices() -> bool:
    """Every search asks, and looking for packages takes as long as an easy search."""
    return is_simulated() or (has_driver() and not missing_packages())


@functools.cache
def has_only_a_driver() -> bool:
    """Every search asks this too."""
    return has_driver() and not may_have_devices()
