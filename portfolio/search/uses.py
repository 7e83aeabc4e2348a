"""The goal that logs each walk and goes on."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import NO_SEEDS, Seeds
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.goal import Goal, Link, Walks
from flocksat.portfolio.search.seed_pool import SeedPool
from flocksat.portfolio.walkers.table import ALGORITHMS

# In place of a count, for a formula that is refuted before any assignment is made.
NO_COUNT = -1


class Runs(NamedTuple):
    """Walks that have ended. One is solved if its `best_unsat` is 0."""

    seeds: Seeds
    flips: NDArray[np.int64]
    best_unsat: NDArray[np.int64]

    def where(self, chosen: NDArray[np.bool_ | np.intp] | slice) -> "Runs":
        return Runs(self.seeds[chosen], self.flips[chosen], self.best_unsat[chosen])


NO_RUNS = Runs(NO_SEEDS, np.zeros(0, np.int64), np.zeros(0, np.int64))


def joined(parts: list[Runs]) -> Runs:
    return Runs(*map(np.concatenate, zip(NO_RUNS, *parts, strict=True)))


class Done(NamedTuple):
    """Told on the link. Cores have spent `seconds` on them."""

    runs: Runs
    seconds: float


class Wanted(NamedTuple):
    """Asked on the link, and answered with seeds. A search that `is_new` has none yet."""

    number: int
    surplus: Seeds
    is_new: bool
    sha256: str | None


class RunsGoal(Goal):
    name, table, problem_class = "runs", ALGORITHMS, SatQuestion
    link: Link

    def __init__(self, question: Question, link: Link | None) -> None:
        super().__init__(question, link)
        self.seeds = SeedPool(self._trade)
        self._lock = threading.Lock()
        self._untold: list[Runs] = []
        self._seconds, self._is_new = 0.0, True

    def take_walks(self, walks: Walks, seconds: float) -> None:
        with self._lock:
            self._untold.append(Runs(walks.seeds, walks.flips, walks.costs))
            self._seconds += seconds

    def _tell(self) -> None:
        with self._lock:
            if self._untold:
                self.link.tell(Done(joined(self._untold), self._seconds))
                self._untold, self._seconds = [], 0.0

    def _trade(self, surplus: Seeds, count: int) -> Seeds:
        self._tell()
        wanted = Wanted(count, surplus, self._is_new, self.question.formula.sha256)
        seeds, self._is_new = self.link.ask(wanted), False
        return NO_SEEDS if seeds is None else seeds

    def close(self) -> None:
        self._tell()
        super().close()


class TimedGoal(RunsGoal):
    """For measuring the time to a model, which for many lanes is that of the first to end."""

    wants_only_models = True
