"""An emulated GPU: its memory, and grids of blocks of warps."""

import collections
import mmap
import random
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from emulator.ptx import LANES, SPECIAL, Program
from emulator.records import ALLOCATION_SHIFT, ALLOCATION_START, CONTROL, COUNTS, WARP, Fault
from emulator.running import run_warps

_RUBBISH = 0xA5
# Larger allocations are left untouched, so that they cost the host nothing.
_LARGEST_DIRTIED = 16 << 20
_MOST_ALLOCATIONS = 1 << 14
# Each takes about a megabyte of registers.
_MOST_WARPS_AT_ONCE = 64
_CAUSES = {
    Fault.OUTSIDE: "lane {lane} is outside every allocation at {address:#x}",
    Fault.MISALIGNED: "lane {lane} is misaligned at {address:#x}",
    Fault.APART: "lanes meet at different warp operations",
    Fault.ABSENT_LANE: "a lane that has left is read",
    Fault.WATCHDOG: "a warp has run for over {watchdog} instructions",
}


class KernelFault(Exception):
    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(message)
        self.fault = fault


class EmulatedGpu:
    """One thread may launch at a time. With a `seed`, blocks, warps and lanes run in random order.

    A warp's clock advances by `tick` cycles for each instruction, so that a slice which a real
    GPU measures in milliseconds takes about as long here.
    """

    def __init__(self, seed: int | None = None, tick: int = 1500, watchdog: int = 1 << 31) -> None:
        self.seed, self.tick, self.watchdog = seed, tick, watchdog
        self._counts = np.zeros(1, COUNTS)
        self._launches = 0
        self._allocations = np.zeros((_MOST_ALLOCATIONS, 2), np.int64)
        self._unused = collections.deque(range(1, _MOST_ALLOCATIONS))
        self._blocks: dict[int, NDArray[np.uint8]] = {}
        self._lock = threading.RLock()

    def allocate(self, size: int) -> tuple[int, NDArray[np.uint8]]:
        """The address on the device, and the bytes, which hold rubbish."""
        flags = mmap.MAP_PRIVATE | getattr(mmap, "MAP_NORESERVE", 0x4000)
        block = np.frombuffer(mmap.mmap(-1, max(size, 1), flags=flags), np.uint8)[:size]
        block[:_LARGEST_DIRTIED] = _RUBBISH
        with self._lock:
            number = self._unused.popleft()
            self._blocks[number] = block
            self._allocations[number] = block.ctypes.data, size
        return (number << ALLOCATION_SHIFT) + ALLOCATION_START, block

    def fill(self, block: NDArray[np.uint8], value: int) -> None:
        """Zeros are taken to be for a new allocation, most of which has them if it is large."""
        block[: len(block) if value else _LARGEST_DIRTIED] = value

    def start_of(self, address: int) -> int:
        """Of the allocation that an address would belong to."""
        return (address >> ALLOCATION_SHIFT << ALLOCATION_SHIFT) + ALLOCATION_START

    def free(self, address: int) -> None:
        with self._lock:
            number = address >> ALLOCATION_SHIFT
            self._allocations[number, 1] = 0
            del self._blocks[number]
            self._unused.append(number)

    def take_counts(self) -> dict[str, int]:
        """The work since the last call."""
        counts = dict(zip(COUNTS.names or (), self._counts[0].item(), strict=True))
        self._counts[:] = 0
        return counts

    def launch(
        self,
        program: Program,
        blocks: int,
        threads: int,
        arguments: Sequence[int],
        shared: int = 0,
        resident: int = _MOST_WARPS_AT_ONCE,
    ) -> None:
        """The warps of `resident` blocks take turns. Later blocks wait until those have ended."""
        self._launches += 1
        chance = random.Random(f"{self.seed} {self._launches}")
        control = np.zeros(1, CONTROL)
        control["seed"] = 0 if self.seed is None else chance.getrandbits(62) | 1
        control["tick"], control["watchdog"] = self.tick, self.watchdog
        with self._lock:  # the host's memory must outlive the launch, even if it is freed
            in_use = list(self._blocks.values())
        order = range(blocks) if self.seed is None else chance.sample(range(blocks), blocks)
        firsts = np.arange(0, threads, LANES)
        at_once = min(resident, _MOST_WARPS_AT_ONCE // len(firsts))
        for start in range(0, blocks, at_once):
            wave = order[start : start + at_once]
            registers = _first_registers(program, arguments, blocks, threads, wave)
            memory = np.full((len(wave), shared + 1), _RUBBISH, np.uint8)
            warps = np.zeros(len(registers), WARP)
            warps["live"] = np.tile((1 << np.minimum(threads - firsts, LANES)) - 1, len(wave))
            warps["shared"] = np.repeat([row.ctypes.data for row in memory], len(firsts))
            warps["shared_bytes"] = shared
            if fault := run_warps(
                program.code, warps, registers, self._allocations, self._counts, control
            ):
                facts = dict(zip(CONTROL.names or (), control[0].item(), strict=True))
                cause, where = _CAUSES[fault].format(**facts), program.text[facts["place"]]
                block = wave[facts["warp"] // len(firsts)]
                raise KernelFault(fault, f"{cause}, in block {block}, at '{where}'")
        del in_use


def _first_registers(
    program: Program, arguments: Sequence[int], blocks: int, threads: int, wave: Sequence[int]
) -> NDArray[np.int64]:
    """By warp, register and lane."""
    words = program.constants.copy()
    words[len(SPECIAL) : len(SPECIAL) + len(arguments)] = [each % (1 << 64) for each in arguments]
    warps = -(-threads // LANES)
    registers = np.empty((len(wave), warps, len(words), LANES), np.int64)
    registers[:] = words.view(np.int64)[:, None]
    special = dict(zip(SPECIAL, np.moveaxis(registers, 2, 0), strict=False))
    special["%ntid.x"][:], special["%nctaid.x"][:] = threads, blocks
    special["%laneid"][:] = np.arange(LANES)
    special["%tid.x"][:] = np.arange(warps * LANES).reshape(warps, LANES)
    special["%ctaid.x"][:] = np.reshape(wave, (-1, 1, 1))
    return registers.reshape(-1, len(words), LANES)
