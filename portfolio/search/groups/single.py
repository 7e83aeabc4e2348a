"""The usual kind of walker: one kernel, which takes one seed at a time."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from flocksat.cpu.feed import Driving
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.loader import Runner, is_small
from flocksat.cpu.walking import WalkerState, Walking
from flocksat.portfolio.questions.question import Prepared, Question, kernel_class
from flocksat.portfolio.search.groups.group import (
    Feed,
    Host,
    LaunchedGroup,
    Position,
    SeedWalks,
    Walk,
)
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.gpu.launch_group import LaunchGroup

# A turn lasts long enough to be worth loading the walker's state into cache.
_TURN_FUEL_A_BYTE = 8


class KernelPosition(WalkerState):
    def __init__(self, prepared: Prepared, seed: int, state: State) -> None:
        super().__init__(state)
        self.spec, self.form, self.seed = prepared.spec, prepared.form, seed


class KernelWalk(Walking):
    wants_help = False

    def __init__(self, prepared: Prepared, runner: Runner, seed: int, flip_limit: int) -> None:
        super().__init__(runner, seed, flip_limit)
        self.spec, self.form, self.seed = prepared.spec, prepared.form, seed

    @property
    def all_flips(self) -> int:
        return self.flips


class _Driven(Driving):
    def __init__(self, prepared: Prepared, flip_limit: int) -> None:
        super().__init__(Runner(prepared.blueprint), flip_limit)
        self._prepared = prepared

    def position(self) -> Position:
        return KernelPosition(self._prepared, self.state["seed"], self.state)


class SingleKernel(LaunchedGroup):
    def __init__(self, question: Question, spec: Spec, host: Host | None, impatient: bool) -> None:
        self._prepared, self._impatient = question.prepare(spec), impatient
        self.kernels = [self._prepared.blueprint.cls]
        self.state_bytes = self._prepared.blueprint.state_bytes
        self.turn_fuel = _TURN_FUEL_A_BYTE * self.state_bytes

    @property
    def can_begin(self) -> bool:
        return self._impatient and is_small(self._prepared.blueprint)

    @property
    def is_interpreting(self) -> bool:
        return self._runner.is_interpreting

    @functools.cached_property
    def _runner(self) -> Runner:
        return Runner(self._prepared.blueprint, self._impatient)

    def advise(self, fields: Mapping[str, Any]) -> None:
        self._runner.change(fields)

    def new_walk(self, seed: int, lanes: int, flip_limit: int) -> Walk:
        return KernelWalk(self._prepared, self._runner, seed, flip_limit)

    def seed_walks(self, flip_limit: int, only_models: bool) -> SeedWalks:
        return _Driven(self._prepared, flip_limit)

    @classmethod
    def cpu_kernels(cls, question: Question, spec: Spec) -> list[type[Kernel]]:
        return [question.prepare(spec).blueprint.cls]

    @classmethod
    def gpu_kernels(
        cls, question: Question, spec: Spec, is_fed: bool, shared_bytes: int, for_any_size: bool
    ) -> list[type[Kernel]]:
        """A formula's size decides how much of a warp's walker is kept in shared memory."""
        from flocksat.gpu.kernels.choice import cpu_twin, warp_classes
        from flocksat.gpu.kernels.warps.walker import WarpWalker

        clauses = question.form(spec).clauses
        every = (
            question.params(spec, full_lists=full, fed=is_fed, shared_bytes=shared_bytes)
            for full in (False, True)
        )
        kernels = [kernel_class(spec, clauses, True, params) for params in every]
        if for_any_size and issubclass(kernels[-1], WarpWalker):
            kernels += warp_classes(cpu_twin(kernels[-1]), clauses.longest)
        return [*kernels]

    @staticmethod
    def position(prepared: Prepared, seed: int, state: State) -> Position:
        return KernelPosition(prepared, seed, state)

    @staticmethod
    def feed(group: "LaunchGroup", flip_limit: int, only_models: bool) -> Feed:
        from flocksat.gpu.feed import DeviceFeed

        return DeviceFeed(group)
