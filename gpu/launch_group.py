"""The walkers on one device that run the same kernel, so that no warp diverges between rules."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.driver import CRAMPED, FINISHED
from flocksat.cpu.native.blueprint import Blueprint, State
from flocksat.cpu.native.kernel import Home
from flocksat.cpu.native.words import signed
from flocksat.cpu.walking import UNCOUNTED, as_count
from flocksat.gpu.device import Device, Launch
from flocksat.gpu.kernels.entry import STANDING_WORDS
from flocksat.gpu.kernels.warps.placement import common_fields
from flocksat.gpu.kernels.warps.walker import WarpWalker
from flocksat.gpu.planner import MOST_WARPS, Footprint, Plan

# Each walker reads the clock itself, so a slice is as long for cheap steps as for dear ones, and
# time spent queueing for the device does not count.
SLICE_SECONDS = 0.04
_ASSIGNMENTS = "values", "low_values", "earlier_values"


class DeviceMemory:
    """All that one search holds on one device. A shared array is uploaded once.
    It takes at most `share` of what the device had free."""

    def __init__(self, device: Device, share: float = 1.0) -> None:
        self.device = device
        self.bytes_left = int(share * device.free_memory())
        self._allocations: dict[int, int] = {}
        self._copies: dict[int, tuple[NDArray[Any], int]] = {}
        self._blueprints: dict[Blueprint, int] = {}
        self._changed: dict[tuple[Blueprint, str], int] = {}
        self.stop_flag = self.allocate(8)

    def allocate(self, size: int) -> int:
        if size > self.bytes_left:
            raise MemoryError("the GPU is out of memory")
        address = self.device.allocate(size)
        self._allocations[address] = size
        self.bytes_left -= size
        return address

    def upload(self, array: NDArray[Any]) -> int:
        address = self.allocate(array.nbytes)
        self.device.write(address, array)
        return address

    def address_of(self, array: NDArray[Any]) -> int:
        if id(array) not in self._copies:  # keeping the array keeps its id unique
            self._copies[id(array)] = array, self.upload(array)
        return self._copies[id(array)][1]

    def blueprint_address(self, blueprint: Blueprint) -> int:
        if blueprint not in self._blueprints:
            self._blueprints[blueprint] = self.upload(blueprint.words(self.address_of))
        return self._blueprints[blueprint]

    def change(self, blueprint: Blueprint, fields: Mapping[str, Any]) -> None:
        """Between two slices of its walkers. None may be one of a warp's `common_fields`."""
        own: dict[int, int] = {}
        for name, array in fields.items():
            if isinstance(array, np.ndarray):  # each takes the place of the last of its name
                if (blueprint, name) not in self._changed:
                    self._changed[blueprint, name] = self.allocate(array.nbytes)
                own[id(array)] = self._changed[blueprint, name]
                self.device.write(own[id(array)], array)
        words = blueprint.words(lambda each: own.get(id(each)) or self.address_of(each), fields)
        self.device.write(self._blueprints[blueprint], words)

    def cut_slices_short(self, is_on: bool = True) -> None:
        """As a walker does that has found a model."""
        self.device.write(self.stop_flag, np.full(1, is_on, np.int64))

    def release(self, address: int) -> None:
        self.bytes_left += self._allocations.pop(address)
        self.device.release([address])

    def close(self) -> None:
        self.device.release(list(self._allocations))


class Standing(NamedTuple):
    """A group after a slice. `num_false` is that of the best walker."""

    flips: int = 0
    num_false: int = UNCOUNTED
    best_false: int = UNCOUNTED
    best_walker: int = 0
    finished: bool = False
    cramped: bool = False


def footprint(device: Device, blueprints: Sequence[Blueprint]) -> Footprint:
    cls: Any = blueprints[0].cls
    return Footprint(
        issubclass(cls, WarpWalker),
        device.registers(cls),
        max(blueprint.state_bytes for blueprint in blueprints),
        blueprints[0].staged_bytes if getattr(cls, "staging", 0) else 0,
        (issubclass(cls, WarpWalker) and cls.most_resident()) or MOST_WARPS,
    )


def common_words(
    blueprint: Blueprint, address_of: Callable[[NDArray[Any]], int]
) -> tuple[int, ...]:
    """What a warp's kernel is given as arguments. They must be equal throughout a group.
    An own array is given by its offset in elements."""
    if not issubclass(blueprint.cls, WarpWalker):
        return ()
    row = blueprint.words(address_of).tolist()
    return tuple(
        row[slot] // dtype.itemsize if home is Home.OWN else row[slot]
        for _, home, dtype, slot in common_fields(blueprint.cls)
    )


