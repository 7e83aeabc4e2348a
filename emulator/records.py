"""What the device and its warps tell each other."""

import enum

import numpy as np

# A global address is an allocation's number in the upper bits, so a stray access never lands in
# another. Allocations start just below a multiple of 2^32, so a carry that is lost shows.
ALLOCATION_SHIFT, ALLOCATION_START = 40, (1 << 32) - 512

# `cycles` is a rough model: an instruction issues when its operands are ready, and every load
# hits L1. `longest` is the most instructions that one warp has executed in one launch.
COUNTS = np.dtype(
    [
        (name, np.int64)
        for name in ("instructions", "lanes", "loads", "sectors", "cycles", "longest")
    ]
)
# `seed` is 0 for lanes in order, and a lane has that many `registers`. The last four describe
# a fault.
CONTROL = np.dtype(
    [
        (name, np.int64)
        for name in ("seed", "tick", "watchdog", "registers", "warp", "place", "lane", "address")
    ]
)
# Two masks of lanes, the warp's cycles and instructions so far, and its block's shared memory.
WARP = np.dtype(
    [(name, np.int64) for name in ("live", "parked", "clock", "executed", "shared", "shared_bytes")]
)


class Fault(enum.IntEnum):
    NONE, OUTSIDE, MISALIGNED, APART, ABSENT_LANE, WATCHDOG = range(6)
