"""One of PySAT's CDCL solvers in a child process.

It cannot be interrupted or made to share the GIL, but a process can be killed. For SAT the child
imports no numpy, so that it starts fast.
"""

import os
import pickle
from io import BufferedReader
from typing import Any, BinaryIO

from flocksat.cpu.native.child import Child
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.search.cdcl.encoding import Encoder
from flocksat.portfolio.search.cdcl.messages import CdclReply, CdclRequest
from flocksat.portfolio.search.cdcl.orphans import die_with


def start(solver: str) -> Child:
    """On Linux the process dies with the calling thread."""
    return Child(__name__, "serve", {"FLOCKSAT_PARENT": str(os.getpid()), "FLOCKSAT_CDCL": solver})


def serve(requests: BufferedReader, replies: BinaryIO) -> None:
    """The child's whole life."""
    die_with(parent := int(os.environ["FLOCKSAT_PARENT"]))
    if os.getppid() != parent:
        return
    from pysat.solvers import Solver

    solver, encoder = Solver(name=(name := os.environ["FLOCKSAT_CDCL"])), Encoder()
    solver.configure({"ilb": 0})  # or CaDiCaL keeps its last assignment, whatever the phases

    def send(reply: CdclReply) -> CdclRequest:
        pickle.dump(reply, replies)
        replies.flush()
        return pickle.load(requests)

    request = pickle.load(requests)
    while True:  # until the parent kills it, or closes the pipe
        if any(section.kind == SOFT for section in request.rows.sections):
            from flocksat.portfolio.search.cdcl.optimiser import optimise

            request = send(optimise(request.rows, lambda reply: send(reply).best))
        else:
            request = send(CdclReply(*_answer(solver, encoder, request), name))


def _answer(
    solver: Any, encoder: Encoder, request: CdclRequest
) -> tuple[bool | None, list[int] | None, dict[str, int]]:
    for clause in encoder.clauses(request.rows):
        solver.add_clause(clause)
    if request.conflicts is None:
        status = solver.solve()
        return status, encoder.outer(solver.get_model()) if status else None, {}
    if request.phases:
        solver.set_phases(encoder.inner(request.phases))
    solver.conf_budget(request.conflicts)
    status = solver.solve_limited(encoder.inner(request.assumptions))
    found = solver.get_model() if status else solver.get_core()
    return status, None if status is None else encoder.outer(found or []), solver.accum_stats()
