"""A complete solver in the race."""

import threading
import time
from collections.abc import Sequence

import numpy as np

from cpu.native.child import Child
from portfolio.race import cdcl_process
from portfolio.race.backend import Activity
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.result import Winner
from portfolio.simplify.form import TruthValues

SOLVER = "cadical195"


def values_of(model: Sequence[int], num_vars: int) -> TruthValues:
    """A solver leaves out the variables above those that it has seen."""
    values = np.zeros(num_vars, np.bool_)
    values[: len(model)] = np.array(model[:num_vars]) > 0
    return values


def refuted_by(solver: str) -> str:
    return f"{solver} has refuted the formula"


class CdclBackend:
    """It has a process of its own, for this search alone."""

    name = "cdcl"
    solver = SOLVER
    threads = 1
    dispensable = True
    walkers = flips = 0

    def __init__(self, problem: Problem, referee: Referee, rank: int) -> None:
        self.started_at: float | None = None
        self._form, self._referee = problem.plain, referee
        self._winner = Winner(self.solver, 0, 0, self.name, rank)
        self._child: Child | None = None
        self._closed = False
        self._lock = threading.Lock()

    def advance(self) -> bool:
        with self._lock:
            if self._closed:
                return False
            child = self._child = cdcl_process.start(self.solver)
        self.started_at, clauses = time.monotonic(), self._form.clauses
        signed = ((clauses.literals >> 1) + 1) * (1 - 2 * (clauses.literals & 1))
        try:
            reply = child.ask(cdcl_process.Request(clauses.lengths().tobytes(), signed.tobytes()))
        finally:
            child.kill()  # freeing a large solver takes long
            child.close()
        self._report(values_of(reply.literals, clauses.num_vars) if reply.status else None)
        return False

    def _report(self, values: TruthValues | None) -> None:
        if values is None:
            self._referee.accept_refutation(refuted_by(self.solver), self._winner)
        else:
            self._referee.accept_model(self._form, values, self._winner)

    def activities(self) -> list[Activity]:
        return [Activity(self.name, self.solver, 0, 0)]

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()
