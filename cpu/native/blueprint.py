"""How a prepared kernel is laid out in memory.

The blueprint is a row of words that many walkers share. Each walker has a state block: its
variables, then its own arrays. A block holds no address, so it can be copied to a device,
or into shared memory, and compared byte for byte.
"""

import ctypes
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from flocksat.cpu.native.kernel import (
    Home,
    Kernel,
    fields,
    fields_at,
    per_class,
    require_separate_arrays,
)
from flocksat.cpu.native.parts import check_parts

CACHE_LINE = 64
_WIDEST_LOAD = 16  # of a GPU
# Vector loads may read this far past an array's end; what they find there is ignored.
OVERREAD = 64
_OWN, _FIXED, _SHARED = _IN_BLUEPRINT = Home.OWN, Home.FIXED, Home.SHARED


def round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit


def host_address(array: NDArray[Any]) -> int:
    return array.ctypes.data


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line and may be over-read."""
    nbytes = size * np.dtype(dtype).itemsize
    raw = np.zeros(nbytes + CACHE_LINE + OVERREAD, np.uint8)
    skip = -host_address(raw) % CACHE_LINE
    return raw[skip : skip + nbytes].view(dtype)


@per_class
def variables_dtype(cls: type[Kernel]) -> np.dtype[Any]:
    """The record at the head of a state block."""
    return np.dtype([(f.name, f.dtype) for f in fields_at(cls, Home.VARIABLE)])


class Blueprint:
    """A kernel whose fields the host has set. Those left unset are zero or empty."""

    def __init__(self, kernel: Kernel) -> None:
        check_parts(type(kernel))
        require_separate_arrays(kernel)
        self.kernel = kernel
        self.cls = type(kernel)
        self.variables = variables_dtype(self.cls)
        self.spans: dict[str, tuple[int, int]] = {}
        self.staged_bytes = round_up(
            self._place_arrays(self.variables.itemsize, True), _WIDEST_LOAD
        )
        self.state_bytes = round_up(self._place_arrays(self.staged_bytes, False), CACHE_LINE)

    def _place_arrays(self, end: int, staged: bool) -> int:
        staged_arrays = self.cls.staged_arrays()
        for field in fields_at(self.cls, _OWN):
            if (field.name in staged_arrays) == staged:
                size = int(vars(self.kernel).get(field.name, 0))
                nbytes = size * field.dtype.itemsize
                start = round_up(end, CACHE_LINE if nbytes >= CACHE_LINE else 8)
                self.spans[field.name] = start, size
                end = start + nbytes
        return end

    def words(
        self, address_of: Callable[[NDArray[Any]], int], changes: Mapping[str, Any] | None = None
    ) -> NDArray[np.int64]:
        """The blueprint's row, with shared arrays wherever `address_of` puts them."""
        given = {**vars(self.kernel), **changes} if changes else vars(self.kernel)
        row: list[int] = []
        for name, home, dtype, _ in fields_at(self.cls, *_IN_BLUEPRINT):
            value = given.get(name)
            if home is _OWN:
                row += self.spans[name]
            elif value is None:
                row += [0] if home is _FIXED else [0, 0]
            elif home is _FIXED:
                row.append(int(value if dtype.kind == "i" else np.float64(value).view(np.int64)))
            elif value.dtype == dtype and value.flags.c_contiguous:
                row += address_of(value), value.size
            else:
                raise TypeError(f"{self.cls.__name__}.{name} must be contiguous {dtype}")
        return np.array(row, np.int64)

    def _first_values(self) -> tuple[Any, ...]:
        return tuple(map(vars(self.kernel).get, self.variables.names or (), itertools.repeat(0)))

    def first_variables(self) -> NDArray[Any]:
        return np.array([self._first_values()], self.variables)

    def new_state(self) -> "State":
        block = aligned_zeros(self.state_bytes, np.uint8)
        np.ndarray(1, self.variables, block)[0] = self._first_values()
        return State(self, block)


class State:
    """The host's view of one state block: `state["flips"]`, `state.array("values")`."""

    def __init__(self, blueprint: Blueprint, block: NDArray[np.uint8]) -> None:
        self.blueprint = blueprint
        self.block = block
        self.address = host_address(block)
        self._variables = np.ndarray(1, blueprint.variables, block)[0]

    def __getitem__(self, name: str) -> Any:
        return self._variables[name].item()

    def __setitem__(self, name: str, value: float) -> None:
        self._variables[name] = value

    def variables(self) -> dict[str, Any]:
        return dict(zip(self.blueprint.variables.names or (), self._variables.item(), strict=True))

    def array(self, name: str) -> NDArray[Any]:
        start, size = self.blueprint.spans[name]
        dtype = fields(self.blueprint.cls)[name].dtype
        return self.block[start : start + size * dtype.itemsize].view(dtype)


def memory_at(address: int, size: int, dtype: DTypeLike) -> Any:
    """A view of raw memory that yields Python numbers and rejects values that do not fit."""
    kind = np.dtype(dtype)
    raw: Any = memoryview((ctypes.c_char * (size * kind.itemsize)).from_address(address))
    return raw.cast("B").cast(kind.char) if size else ()


def interpret(cls: type[Kernel], blueprint: int, state: int) -> Any:
    """An ordinary Python object over the memory that compiled code would use."""
    kernel = cls()
    for name, home, dtype, slot in fields(cls).values():
        if home in (Home.VARIABLE, Home.FIXED):
            base = state if home is Home.VARIABLE else blueprint
            value = memory_at(base + 8 * slot, 1, dtype)[0]
        else:
            place, size = memory_at(blueprint + 8 * slot, 2, np.int64)
            if home is Home.OWN:
                place += state
            value = memory_at(place, size, dtype)
        setattr(kernel, name, value)
    return kernel


def save(kernel: Kernel, state: int) -> None:
    """Write a running kernel's variables back."""
    for name, _, dtype, slot in fields_at(type(kernel), Home.VARIABLE):
        memory_at(state + 8 * slot, 1, dtype)[0] = getattr(kernel, name)
