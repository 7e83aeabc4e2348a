"""What a search knows of each of its members: the CPU, a GPU or a CDCL solver."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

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


class Member(Protocol):
    """`advance` is called from `threads` threads at once, and the counters are read from any.

    A `dispensable` member that fails is dropped; any other's failure ends the search.
    A member shows what it finds to the referee. Once it is closed, `child_seconds` is the CPU time
    that it has used in other processes.
    """

    name: str
    threads: int
    dispensable: bool
    started_at: float | None
    child_seconds: float

    @property
    def walkers(self) -> int: ...

    @property
    def flips(self) -> int: ...

    @property
    def is_done(self) -> bool:
        """Whether every walker that it was given has ended."""

    def activities(self) -> list[Activity]:
        """There may be several for one kind."""

    def gpu_walkers(self) -> dict[str, int]:
        """How many of each full spec it has started on a GPU."""

    def advance(self) -> bool:
        """Do a slice of work, starting walkers as needed. False when this thread has no more."""

    def close(self) -> None:
        """Release memory, devices and processes. Other threads may still be in `advance`."""
