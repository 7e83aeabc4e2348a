"""The host's side of a driver: the seeds that go in, and the log of walks that comes out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu import driver
from flocksat.cpu.native.blueprint import Blueprint, host_address, round_up
from flocksat.cpu.native.kernel import fields
from flocksat.cpu.native.loader import Runner, broken

Seeds = NDArray[np.uint64]
NO_SEEDS: Seeds = np.zeros(0, np.uint64)
_LOG_BYTES = 8 << 20
_SEEDS_A_THREAD = 1 << 14


def with_whole_row(seeds: Seeds, count: int, lanes: int) -> int:
    """`count`, and the further seeds that one call would walk together with the last of those."""
    if lanes == 1 or not 0 < count < len(seeds):
        return count
    rows = seeds[count - 1 : count + lanes] // np.uint64(lanes)
    return count - 1 + int(np.append(rows != rows[0], True).argmax())


class Logged(NamedTuple):
    """Walks that have ended, as their walkers tell it. `packed` has a row of bits for each one's
    best assignment."""

    seeds: Seeds
    flips: NDArray[np.int64]
    best_false: NDArray[np.int64]
    packed: NDArray[np.uint8]

    def part(self, rows: slice | NDArray[np.bool_]) -> "Logged":
        return Logged(self.seeds[rows], self.flips[rows], self.best_false[rows], self.packed[rows])


class FeedLayout:
    """A feed, its seeds and its log in one block. A slice takes at most `most_seeds`, and the log
    has room for those and for the walks that `walkers` have in hand."""

    def __init__(self, blueprint: Blueprint, walkers: int, each: int = _SEEDS_A_THREAD) -> None:
        self._blueprint = blueprint
        self.row_bytes = driver.ROW_HEAD + round_up(4 * blueprint.spans["low_values"][1], 8)
        self.most_seeds = max(min(_LOG_BYTES // self.row_bytes, each * walkers), walkers)
        self.log_start = driver.FEED_BYTES + 8 * self.most_seeds
        self.size = self.log_start + (self.most_seeds + walkers) * self.row_bytes

    def filled(self, address: int, seeds: Seeds) -> NDArray[np.int64]:
        """The beginning of the block at `address`, as a slice must find it."""
        blueprint = self._blueprint
        variables = ("seed", "flips", "low_false", "best_false")
        words = (
            *(0, 0, len(seeds), address + driver.FEED_BYTES, address + self.log_start),
            *(self.row_bytes, blueprint.state_bytes),
            *(8 * fields(blueprint.cls)[name].slot for name in variables),
            *(blueprint.spans[name][0] for name in ("low_values", "earlier_values")),
        )
        return np.concatenate([np.array(words, np.int64), seeds.view(np.int64)])

    def logged(self, log: NDArray[np.uint8]) -> Logged:
        rows = log.reshape(-1, self.row_bytes)
        seeds, flips, best_false = rows[:, : driver.ROW_HEAD].copy().view(np.int64).T
        return Logged(seeds.astype(np.uint64), flips, best_false, rows[:, driver.ROW_HEAD :].copy())


class Driving:
    """One walker on the CPU that takes seed after seed."""

    def __init__(self, runner: Runner, flip_limit: int) -> None:
        blueprint = runner.blueprint
        self._walker, self.state = runner, blueprint.new_state()
        self._layout = FeedLayout(blueprint, 1)
        self.most_seeds = self._layout.most_seeds
        self._block = np.empty(self._layout.size // 8, np.int64)
        self._fresh = blueprint.first_variables()
        self._fresh["flip_limit"] = flip_limit
        self._tank = np.array([0, 8 * fields(blueprint.cls)["fuel"].slot], np.int64)
        kernel = driver.Driver()
        kernel.entry, kernel.blueprint = runner.addresses()
        kernel.tank, kernel.feed = host_address(self._tank), host_address(self._block)
        kernel.fresh, kernel.fresh_bytes = host_address(self._fresh), self._fresh.nbytes
        kernel.state, kernel.status = self.state.address, driver.FINISHED
        self._runner = Runner(Blueprint(kernel))
        self._driver = self._runner.blueprint.new_state()

    @property
    def is_walking(self) -> bool:
        return bool(self._driver["status"] == driver.RUNNING)

    @property
    def flips_in_hand(self) -> int:
        return int(self.state["flips"]) if self.is_walking else 0

    def run(self, seeds: Seeds, fuel: int) -> tuple[int, Logged]:
        """Gives how many of the seeds it has taken, from the first on."""
        filled = self._layout.filled(host_address(self._block), seeds)
        self._block[: len(filled)], self._tank[0] = filled, fuel
        self._runner.run(self._driver)
        if self._driver["status"] == driver.BROKEN:
            raise broken(self._walker.blueprint.cls)
        drawn, count = self._block[:2].tolist()
        log = self._block.view(np.uint8)[self._layout.log_start :]
        return min(drawn, len(seeds)), self._layout.logged(log[: count * self._layout.row_bytes])