def can_share_a_launch(one: Blueprint, other: Blueprint) -> bool:
    return one.cls is other.cls and common_words(one, id) == common_words(other, id)


class LaunchGroup:
    """Only each walker's variables are uploaded. It builds the rest of its state on the device."""

    def __init__(
        self,
        memory: DeviceMemory,
        plan: Plan,
        walkers: Sequence[tuple[Blueprint, int]],
        flip_limit: int | None = None,
        lanes: Sequence[int] = (),
    ) -> None:
        """`walkers` gives each one's blueprint and seed, and `lanes` how many seeds it runs."""
        self.plan, self.walkers = plan, walkers
        self.memory, self._device = memory, memory.device
        self._cls: Any = walkers[0][0].cls
        self._stride = max(blueprint.state_bytes for blueprint, _ in walkers)
        self._started = False
        self._common = common_words(walkers[0][0], memory.address_of)
        first = {blueprint: blueprint.first_variables() for blueprint in dict(walkers)}
        variables = np.concatenate([first[blueprint] for blueprint, _ in walkers])
        variables["seed"] = [signed(seed) for _, seed in walkers]
        if flip_limit is not None:
            variables["flip_limit"] = flip_limit
        if lanes and "num_seeds" in (variables.dtype.names or ()):
            variables["num_seeds"] = lanes
        addresses = [memory.blueprint_address(blueprint) for blueprint, _ in walkers]
        roster = np.column_stack([addresses, variables.view(np.int64).reshape(len(walkers), -1)])
        # One allocation, so that a group that does not fit leaves nothing behind.
        self._standings = roster.nbytes
        self._states = self._standings + 8 * STANDING_WORDS * len(walkers)
        self._states += -self._states % 512
        self._address = memory.allocate(self._states + self._stride * len(walkers))
        self._device.write(self._address, roster)

    def launch(self, seconds: float = SLICE_SECONDS, feed: int = 0) -> Launch:
        """The waves share the slice, or a display's watchdog might end a long launch."""
        cycles = round(seconds * self._device.properties.hertz) // self.plan.waves
        places = (self._address + offset for offset in (0, self._standings, self._states))
        sizes = self._stride, len(self.walkers), self.plan.staged_bytes
        this_slice = self.memory.stop_flag, cycles, self._started, feed
        arguments = *places, *sizes, *this_slice, *self._common
        self._started = True
        return self._device.launch(self._cls, self.plan, arguments)

    def standing(self) -> Standing:
        """From the words that each walker has left at the end of its slice."""
        size = 8 * STANDING_WORDS * len(self.walkers)
        words = self._device.read(self._address, self._standings, size).view(np.int64)
        flips, num_false, best_false, status = words.reshape(-1, STANDING_WORDS).T
        best = int(best_false.view(np.uint64).argmin())
        counts = (as_count(int(c[best]), self._cls.nothing_yet) for c in (num_false, best_false))
        return Standing(
            int(flips.sum()),
            next(counts),
            next(counts),
            best,
            bool((status == FINISHED).all()),
            CRAMPED in status,
        )

    def release(self) -> None:
        self.memory.release(self._address)

    def read_state(self, walker: int, start: int, size: int) -> NDArray[np.uint8]:
        return self._device.read(self._address, self._states + walker * self._stride + start, size)

    def start_again(self, walker: int, variables: NDArray[Any]) -> None:
        """Between slices, for a kernel that clears its own arrays."""
        self._device.write(self._address, variables, self._states + walker * self._stride)
        self._started = True

    def assignments(self, walker: int) -> State:
        """A state with only the variables and the assignments copied back."""
        blueprint = self.walkers[walker][0]
        state = blueprint.new_state()
        state.block[: blueprint.variables.itemsize] = self.read_state(
            walker, 0, blueprint.variables.itemsize
        )
        for name in _ASSIGNMENTS:
            array = state.array(name).view(np.uint8)
            array[:] = self.read_state(walker, blueprint.spans[name][0], len(array))
        return state

    def state(self, walker: int) -> State:
        blueprint = self.walkers[walker][0]
        return State(blueprint, self.read_state(walker, 0, blueprint.state_bytes))
