"""Slices that execute nothing and take a real GPU's time, so that the host's costs can be seen.

The arguments are those of `gpu/kernels/entry.py`.
"""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from emulator.driver.cards import Card, Stream
from flocksat.cpu.assignment import NOTHING_YET
from flocksat.cpu.driver import RUNNING
from flocksat.gpu.kernels.entry import ARGUMENTS, STANDING_WORDS

_LOOK_SECONDS = 0.01
# The walks by which a kernel is checked against the CPU are executed.
_MOST_CHECKED = 5


def is_a_search(arguments: Sequence[int]) -> bool:
    return len(arguments) >= ARGUMENTS and arguments[4] > _MOST_CHECKED


def pass_a_slice(card: Card, stream: Stream, arguments: Sequence[int], waves: int) -> None:
    """Each walker reports a flip, and no assignment."""
    _, address, _, _, count, _, stop, cycles = arguments[:8]
    standings = card.bytes_at(address, 8 * STANDING_WORDS * count).view(np.int64)
    flips, *others = standings.reshape(count, STANDING_WORDS).T
    flag, ends_at = card.bytes_at(stop, 1), time.monotonic() + waves * cycles / card.holds.hertz
    launched = stream.launched = Future()

    def idle() -> None:
        while not flag[0] and (left := ends_at - time.monotonic()) > 0:
            time.sleep(min(left, _LOOK_SECONDS))
        flips[:] += 1
        others[0][:], others[1][:], others[2][:] = NOTHING_YET, NOTHING_YET, RUNNING
        launched.set_result(None)

    threading.Thread(target=idle, daemon=True).start()
