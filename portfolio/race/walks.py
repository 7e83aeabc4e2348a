"""A walker as the race sees it, and the usual kind, which is one kernel."""

import functools
from collections.abc import Mapping
from typing import Any, Protocol

from cpu.native.blueprint import State
from cpu.native.kernel import Kernel
from cpu.native.loader import Runner, is_small
from cpu.walking import Walking, Whereabouts
from portfolio.race.problem import Prepared
from portfolio.simplify.form import Form, TruthValues
from portfolio.walkers.spec import Spec

# A turn lasts long enough to be worth loading the walker's state into cache.
_TURN_FUEL_A_BYTE = 8


class Position(Protocol):
    """Where a walker stands between two slices. Its `spec` is full, and its counts are of the
    clauses of its `form`: UNCOUNTED while it has no assignment."""

    spec: Spec
    form: Form
    seed: int

    @property
    def flips(self) -> int: ...

    @property
    def best_false(self) -> int: ...

    @property
    def num_false(self) -> int: ...

    def best_values(self) -> TruthValues: ...

    def values(self) -> TruthValues: ...


class Walk(Position, Protocol):
    @property
    def wants_help(self) -> bool:
        """Whether it has work for other threads."""

    def run(self, fuel: int) -> int:
        """Gives the fuel that is left, which is above 0 only when the walk has ended."""


class WalkMaker(Protocol):
    """For one spec. A walker needs `state_bytes` of memory, and `kernels` unless it `can_begin`
    as Python."""

    kernels: list[type[Kernel]]
    state_bytes: int
    turn_fuel: int

    @property
    def can_begin(self) -> bool: ...

    @property
    def is_interpreting(self) -> bool: ...

    def new_walk(self, seed: int, flip_limit: int) -> Walk: ...

    def advise(self, fields: Mapping[str, Any]) -> None:
        """All its walks get these values for fields of their kernel."""
        return


class KernelPosition(Whereabouts):
    def __init__(self, prepared: Prepared, seed: int, state: State) -> None:
        super().__init__(state)
        self.spec, self.form, self.seed = prepared.spec, prepared.form, seed


class KernelWalk(Walking):
    wants_help = False

    def __init__(self, prepared: Prepared, runner: Runner, seed: int, flip_limit: int) -> None:
        super().__init__(runner, seed, flip_limit)
        self.spec, self.form, self.seed = prepared.spec, prepared.form, seed


class KernelWalkMaker:
    def __init__(self, prepared: Prepared, impatient: bool = False) -> None:
        self._prepared, self._impatient = prepared, impatient
        self.kernels = [prepared.blueprint.cls]
        self.state_bytes = prepared.blueprint.state_bytes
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

    def new_walk(self, seed: int, flip_limit: int) -> Walk:
        return KernelWalk(self._prepared, self._runner, seed, flip_limit)
