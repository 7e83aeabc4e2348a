"""Build the made-up `libcuda.so.1`, and lead CuPy's calls into it."""

import atexit
import ctypes
import functools
import hashlib
import importlib.util
import json
import mmap
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from emulator.driver.calls import CALLS, respond

NAME = "libcuda.so.1"
SOURCE = Path(__file__).with_name("libcuda.c")
_OFFSETS = "offsets.json"
_RESPOND = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_char_p, ctypes.POINTER(ctypes.c_long), ctypes.POINTER(ctypes.c_double)
)(respond)


def why_unavailable() -> str | None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return "the made-up CUDA driver needs Linux on x86-64"
    if not importlib.util.find_spec("cupy"):
        return "the made-up CUDA driver needs CuPy, from the extra `test`"
    if not shutil.which("cc"):
        return "the made-up CUDA driver needs a C compiler, and there is no `cc`"
    return None


def answered_calls() -> list[str]:
    for name in "driver_api", "runtime_api":
        importlib.import_module(f"emulator.driver.{name}")
    return list(CALLS)


def headers() -> Path:
    from cuda.pathfinder import find_nvidia_header_directory

    return Path(find_nvidia_header_directory("cudart"))


def _symbol(call: str) -> str:
    """The runtime's names are taken, by the header and by CuPy's own copy of the runtime."""
    return f"made_up_{call}" if call.startswith("cuda") else call


@functools.cache
def build() -> Path:
    """Gives the library's folder, which is kept beside the installed packages if that can be."""
    package: Any = importlib.util.find_spec("cupy_backends")
    (runtime,) = Path(package.submodule_search_locations[0]).glob("cuda/api/runtime.*.so")
    entries = "".join(f"ENTRY({_symbol(call)}, {call})\n" for call in answered_calls())
    inputs = SOURCE.read_text(), entries, runtime, runtime.stat().st_mtime
    parent = Path(sys.prefix if os.access(sys.prefix, os.W_OK) else tempfile.mkdtemp())
    folder = parent / f"libcuda-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}"
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(dir=parent))
        (draft / "entries.h").write_text(entries)
        (draft / _OFFSETS).write_text(json.dumps(_offsets_in(runtime)))
        options = "-shared", "-fPIC", f"-Wl,-soname,{NAME}", f"-I{draft}", f"-I{headers()}"
        subprocess.run(["cc", *options, "-o", draft / NAME, SOURCE], check=True)
        try:
            draft.rename(folder)
        except OSError:  # another process was first
            shutil.rmtree(draft)
    return folder


def _offsets_in(runtime: Path) -> dict[str, int]:
    """Of the runtime's entries. From CuPy 14.3 on there are none."""
    from elftools.elf.elffile import ELFFile

    with runtime.open("rb") as file:
        table: Any = ELFFile(file).get_section_by_name(".symtab")
        found = {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}
    linked = (call for call in answered_calls() if _symbol(call) != call and call in found)
    return {call: found[call] for call in linked}


def connect() -> None:
    """The library calls this before its first answer."""
    from emulator.driver.machine import status_at_exit

    library = ctypes.CDLL(NAME)
    answered_calls()
    at_exit = ctypes.c_int.in_dll(library, "answer_at_exit")
    atexit.register(lambda: setattr(at_exit, "value", status_at_exit()))
    ctypes.c_void_p.in_dll(library, "answer").value = ctypes.cast(_RESPOND, ctypes.c_void_p).value


@functools.cache
def divert_cupy(path: str) -> None:
    """NVIDIA's runtime talks to a driver in ways that are not published, so CuPy must call ours
    instead. `path` is that of CuPy's module for the runtime."""
    library = ctypes.CDLL(NAME)
    ctypes.CDLL(path)
    maps = [line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text().splitlines()]
    starts = {fields[-1]: int(fields[0].partition("-")[0], 16) for fields in reversed(maps)}
    (folder,) = (Path(file).parent for file in starts if file.endswith(NAME))
    if offsets := json.loads((folder / _OFFSETS).read_text()):
        _overwrite_entries(library, starts[os.path.realpath(path)], offsets)
    else:
        _replace_bindings(library)


def _replace_bindings(library: ctypes.CDLL) -> None:
    """CuPy takes each function's address from the capsules of cuda-bindings."""
    for name in "cyruntime", "cydriver":
        capsules = importlib.import_module(f"cuda.bindings.{name}").__pyx_capi__
        for call in capsules.keys() & answered_calls():
            ours = ctypes.cast(library[_symbol(call)], ctypes.c_void_p)
            ctypes.pythonapi.PyCapsule_SetPointer(ctypes.py_object(capsules[call]), ours)


def _overwrite_entries(library: ctypes.CDLL, start: int, offsets: dict[str, int]) -> None:
    """The runtime is linked into CuPy, and each of its entries becomes a jump to ours."""
    libc = ctypes.CDLL(None)
    for call, offset in offsets.items():
        entry = start + offset
        page = ctypes.c_void_p(entry - entry % mmap.PAGESIZE)
        if libc.mprotect(
            page, 2 * mmap.PAGESIZE, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
        ):
            raise OSError("CuPy's code cannot be changed")
        ours = ctypes.cast(library[_symbol(call)], ctypes.c_void_p)
        jump = b"\x48\xb8" + bytes(ours) + b"\xff\xe0"  # mov rax, ours; jmp rax
        ctypes.memmove(entry, jump, len(jump))
