"""Flat arrays in a card's memory, behind CuPy's pool."""

import functools
import weakref
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from emulator.cupy_stand_in.cards import Card, current_card
from emulator.cupy_stand_in.likeness import like, real
from emulator.cupy_stand_in.streams import finish_default_stream

_UNIT = 512  # the pool rounds sizes up to this (cupy/cuda/memory.pyx)


class _Allocation:
    """When it is dropped, the pool keeps it: the driver still counts it as used."""

    def __init__(self, size: int) -> None:
        self.card = card = current_card()
        rounded = -(-size // _UNIT) * _UNIT
        with card.lock:
            if card.used + rounded > card.memory - card.taken_unseen:
                _empty_pool(card)
            if card.used + rounded > card.memory - card.taken_unseen:
                raise real.cuda.memory.OutOfMemoryError(size, card.used, 0)
            card.used += rounded
        self.address, self.bytes = card.gpu.allocate(size)
        weakref.finalize(self, _to_pool, card, self.address, rounded).atexit = False


def _to_pool(card: Card, address: int, size: int) -> None:
    card.gpu.free(address)
    card.pooled.append(size)


def _empty_pool(card: Card) -> None:
    if card.pooled:
        for stream in card.streams:  # cudaFree waits for the device
            stream.synchronize()
    while card.pooled:
        card.used -= card.pooled.pop()
    card.note(used=card.used)


class ndarray:
    def __init__(self, allocation: _Allocation, view: NDArray[Any]) -> None:
        self._allocation, self._view = allocation, view
        offset = view.ctypes.data - allocation.bytes.ctypes.data
        self.data = SimpleNamespace(ptr=allocation.address + offset if view.size else 0)

    def __array__(self, *arguments: Any, **keywords: Any) -> None:
        raise TypeError("a CuPy array does not turn into a numpy array; use .get()")

    def __getitem__(self, part: slice) -> "ndarray":
        if not isinstance(part, slice) or part.step is not None:
            raise NotImplementedError("CuPy would compile a kernel for this")
        return ndarray(self._allocation, self._view[part])

    def _own_card(self) -> Card:
        """CuPy would switch devices, and leave a context behind on the thread's current one."""
        if current_card() is not self._allocation.card:
            raise ValueError("the array is not on the current device")
        return current_card()

    @like(real.ndarray.get)
    def get(self) -> NDArray[Any]:
        finish_default_stream(self._own_card())
        return self._view.copy()

    @like(real.ndarray.set)
    def set(self, arr: NDArray[Any]) -> None:
        """The checks of cupy/_core/core.pyx. The copy that follows them is asynchronous."""
        if not isinstance(arr, np.ndarray) or arr.dtype != self._view.dtype:
            raise TypeError(f"only a numpy array of {self._view.dtype} can be set")
        if arr.shape != self._view.shape:
            raise ValueError(f"shapes {self._view.shape} and {arr.shape} differ")
        self._own_card().deferred.append(functools.partial(np.copyto, self._view, arr.copy()))


@like(real.zeros)
def zeros(shape: int, dtype: DTypeLike = float) -> ndarray:
    """An allocation and an asynchronous memset (cupy/_creation/basic.py)."""
    allocation = _Allocation(shape * np.dtype(dtype).itemsize)
    allocation.card.deferred.append(functools.partial(allocation.card.gpu.clear, allocation.bytes))
    return ndarray(allocation, allocation.bytes.view(dtype))


class _Pool:
    @like(real.cuda.MemoryPool.free_all_blocks)
    def free_all_blocks(self) -> None:
        with (card := current_card()).lock:
            _empty_pool(card)


@like(real.get_default_memory_pool)
def get_default_memory_pool() -> _Pool:
    return _Pool()
