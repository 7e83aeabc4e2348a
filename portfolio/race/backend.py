"""All that the race knows of the hardware."""

from collections.abc import Callable
from typing import Literal, Protocol

from portfolio.race.problem import Find

Level = Literal["warning", "info", "detail"]
Say = Callable[[Level, str], None]


def say_nothing(level: Level, text: str) -> None:
    pass


class Backend(Protocol):
    """The race calls `advance` from `threads` threads at once, and reads the counters from any.

    A `dispensable` backend that fails is dropped; any other's failure ends the search.
    `last_false` is the false clauses of the walker that ran last; on a GPU, of the best one.
    """

    name: str
    threads: int
    dispensable: bool
    walkers: int
    flips: int
    best_false: int
    last_false: int
    started_at: float | None

    def advance(self) -> bool:
        """Do a slice of work, starting walkers as needed. False when this thread has no more."""

    def best(self) -> Find | None:
        """The best assignment so far. A model once `best_false` is 0."""

    def close(self) -> None:
        """Release what must not outlive the race."""
