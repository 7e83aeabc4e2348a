"""The folder of compiled kernels. Many processes may share it, and it may be read-only."""

import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import llvmlite

# Not resolved, since in a checkout the package reaches this folder through a link.
ROOT = Path(os.path.abspath(__file__)).parents[2]
_KERNEL_SOURCES = (
    "cpu",
    "gpu/kernels",
    "portfolio/formats/opb_tokens.py",
    "portfolio/formats/printer.py",
    "portfolio/formats/tokens.py",
    "portfolio/formats/weighted_tokens.py",
    "portfolio/simplify",
    "portfolio/survey",
)
_DIGEST_BYTES = 32
# A compilation takes seconds; a longer wait means a lock that a shared file system lost.
_LOCK_SECONDS = 120


def folder() -> Path:
    """FLOCKSAT_CACHE_DIR, else a folder in NUMBA_CACHE_DIR or in the user's cache."""
    parent = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    chosen = os.environ.get("FLOCKSAT_CACHE_DIR") or f"{parent or '~/.cache'}/flocksat"
    with contextlib.suppress(OSError):  # the working folder may be gone
        return Path(os.path.expanduser(chosen)).absolute()  # the compile server has its own
    return Path(chosen)


@functools.cache
def kernel_sources() -> list[str]:
    return list(_files_in(_KERNEL_SOURCES))


def _files_in(paths: Iterable[str]) -> Iterator[str]:
    """Every run lists these, for which `pathlib` takes several milliseconds."""
    for path in paths:
        if path.endswith(".py"):
            yield os.path.join(ROOT, path)
        elif not path.endswith("__pycache__") and os.path.isdir(whole := os.path.join(ROOT, path)):
            yield from _files_in(f"{path}/{name}" for name in sorted(os.listdir(whole)))


@functools.cache
def _sources_digest() -> str:
    digest = hashlib.sha256(llvmlite.__version__.encode())
    # Importing numba would take longer than a warm run, so the file with its version is hashed.
    numba = importlib.util.find_spec("numba")
    version = [numba.origin.replace("__init__", "_version")] if numba and numba.origin else []
    for path in (*version, *kernel_sources()):
        with open(path, "rb", buffering=0) as source:
            digest.update(source.read())
    return digest.hexdigest()


def outside_sources(cls: type) -> list[str]:
    """A digest of each file of a kernel's parts that is not among `kernel_sources`."""
    files = {getattr(sys.modules[part.__module__], "__file__", None) for part in cls.__mro__}
    outside = sorted(set(filter(None, files)) - set(kernel_sources()))
    return [hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in outside]


def path_for(description: Any) -> Path:
    """Where the code for `description` belongs. Any edit of a kernel source moves it."""
    name = hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()
    return folder() / _sources_digest()[:12] / f"{name[:24]}.bin"


def read(path: Path) -> bytes | None:
    """The stored code, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    code = stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_BYTES] else None


def write(path: Path, code: bytes) -> str | None:
    """Store code atomically, or say why the folder does not allow it."""
    draft = path.with_suffix(f".{os.urandom(16).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        return f"{path.parents[1]}: cannot store kernels there: {error.strerror}"
    return None


def obstacle() -> str | None:
    """Why a kernel that is still being compiled will not be stored."""
    trouble = write(probe := path_for(f"a probe by {os.getpid()}"), b"")
    with contextlib.suppress(OSError):
        probe.unlink()
    return trouble


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Spare other processes the same compilation. Correctness never depends on this lock."""
    import filelock

    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            # A lock that is only a file would outlive a process on another node.
            lock = filelock.FileLock(path.with_suffix(".lock"), fallback_to_soft=False)
            held.enter_context(lock.acquire(_LOCK_SECONDS))
        yield
