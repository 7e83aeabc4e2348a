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
feed       seeds for one walk after another, as `cpu/driver.py` has them; read only if `is_fed`

A warp's also takes a word for each of its `common_fields`.
"""

from collections.abc import Callable
from typing import Any

from flocksat.cpu.driver import CRAMPED, FINISHED, LONE_THREAD, RUNNING, ThreadGroup, driven
from flocksat.cpu.native.addresses import count_up, read_word, write_word
from flocksat.cpu.native.blueprint import variables_dtype
from flocksat.cpu.native.kernel import helper
from flocksat.cpu.walker import Walker
from flocksat.gpu.kernels.lanes import (
    LANES,
    ballot,
    clock,
    first_warp_of_block,
    from_lane,
    lane,
    narrow,
    raise_flag,
    read_flag,
    read_staged,
    sync_warp,
    thread_in_grid,
    warp_in_block,
    write_staged,
)

ENTRY = "walk"
ARGUMENTS = 10
# Flips, false clauses, the fewest so far, and the driver's status.
STANDING_WORDS = 4
# How much a walker does between two looks at the clock and the flag.
_FUEL_A_LOOK = 2048


@helper
def _standing(standings: int, index: int) -> int:
    """Worked out where it is used, since a warp has no registers to keep it in."""
    return standings + 8 * STANDING_WORDS * index


@helper
def _leave_standing(address: int, walker: Any, stop: int, feed: int) -> None:
    write_word(address, walker.flips)
    write_word(address + 8, walker.num_false)
    write_word(address + 16, walker.best_false)
    if walker.best_false == 0 and not feed:
        raise_flag(stop)


@helper
def _is_walking(standings: int, index: int, started: int, feed: int) -> bool:
    return started != 0 and (not feed or read_word(_standing(standings, index) + 24) == RUNNING)


@helper
def _draw_for_the_warp(address: int) -> int:
    return from_lane(narrow(count_up(address)) if lane() == 0 else narrow(0), 0)


_WARP = ThreadGroup(LANES, lane, sync_warp, _draw_for_the_warp, ballot)


def by_threads(cls: type[Walker], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `cpu.native.blueprint`, or their compiled twins."""
    variable_bytes, is_fed = variables_dtype(cls).itemsize, cls.is_fed

    @helper
    def walk_on(state: int, context: Any) -> int:
        blueprint, standing, stop, deadline, feed = context
        walker = open_walker(blueprint, state)
        while True:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if walker.fuel > 0 or clock() > deadline or read_flag(stop):
                break
        status = FINISHED if walker.fuel > 0 else RUNNING
        _leave_standing(standing, walker, stop, feed)
        save(walker, state)
        return status

    drive = driven(LONE_THREAD, walk_on, is_fed)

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
        feed: int,
    ) -> None:
        index = thread_in_grid()
        if index >= count:
            return
        feed = feed if is_fed else 0
        state, row = states + index * stride, roster + index * (8 + variable_bytes)
        standing = _standing(standings, index)
        context = read_word(row), standing, stop, clock() + cycles, feed
        is_walking = _is_walking(standings, index, started, feed)
        write_word(standing + 24, drive(feed, row + 8, variable_bytes, state, is_walking, context))

    return walk


def by_items(open_sweep: Any) -> Callable[..., None]:
    """The grid's `threads` update the items from `first` up to `last`."""

    def sweep(blueprint: int, first: int, last: int, threads: int) -> None:
        kernel = open_sweep(blueprint, blueprint)  # `update` uses no state block
        for item in range(first + thread_in_grid(), last, threads):
            kernel.update(item, 0)

    return sweep


def by_warps(cls: type[Walker], open_walker: Any, save: Any) -> Callable[..., None]:
    """`open_walker` and `save` are those of `gpu.kernels.code.warp_type`."""
    variable_bytes, is_fed = variables_dtype(cls).itemsize, cls.is_fed

    @helper
    def walk_on(state: int, context: Any) -> int:
        row, standings, index, stop, deadline, feed, staged, head, common = context
        for word in range(lane(), staged >> 3, LANES):
            write_staged(head + 8 * word, read_word(state + 8 * word))
        sync_warp()
        walker = open_walker(read_word(row), state, head, common)
        while not walker.cramped:
            walker.fuel = _FUEL_A_LOOK
            walker.run()
            if walker.fuel > 0:
                break
            if ballot((clock() > deadline) | (read_flag(stop) != 0)):
                break
        status = CRAMPED if walker.cramped else FINISHED if walker.fuel > 0 else RUNNING
        sync_warp()
        if lane() == 0:
            _leave_standing(_standing(standings, index), walker, stop, feed)
            save(walker)
        sync_warp()
        for word in range(lane(), staged >> 3, LANES):
            write_word(state + 8 * word, read_staged(head + 8 * word))
        return status

    drive = driven(_WARP, walk_on, is_fed)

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
        feed: int,
        common: tuple[int, ...],
    ) -> None:
        warp = warp_in_block()
        index = first_warp_of_block() + warp
        if index >= count:
            return
        feed = feed if is_fed else 0
        state, row = states + index * stride, roster + index * (8 + variable_bytes)
        head = warp * narrow(staged)
        context = row, standings, index, stop, clock() + cycles, feed, staged, head, common
        is_walking = ballot(_is_walking(standings, index, started, feed)) != 0
        status = drive(feed, row + 8, variable_bytes, state, is_walking, context)
        write_word(_standing(standings, index) + 24, status)

    return walk
