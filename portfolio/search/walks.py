"""Walkers as a search sees them, whatever their kind."""

from typing import Protocol

from flocksat.cpu.feed import Logged, Seeds
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec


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
