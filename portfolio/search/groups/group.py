"""`WalkerGroup` and its walks, which are all that a member knows of a kind of walker."""

import abc
import importlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from flocksat.cpu.feed import Logged, Seeds
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.kernel import Kernel
from flocksat.portfolio.questions.question import Prepared, Question
from flocksat.portfolio.search.member import Say
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.cpu.survey.sweeper import Sweeper
    from flocksat.gpu.device import Launch
    from flocksat.gpu.launch_group import LaunchGroup


class Position(Protocol):
    """Where a walker stands between two slices; of several, the best. Its `spec` is full, and its
    counts are of the clauses of its `form`: UNCOUNTED while it has no assignment."""

    spec: Spec
    form: Form

    @property
    def seed(self) -> int: ...

    @property
    def flips(self) -> int: ...

    @property
    def best_false(self) -> int: ...

    @property
    def num_false(self) -> int: ...

    def best_values(self) -> TruthValues: ...

    def values(self) -> TruthValues: ...


class Walk(Position, Protocol):
    """One call's walkers in a race."""

    @property
    def all_flips(self) -> int: ...

    @property
    def wants_help(self) -> bool:
        """Whether it has work for other threads."""

    def run(self, fuel: int) -> int:
        """Gives the fuel that is left, which is above 0 only when the walk has ended."""


class SeedWalks(Protocol):
    """One call's walkers, which take seed after seed; at most `most_seeds` in a slice."""

    most_seeds: int

    @property
    def is_walking(self) -> bool: ...

    @property
    def flips_in_hand(self) -> int: ...

    def run(self, seeds: Seeds, fuel: int) -> tuple[int, Logged]:
        """Gives how many of the seeds it has taken, from the first on, and the walks that ended."""

    def position(self) -> Position | None:
        """Of the walks in hand, so that a search that is stopped still has a best assignment."""


class Host(Protocol):
    """Where a group runs."""

    say: Say

    def sweeper_maker(self) -> Callable[[], "Sweeper"]: ...


class Feed(Protocol):
    """Seeds for a launch group on a GPU, and the walks that come back."""

    def seeds_wanted(self, walking: int, drawn: int) -> int:
        """For the next slice, given the walks under way and the seeds that the last one drew."""

    def has_idle(self, walking: int) -> bool: ...

    def launch(self, seeds: Seeds) -> "Launch": ...

    def drain(self) -> tuple[int, Logged]:
        """After a slice: how many of its seeds were drawn, and the walks that have ended."""

    def release(self) -> None: ...


class WalkerGroup(abc.ABC):
    """The walkers of one spec that one call advances. It needs `state_bytes` of memory for that,
    and its `kernels` unless it `can_begin` as Python. A turn on a thread lasts `turn_fuel`.
    An algorithm's `Grouping` has what must be known of it before there is a formula."""

    kernels: list[type[Kernel]]
    state_bytes: int
    turn_fuel = 0

    @abc.abstractmethod
    def __init__(self, question: Question, spec: Spec, host: Host, impatient: bool) -> None: ...

    @property
    def can_begin(self) -> bool:
        return False

    @property
    def is_interpreting(self) -> bool:
        return False

    def advise(self, fields: Mapping[str, Any]) -> None:
        """All its walks get these values for fields of their kernel."""
        return

    @abc.abstractmethod
    def new_walk(self, seed: int, lanes: int, flip_limit: int) -> Walk:
        """For a race, of that many seeds from `seed` on."""

    @abc.abstractmethod
    def seed_walks(self, flip_limit: int, only_models: bool) -> SeedWalks: ...

    @classmethod
    @abc.abstractmethod
    def cpu_kernels(cls, question: Question, spec: Spec) -> list[type[Kernel]]: ...

    @classmethod
    @abc.abstractmethod
    def gpu_kernels(
        cls, question: Question, spec: Spec, is_fed: bool, shared_bytes: int, for_any_size: bool
    ) -> list[type[Kernel]]:
        """All that a search may need, on a device whose blocks have that much shared memory."""


class LaunchedGroup(WalkerGroup):
    """One that a GPU runs in launch groups."""

    @staticmethod
    @abc.abstractmethod
    def position(prepared: Prepared, seed: int, state: State) -> Position: ...

    @staticmethod
    @abc.abstractmethod
    def feed(group: "LaunchGroup", flip_limit: int, only_models: bool) -> Feed: ...


def group_class(spec: Spec) -> Any:
    module, _, name = spec.algorithm.grouping.path.partition(":")
    return getattr(importlib.import_module(module), name)
