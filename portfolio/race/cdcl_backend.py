"""A complete solver in the race: CaDiCaL, through PySAT, in a child process.

It cannot be interrupted or made to share the GIL, but a process can be killed.
"""

import ctypes
import itertools
import os
import pickle
import signal
import sys
import threading
import time

import numpy as np

from cpu.native.child import Child, take_standard_output
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.result import Winner

SOLVER = "cadical195"
_PR_SET_PDEATHSIG = 1


class CdclBackend:
    name = "cdcl"
    threads = 1
    dispensable = True
    walkers = flips = 0

    def __init__(self, problem: Problem, referee: Referee, rank: int) -> None:
        self.started_at: float | None = None
        self._form, self._referee = problem.plain, referee
        self._winner = Winner(SOLVER, 0, 0, self.name, rank)
        self._child: Child | None = None
        self._closed = False
        self._lock = threading.Lock()

    def advance(self) -> bool:
        with self._lock:
            if self._closed:
                return False
            child = self._child = Child(__name__, "serve", {"FLOCKSAT_PARENT": str(os.getpid())})
        self.started_at = time.monotonic()
        try:
            values = child.ask((self._form.clauses.starts, self._form.clauses.literals))
        finally:
            child.kill()  # freeing a large solver takes long
            child.close()
        if values is None:
            self._referee.accept_refutation(f"{SOLVER} has refuted the formula", self._winner)
        else:
            self._referee.accept_model(self._form, values, self._winner)
        return False

    def gpu_walkers(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()


def serve() -> None:
    """The child's whole life."""
    if sys.platform == "linux":  # die with the parent, even one that is killed outright
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != int(os.environ["FLOCKSAT_PARENT"]):
        return
    answers = take_standard_output()
    from pysat.solvers import Solver

    starts, literals = pickle.load(sys.stdin.buffer)
    signed = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    solver = Solver(name=SOLVER)
    for start, end in itertools.pairwise(starts.tolist()):
        solver.add_clause(signed[start:end].tolist())
    values = np.array(solver.get_model()) > 0 if solver.solve() else None
    pickle.dump(values, answers)
    answers.flush()
