"""A complete solver in the race."""

import threading
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.child import Child
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.search.cdcl import child as process
from flocksat.portfolio.search.member import Activity
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.result import Winner
from flocksat.portfolio.simplify.form import TruthValues

# The second is for a PySAT that is too old to have the first.
SOLVERS = "kissat404", "cadical195"


def values_of(model: Sequence[int], num_vars: int) -> TruthValues:
    """A solver leaves out the variables above those that it has seen."""
    values = np.zeros(num_vars, np.bool_)
    values[: len(model)] = np.array(model[:num_vars]) > 0
    return values


def signed_literals(clauses: Clauses) -> NDArray[np.int32]:
    return ((clauses.literals >> 1) + 1) * (1 - 2 * (clauses.literals & 1))


def refuted_by(solver: str) -> str:
    return f"{solver} has refuted the formula"


class CdclMember:
    """It has a process of its own, for this search alone."""

    name = "cdcl"
    threads = 1
    dispensable = True
    walkers = flips = 0
    is_done = False
    solvers: tuple[str, ...] = ()

    def __init__(self, referee: Referee, rank: int) -> None:
        question = referee.goal.question
        self.started_at: float | None = None
        self._form, self._referee = question.plain, referee
        self._formula, self._rank = question.formula, rank
        self._child: Child | None = None
        self.child_seconds = 0.0
        self._closed = False
        self._lock = threading.Lock()

    def advance(self) -> bool:
        with self._lock:
            if self._closed:
                return False
            child = self._child = process.start(*self.solvers or SOLVERS)
        self.started_at = time.monotonic()
        try:
            self.search_with(child)
        finally:
            self._kill(child)  # freeing a large solver takes long
            child.close()
        return False

    def search_with(self, child: Child) -> None:
        formula, form = self._formula, self._form
        # As read, so that it searches as it would alone, unless unused numbers would cost memory.
        is_as_read = formula.num_vars <= len(formula.literals) or bool(formula.others)
        if not is_as_read:
            signed = signed_literals(form.clauses)
            formula = Formula(form.clauses.num_vars, form.clauses.starts, signed)
        reply = child.ask(process.CdclRequest(formula.packed().mapped(bytes)))
        values = values_of(reply.literals, formula.num_vars)
        self._report(reply, form.restrict(values) if is_as_read else values)

    def _report(self, reply: process.CdclReply, values: TruthValues) -> None:
        winner = Winner(reply.solver, 0, 0, self.name, self._rank)
        if reply.status is False:
            self._referee.accept_refutation(refuted_by(reply.solver), winner)
        else:
            self._referee.accept_model(self._form, values, winner)

    def activities(self) -> list[Activity]:
        return [Activity(self.name, "complete search", 0, 0)]

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._kill(self._child)

    def _kill(self, child: Child) -> None:
        self.child_seconds = max(child.cpu_seconds(), self.child_seconds)
        child.kill()
