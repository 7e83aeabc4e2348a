"""`cupy.RawModule` and its kernels, with the checks that the driver makes at a launch."""

from pathlib import Path
from typing import Any

import numpy as np

from emulator.cubin import read_cubin
from emulator.cupy_stand_in import cards
from emulator.cupy_stand_in.cards import CudaError, current_card
from emulator.cupy_stand_in.devices import REGISTERS, SHARED_BYTES_A_BLOCK
from emulator.cupy_stand_in.likeness import like, real
from emulator.cupy_stand_in.streams import Stream
from emulator.ptx import decode

_SHARED_WITHOUT_ASKING = 48 << 10
_MOST_THREADS = 1024


class RawKernel:
    shared_size_bytes = 0  # the emulator refuses static shared memory

    def __init__(self, path: str, name: str) -> None:
        self._card, cubin = current_card(), read_cubin(Path(path).read_bytes())
        major, minor = self._card.architecture
        if cubin.architecture[0] != major or cubin.architecture[1] > minor:
            raise CudaError(cards.NO_IMAGE)
        self._program, self._registers = decode(cubin.ptx), cubin.registers
        if self._program.name != name:
            raise CudaError(cards.NOT_FOUND)
        self._most_shared = _SHARED_WITHOUT_ASKING

    def _require_own_card(self) -> None:
        """On another device CuPy loads the file again (cupy/_core/raw.pyx), which may be gone."""
        if current_card() is not self._card:
            raise CudaError(cards.INVALID_HANDLE)

    @property
    def num_regs(self) -> int:
        self._require_own_card()
        return self._registers

    @property
    def max_dynamic_shared_size_bytes(self) -> int:
        return self._most_shared

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size: int) -> None:
        self._require_own_card()
        if not 0 <= size <= SHARED_BYTES_A_BLOCK:
            raise CudaError(cards.INVALID_VALUE)
        self._most_shared = size

    @like(real.RawKernel.__call__)
    def __call__(
        self, grid: Any, block: Any, args: Any, *, shared_mem: int = 0, stream: Stream
    ) -> None:
        """The keywords and the tuples are those of `Function.__call__` (cupy/cuda/function.pyx)."""
        self._require_own_card()
        if not isinstance(grid, tuple) or not isinstance(block, tuple):
            raise TypeError("the grid and the block must be tuples")
        (blocks,), (threads,) = grid, block
        if not 0 < threads <= _MOST_THREADS or not 0 <= shared_mem <= self._most_shared:
            raise CudaError(cards.INVALID_VALUE)
        if threads * self._registers > REGISTERS:
            raise CudaError(cards.OUT_OF_RESOURCES)
        # CuPy passes each scalar's bytes unchecked, and the kernel would read rubbish.
        sizes = [argument.itemsize if isinstance(argument, np.integer) else 0 for argument in args]
        if sizes != self._program.parameter_bytes:
            raise CudaError(cards.INVALID_VALUE)
        beside = sum(other.is_busy() for other in self._card.streams if other is not stream)
        self._card.note(blocks=blocks, threads=threads, shared=shared_mem, beside=beside)
        stream.enqueue(self._program, max(blocks, 1), threads, list(map(int, args)), shared_mem)


class RawModule:
    @like(real.RawModule)
    def __init__(self, *, path: str) -> None:
        self._path = path

    @like(real.RawModule.get_function)
    def get_function(self, name: str) -> RawKernel:
        return RawKernel(self._path, name)
