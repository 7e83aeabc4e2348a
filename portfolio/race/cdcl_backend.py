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
from typing import Any

import numpy as np

from cpu.assignment import NOTHING_YET
from cpu.native.workshop import start_python
from portfolio.race.problem import Find, Problem
from portfolio.simplify.form import Refuted

SOLVER = "cadical195"
_PR_SET_PDEATHSIG = 1


class CdclBackend:
    name = "cdcl"
    threads = 1
    dispensable = True
    walkers = flips = last_false = 0

    def __init__(self, problem: Problem) -> None:
        self.best_false = NOTHING_YET
        self.started_at: float | None = None
        self._form = problem.plain
        self._best: Find | None = None
        self._child: Any = None
        self._closed = False
        self._lock = threading.Lock()

    def advance(self) -> bool:
        with self._lock:
            if self._closed:
                return False
            self._child = start_python(__name__, "serve", {"FLOCKSAT_PARENT": str(os.getpid())})
        self.started_at = time.monotonic()
        clauses = self._form.clauses
        answer, _ = self._child.communicate(pickle.dumps((clauses.starts, clauses.literals)))
        if self._closed:
            return False
        if self._child.returncode:
            raise RuntimeError(f"its process ended with code {self._child.returncode}")
        if (values := pickle.loads(answer)) is None:
            raise Refuted(f"{SOLVER} has refuted the formula", SOLVER)
        self._best, self.best_false = Find(0, values, self._form, SOLVER, 0, 0, self.name), 0
        return False

    def best(self) -> Find | None:
        return self._best

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()
                self._child.wait()


def serve() -> None:
    """The child's whole life."""
    if sys.platform == "linux":  # die with the parent, even one that is killed outright
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != int(os.environ["FLOCKSAT_PARENT"]):
        return
    from pysat.solvers import Solver

    starts, literals = pickle.load(sys.stdin.buffer)
    signed = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    solver = Solver(name=SOLVER)
    for start, end in itertools.pairwise(starts.tolist()):
        solver.add_clause(signed[start:end].tolist())
    values = np.array(solver.get_model()) > 0 if solver.solve() else None
    pickle.dump(values, sys.stdout.buffer)
