"""The CUDA entry points: a thread for each walker, a warp for each walker, and a sweep's.

The first two take the same arguments, all 64-bit integers, so that no offset can overflow:

roster     for each walker, its blueprint's address and its first variables
standings  for each walker, the words that it leaves for the host at the end of a slice
states     the first state block
stride     the bytes from one block to the next
count      the number of walkers
staged     the bytes of a block to keep in shared memory, or 0
stop       a flag that ends the slice early
cycles     the length of the slice
started    0 in the first launch, when the blocks are still empty

A warp's also takes a word for each of its `common_fields`.
"""

from collections.abc import Callable
from typing import Any

from cpu.native.blueprint import variables_dtype
from cpu.native.kernel import Kernel
from gpu.kernels.lanes import (
    LANES,
    ballot,
    clock,
    first_warp_of_block,
    lane,
    narrow,
    read_flag,
    read_staged,
    read_word,
    sync_warp,
    thread_in_grid,
    warp_in_block,
    write_staged,
    write_word,
)

ENTRY = "walk"
ARGUMENTS = 9
STANDING_WORDS = 4
# The last of them.
RUNNING, FINISHED, CRAMPED = range(3)
# How much a walker does between two looks at the clock and the flag.
_FUEL_A_LOOK = 2048


def leave_standing(address: int, walker: Any, is_cramped: bool) -> None:
    write_word(address, walker.flips)
    write_word(address + 8, walker.num_false)
    write_word(address + 16, walker.best_false)
    write_word(address + 24, CRAMPED if is_cramped else FINISHED if walker.fuel > 0 else RUNNING)


def by_threads(cls: type[Kernel], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `cpu.native.blueprint`, or their compiled twins."""
    variable_bytes = variables_dtype(cls).itemsize

    def walk(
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
        walker = open_walker(read_word(row), state)
        while True:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if walker.fuel > 0 or clock() > deadline or read_flag(stop):
                break
        if walker.best_false == 0:
            write_word(stop, 1)
        leave_standing(standings + 8 * STANDING_WORDS * index, walker, False)
        save(walker, state)

    return walk


def by_items(open_sweep: Any) -> Callable[..., None]:
    """The grid's `threads` update the items from `first` up to `last`."""

    def sweep(blueprint: int, first: int, last: int, threads: int) -> None:
        kernel = open_sweep(blueprint, blueprint)  # `update` uses no state block
        for item in range(first + thread_in_grid(), last, threads):
            kernel.update(item, 0)

    return sweep


def by_warps(cls: type[Kernel], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `gpu.kernels.code.warp_type`."""
    variable_bytes = variables_dtype(cls).itemsize

    def walk(
        roster: int,
        standings: int,
        states: int,
        stride: int,
        count: int,
        staged: int,
        stop: int,
        cycles: int,
        started: int,
        common: tuple[int, ...],
    ) -> None:
        warp = warp_in_block()
        index = first_warp_of_block() + warp
        if index >= count:
            return
        deadline = clock() + cycles
        state, row = states + index * stride, roster + index * (8 + variable_bytes)
        head = warp * narrow(staged)
        for word in range(lane(), 0 if started else variable_bytes >> 3, LANES):
            write_word(state + 8 * word, read_word(row + 8 + 8 * word))
        for word in range(lane(), staged >> 3, LANES):
            write_staged(head + 8 * word, read_word(state + 8 * word))
        sync_warp()
        walker = open_walker(read_word(row), state, head, common)
        while not walker.cramped:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if walker.fuel > 0 or ballot((clock() > deadline) | (read_flag(stop) != 0)):
                break
        sync_warp()
        if lane() == 0:
            if walker.best_false == 0:
                write_word(stop, 1)
            leave_standing(standings + 8 * STANDING_WORDS * index, walker, walker.cramped != 0)
            save(walker)
        sync_warp()
        for word in range(lane(), staged >> 3, LANES):
            write_word(state + 8 * word, read_staged(head + 8 * word))

    return walk
