"""Load compiled kernels and call them, without importing numba and without the GIL."""

import ctypes
import functools
import os
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

import llvmlite.binding as llvm

from flocksat.cpu.native import compile_server
from flocksat.cpu.native.addresses import ENTRY_TYPE
from flocksat.cpu.native.blueprint import Blueprint, State, host_address, interpret, save
from flocksat.cpu.native.cache import outside_sources
from flocksat.cpu.native.kernel import Home, Kernel, fields_at, recipe_of

ENTRY = "run"
# Python gets through shared arrays of this many elements sooner than the compiler starts.
_MOST_INTERPRETED = 200_000

_lock = threading.RLock()
_compiled: dict[type[Kernel], Future[bytes]] = {}
_entries: dict[type[Kernel], Any] = {}
_engines: list[Any] = []


@functools.cache
def processor() -> tuple[str, str]:
    """The CPU's name and features. numba's variables override them, say to turn AVX-512 off."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if "NUMBA_CPU_NAME" in os.environ else llvm.get_host_cpu_features().flatten()
    return name, features


@functools.cache
def has_word_permutes() -> bool:
    return "+avx512bw" in processor()[1].split(",")


@functools.cache
def has_byte_shuffles() -> bool:
    return "+avx2" in processor()[1].split(",")


def is_early_zen() -> bool:
    return processor()[0] in ("znver1", "znver2")


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def request(cls: type[Kernel]) -> Future[bytes]:
    """Fetch a kernel from the cache, or start compiling it."""
    with _lock:
        if cls not in _compiled or compile_server.has_failed(_compiled[cls]):
            checked = os.environ.get("NUMBA_BOUNDSCHECK", "")
            target = [llvm.get_process_triple(), *processor(), checked, outside_sources(cls)]
            _compiled[cls] = compile_server.submit(
                "flocksat.cpu.native.compiler", [recipe_of(cls)], target
            )
        return _compiled[cls]


def _entry(cls: type[Kernel]) -> Any:
    if cls not in _entries:
        code = request(cls).result()
        with _lock:
            if cls not in _entries:
                _entries[cls] = ENTRY_TYPE(load(code))
    return _entries[cls]


def load(code: bytes) -> int:
    """The address of an object file's entry point."""
    with _lock:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        # The code lives as long as its engine.
        _engines.append(engine)
        address: int = engine.get_function_address(ENTRY)
    if not address:
        raise compile_server.CompileError("a cached kernel has no entry point")
    return address


def is_small(blueprint: Blueprint) -> bool:
    given = vars(blueprint.kernel)
    arrays = (given.get(field.name, ()) for field in fields_at(blueprint.cls, Home.SHARED))
    return sum(map(len, arrays)) <= _MOST_INTERPRETED


class RuleFault(IndexError):
    """A user's rule has used an index that is out of range."""


def broken(cls: type[Kernel]) -> IndexError:
    if name := getattr(cls, "users_name", None):
        return RuleFault(f"{name}: the rule has used an index that is out of range")
    return IndexError(f"kernel {cls.__name__} left an array's bounds, or broke an invariant")


def _row_of(blueprint: Blueprint, changes: Mapping[str, Any] | None) -> tuple[int, Any]:
    """Its address, and its words."""
    words = blueprint.words(host_address, changes)
    return host_address(words), words


class Runner:
    """A blueprint bound to its machine code. It waits for the compiler if it must, unless it is
    `impatient`: then a small kernel runs as Python, on the same state, until its code arrives."""

    def __init__(self, blueprint: Blueprint, impatient: bool = False) -> None:
        self.blueprint = blueprint
        self._compiled = request(blueprint.cls)
        may_interpret = impatient and not self._compiled.done() and is_small(blueprint)
        self._entry = None if may_interpret else _entry(blueprint.cls)
        self._row = _row_of(blueprint, None)
        self._ignored = (ctypes.c_int64 * 2)()
        self._changes: Mapping[str, Any] | None = None

    def change(self, fields: Mapping[str, Any]) -> None:
        """From the next `run` on, which another thread may be in. The arrays must stay alive."""
        if fields is not self._changes:
            self._row, self._changes = _row_of(self.blueprint, fields), fields

    @property
    def is_interpreting(self) -> bool:
        if self._entry is None and self._compiled.done():
            self._entry = _entry(self.blueprint.cls)
        return self._entry is None

    def run(self, state: State) -> None:
        row = self._row  # kept alive until the call has ended
        if self._entry is None:
            self._interpret(state)
        elif self._entry(self._ignored, self._ignored, row[0], state.address):
            raise broken(self.blueprint.cls)

    def addresses(self) -> tuple[int, int]:
        """Of the machine code and of the blueprint's row, for compiled code that calls this."""
        entry: Any = ctypes.cast(_entry(self.blueprint.cls), ctypes.c_void_p)
        return entry.value, self._row[0]

    def _interpret(self, state: State) -> None:
        if not self.is_interpreting:
            self.run(state)
            return
        row = self._row
        kernel = interpret(self.blueprint.cls, row[0], state.address)
        kernel.run()
        save(kernel, state.address)


def run_once(kernel: Kernel, impatient: bool = False) -> None:
    """Run a kernel's compiled `run` as if it were the Python method: its variables change.
    Only one whose work is in proportion to its arrays should be `impatient`."""
    blueprint = Blueprint(kernel)
    state = blueprint.new_state()
    Runner(blueprint, impatient).run(state)
    vars(kernel).update(state.variables())
