"""The two CUDA entry points: a thread for each walker, and a warp for each walker.

Both take the same arguments, all 64-bit integers, so that no offset can overflow:

roster     for each walker, its blueprint's address and its first variables
standings  for each walker, the words that it leaves for the host at the end of a slice
states     the first state block
stride     the bytes from one block to the next
count      the number of walkers
staged     the bytes of a block to keep in shared memory, or 0
stop       a flag that ends the slice early
cycles     the length of the slice
started    0 in the first launch, when the blocks are still empty
"""

from collections.abc import Callable
from typing import Any

from cpu.native.blueprint import variables_dtype
from cpu.native.kernel import Kernel
from gpu.kernels.lanes import (
    LANES,
    clock,
    from_leader,
    lane,
    read_word,
    shared_memory,
    sync_warp,
    thread_in_block,
    thread_in_grid,
    write_word,
)
from gpu.kernels.warps import WarpWalker

ENTRY = "walk"
ARGUMENTS = 9
STANDING_WORDS = 4
# How much a walker does between two looks at the clock and the flag.
_FUEL_A_LOOK = 2048


def leave_standing(address: int, walker: Any) -> None:
    write_word(address, walker.flips)
    write_word(address + 8, walker.num_false)
    write_word(address + 16, walker.best_false)
    write_word(address + 24, int(walker.fuel > 0))


def entry_point(cls: type[Kernel], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `cpu.native.blueprint`, or their compiled twins."""
    variable_bytes = variables_dtype(cls).itemsize

    def by_threads(
        roster: int,
        standings: int,
        states: int,
        stride: int,
        count: int,
        staged: int,
        stop: int,
        cycles: int,
        started: int,
    ) -> None:
        index = thread_in_grid()
        if index >= count:
            return
        deadline = clock() + cycles
        state, row = states + index * stride, roster + index * (8 + variable_bytes)
        for offset in range(0, 0 if started else variable_bytes, 8):
            write_word(state + offset, read_word(row + 8 + offset))
        walker = open_walker(read_word(row), state, state)
        while True:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if walker.fuel > 0 or clock() > deadline or read_word(stop):
                break
        if walker.best_false == 0:
            write_word(stop, 1)
        leave_standing(standings + 8 * STANDING_WORDS * index, walker)
        save(walker, state)

    def by_warps(
        roster: int,
        standings: int,
        states: int,
        stride: int,
        count: int,
        staged: int,
        stop: int,
        cycles: int,
        started: int,
    ) -> None:
        index = thread_in_grid() // LANES
        if index >= count:
            return
        deadline = clock() + cycles
        state = head = states + index * stride
        row = roster + index * (8 + variable_bytes)
        for offset in range(8 * lane(), 0 if started else variable_bytes, 8 * LANES):
            write_word(state + offset, read_word(row + 8 + offset))
        if staged:
            head = shared_memory() + thread_in_block() // LANES * staged
        for offset in range(8 * lane(), staged, 8 * LANES):
            write_word(head + offset, read_word(state + offset))
        sync_warp()
        walker = open_walker(read_word(row), state, head)
        while True:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if from_leader(int(walker.fuel > 0 or clock() > deadline or read_word(stop) != 0)):
                break
        sync_warp()
        if lane() == 0:
            if walker.best_false == 0:
                write_word(stop, 1)
            leave_standing(standings + 8 * STANDING_WORDS * index, walker)
            save(walker, head)
        sync_warp()
        for offset in range(8 * lane(), staged, 8 * LANES):
            write_word(state + offset, read_word(head + offset))

    return by_warps if issubclass(cls, WarpWalker) else by_threads
