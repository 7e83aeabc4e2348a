"""The two CUDA entry points: a thread for each walker, and a warp for each walker.

Both take the same arguments, all 64-bit integers, so that no offset can overflow:
the address of each walker's blueprint address; the address of the first state block; the bytes
from one block to the next; the number of walkers; the bytes to stage in shared memory, or 0;
the fuel for this slice; and the address of the device's "found" flag.
"""

from collections.abc import Callable
from typing import Any

from cpu.native.kernel import Kernel
from gpu.kernels.lanes import (
    LANES,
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
ARGUMENTS = 7
# How much a walker does between two looks at the flag.
_FUEL_A_LOOK = 2048


def entry_point(cls: type[Kernel], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `cpu.native.blueprint`, or their compiled twins."""

    def by_threads(
        blueprints: int, states: int, stride: int, count: int, staged: int, fuel: int, found: int
    ) -> None:
        index = thread_in_grid()
        if index >= count:
            return
        state = states + index * stride
        walker = open_walker(read_word(blueprints + 8 * index), state, state)
        while fuel > 0 and read_word(found) == 0:
            walker.fuel = portion = min(fuel, _FUEL_A_LOOK)
            walker.run()
            fuel = 0 if walker.fuel > 0 else fuel - portion + walker.fuel
            if walker.best_false == 0:
                write_word(found, 1)
        save(walker, state)

    def by_warps(
        blueprints: int, states: int, stride: int, count: int, staged: int, fuel: int, found: int
    ) -> None:
        index = thread_in_grid() // LANES
        if index >= count:
            return
        state = head = states + index * stride
        if staged:
            head = shared_memory() + thread_in_block() // LANES * staged
        for offset in range(8 * lane(), staged, 8 * LANES):
            write_word(head + offset, read_word(state + offset))
        sync_warp()
        walker = open_walker(read_word(blueprints + 8 * index), state, head)
        while from_leader(int(fuel > 0 and read_word(found) == 0)):
            walker.fuel = portion = min(fuel, _FUEL_A_LOOK)
            walker.run()
            fuel = 0 if walker.fuel > 0 else fuel - portion + walker.fuel
            if lane() == 0 and walker.best_false == 0:
                write_word(found, 1)
        sync_warp()
        if lane() == 0:
            save(walker, head)
        sync_warp()
        for offset in range(8 * lane(), staged, 8 * LANES):
            write_word(state + offset, read_word(head + offset))

    return by_warps if issubclass(cls, WarpWalker) else by_threads
