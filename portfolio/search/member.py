"""What a search knows of each of its members: the CPU, a GPU or a CDCL solver."""

import abc
from collections.abc import Callable
from typing import Literal, NamedTuple

Level = Literal["warning", "info", "detail"]
Say = Callable[[Level, str], None]


def say_nothing(level: Level, text: str) -> None:
    pass


class Origin(NamedTuple):
    """Where a walker runs. `kind` is what a record calls that. The counts of one that `is_trusted`
    may be shown before they have been checked."""

    name: str
    kind: str
    is_trusted: bool


CPU = Origin("cpu", "cpu", is_trusted=True)


class Activity(NamedTuple):
    """The walkers of one kind on one device, and their flips so far."""

    device: str
    kind: str
    walkers: int
    flips: int


class Member(abc.ABC):
    """`advance` is called from `threads` threads at once, and the counters are read from any.

    A member shows what it finds to the referee. If a `dispensable` one fails it is dropped; any
    other's failure ends the search. Once it is closed, `child_seconds` is the CPU time that it has
    used in other processes. One that `has_work_later` gets no thread in a short search.
    """

    name: str
    threads, dispensable, child_seconds = 1, True, 0.0
    has_work_later = False
    started_at: float | None = None

    @property
    def is_done(self) -> bool:
        """Whether every walker that it was given has ended."""
        return False

    @abc.abstractmethod
    def activities(self) -> list[Activity]:
        """There may be several for one kind."""

    @property
    def walkers(self) -> int:
        return sum(each.walkers for each in self.activities())

    @property
    def flips(self) -> int:
        return sum(each.flips for each in self.activities())

    def gpu_walkers(self) -> dict[str, int]:
        """How many of each full spec it has started on a GPU."""
        return {}

    @abc.abstractmethod
    def advance(self) -> bool:
        """Do a slice of work, starting walkers as needed. False when this thread has no more."""

    @abc.abstractmethod
    def close(self) -> None:
        """Release memory, devices and processes. Other threads may still be in `advance`."""
