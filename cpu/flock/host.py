"""The host's view of a flock's state block: its best walker, and its log."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import Logged, Seeds, with_whole_row
from flocksat.cpu.flock.lanes import EACH, GROUP_LANES, LOG_HEAD, STREAM
from flocksat.cpu.native.blueprint import Blueprint, State
from flocksat.cpu.native.lane_bits import ROW_LANES
from flocksat.cpu.native.words import signed

# It is given where some bytes of a state block begin, and how many they are.
Reader = Callable[[int, int], NDArray[np.uint8]]


def best_seed(state: State) -> int:
    return int(state["seed"] % (1 << 64) & -GROUP_LANES | state["best_lane"])


class LaneRun:
    """The seeds that one state block has in hand: the first `count` of those that it is offered,
    which lie in one row. It reads their walks from the block's log as they come."""

    def __init__(
        self, blueprint: Blueprint, seeds: Seeds, flip_limit: int, is_stream: bool
    ) -> None:
        cls: Any = blueprint.cls
        self.count = self.left = with_whole_row(
            seeds, 1, ROW_LANES if is_stream else 32 * cls.row_words
        )
        self._seeds = seeds[: self.count]
        self._first, last = int(self._seeds.min()), int(self._seeds.max())
        self.variables = blueprint.first_variables()
        self.variables["seed"] = signed(self._first)
        self.variables["num_seeds"] = last - self._first + 1
        self.variables["flip_limit"] = flip_limit
        self.variables["mode"] = STREAM if is_stream else EACH
        self._log_start = blueprint.spans["log"][0]
        self._row_words = LOG_HEAD + vars(blueprint.kernel)["num_words"]
        self._is_stream, self._read, self._flips_read = is_stream, 0, 0

    def new_walks(self, logged: int, read: Reader) -> Logged:
        """Of the log's first `logged` rows. In a stream a walk's flips are those of all lanes since
        the walk before it, so that their sum is the work done."""
        size, ordinals = 4 * self._row_words, np.arange(self._read, logged, dtype=np.uint64)
        block = read(self._log_start + size * self._read, size * len(ordinals))
        rows, self._read = block.view(np.uint32).reshape(-1, self._row_words), logged
        lanes, best_false, low, high = rows[:, :LOG_HEAD].astype(np.int64).T
        flips, packed = high << 32 | low, rows[:, LOG_HEAD:].copy().view(np.uint8)
        if self._is_stream:
            totals = np.append(self._flips_read, flips)
            seeds, flips = ordinals + np.uint64(self._first & -ROW_LANES), np.diff(totals)
            self._flips_read = int(totals[-1])
        else:
            seeds = lanes.astype(np.uint64) + np.uint64(self._first & -GROUP_LANES)
        walks = Logged(seeds, flips, best_false, packed).part(np.isin(seeds, self._seeds))
        self.left -= len(walks.seeds)
        return walks
