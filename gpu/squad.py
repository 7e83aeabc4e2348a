"""The walkers on one device that run the same kernel, so that no warp diverges between rules."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpu.native.blueprint import Blueprint, State
from cpu.native.kernel import fields
from cpu.native.words import signed
from gpu.device import Device
from gpu.kernels.warps import WarpWalker
from gpu.planner import Footprint, Plan

SLICE_SECONDS = 0.04
_BEST_ARRAYS = "low_values", "earlier_values"  # of 32-bit words
_FIRST_FUEL = 256


class Residence:
    """The arrays that a device holds for all its squads. Each is uploaded once."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.found = device.zeros(1, 1)
        self._copies: dict[int, tuple[NDArray[Any], Any]] = {}
        self._blueprints: dict[Blueprint, int] = {}

    def address_of(self, array: NDArray[Any]) -> int:
        if id(array) not in self._copies:  # keeping the array keeps its id unique
            self._copies[id(array)] = array, self.device.upload(array)
        return self.device.address(self._copies[id(array)][1])

    def blueprint_address(self, blueprint: Blueprint) -> int:
        if blueprint not in self._blueprints:
            self._blueprints[blueprint] = self.address_of(blueprint.words(self.address_of))
        return self._blueprints[blueprint]


class Report(NamedTuple):
    flips: int
    num_false: int
    best_false: int
    best_walker: int
    finished: bool


def footprint(device: Device, blueprints: Sequence[Blueprint]) -> Footprint:
    cls: Any = blueprints[0].cls
    return Footprint(
        issubclass(cls, WarpWalker),
        device.registers(cls),
        max(blueprint.state_bytes for blueprint in blueprints),
        max(blueprint.staged_bytes for blueprint in blueprints),
    )


class Squad:
    """Only each walker's variables are uploaded. It builds the rest of its state on the device."""

    def __init__(
        self,
        home: Residence,
        plan: Plan,
        walkers: Sequence[tuple[Blueprint, int]],
        flip_limit: int | None = None,
    ) -> None:
        """`walkers` gives each one's blueprint and seed."""
        self.plan, self.walkers = plan, walkers
        self._home, self._device = home, home.device
        self._cls: Any = walkers[0][0].cls
        self._stride = max(blueprint.state_bytes for blueprint, _ in walkers)
        self.fuel = _FIRST_FUEL
        first = {blueprint: blueprint.first_variables() for blueprint in dict(walkers)}
        variables = np.concatenate([first[blueprint] for blueprint, _ in walkers])
        variables["seed"] = [signed(seed) for _, seed in walkers]
        if flip_limit is not None:
            variables["flip_limit"] = flip_limit
        addresses = [home.blueprint_address(blueprint) for blueprint, _ in walkers]
        self._blueprints = self._device.upload(np.array(addresses, np.int64))
        self._states = self._device.zeros(len(walkers), self._stride // 8)
        words = variables.view(np.int64).reshape(len(walkers), -1)
        self._states[:, : words.shape[1]] = self._device.upload(words)

    def launch(self) -> Callable[[], float]:
        address = self._device.address
        blocks = address(self._blueprints), address(self._states), self._stride, len(self.walkers)
        arguments = *blocks, self.plan.staged_bytes, self.fuel, address(self._home.found)
        return self._device.launch(self._cls, self.plan, arguments)

    def pace(self, seconds: float) -> None:
        """Aim the next slice at SLICE_SECONDS, from how long the last one took."""
        factor = min(SLICE_SECONDS / max(seconds, 1e-6), 4.0)
        self.fuel = min(max(int(self.fuel * factor), _FIRST_FUEL), 1 << 40)

    def report(self) -> Report:
        """Reduced on the device: five words come back."""
        flips, best_false, fuel = map(self._column, ("flips", "best_false", "fuel"))
        best = int(best_false.argmin())
        num_false = int(self._column("num_false")[best])
        return Report(int(flips.sum()), num_false, int(best_false[best]), best, int(fuel.min()) > 0)

    def _column(self, variable: str) -> Any:
        return self._states[:, fields(self._cls)[variable].slot]

    def state(self, walker: int) -> State:
        block = self._device.download(self._states[walker]).view(np.uint8)
        return State(self.walkers[walker][0], block)

    def best_assignment(self, walker: int) -> State:
        """A state with only the variables and the best assignments copied back."""
        blueprint = self.walkers[walker][0]
        state = blueprint.new_state()
        spans = [blueprint.spans[name] for name in _BEST_ARRAYS]
        for start, size in (0, blueprint.variables.itemsize // 4), *spans:
            words = slice(start // 8, start // 8 + (size + 1) // 2)
            state.block.view(np.int64)[words] = self._device.download(self._states[walker, words])
        return state
