"""The host's view of a walker's state block."""

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.assignment import best_values, unpack
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.loader import Runner
from flocksat.cpu.native.words import signed

# Above any count, which is an unsigned word.
UNCOUNTED = 1 << 64


def as_count(word: int, nothing_yet: int) -> int:
    return UNCOUNTED if word == nothing_yet else word % UNCOUNTED


class WalkerState:
    """Where a walker stands between two slices. A count is UNCOUNTED while there is no
    assignment for it."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._nothing_yet = vars(state.blueprint.kernel)["best_false"]

    @property
    def flips(self) -> int:
        return int(self._state["flips"])

    @property
    def best_false(self) -> int:
        return as_count(self._state["best_false"], self._nothing_yet)

    @property
    def num_false(self) -> int:
        is_setting_up = self._state["low_false"] == self._nothing_yet
        return UNCOUNTED if is_setting_up else self._state["num_false"] % UNCOUNTED

    def best_values(self) -> NDArray[np.bool_]:
        return best_values(self._state)

    def values(self) -> NDArray[np.bool_]:
        return unpack(self._state.array("values"), vars(self._state.blueprint.kernel)["num_vars"])


class Walking(WalkerState):
    """One walk on the CPU."""

    def __init__(self, runner: Runner, seed: int, flip_limit: int) -> None:
        super().__init__(runner.blueprint.new_state())
        self._runner = runner
        self._state["seed"], self._state["flip_limit"] = signed(seed), flip_limit

    def run(self, fuel: int) -> int:
        """Gives the fuel that is left, which is above 0 only when the walk has ended."""
        self._state["fuel"] = fuel
        self._runner.run(self._state)
        return int(self._state["fuel"])
