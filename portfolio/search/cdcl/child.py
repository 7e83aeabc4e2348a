"""One of PySAT's CDCL solvers in a child process.

It cannot be interrupted or made to share the GIL, but a process can be killed. The child imports
no numpy, so that it starts fast.
"""

import array
import os
import pickle
from collections.abc import Callable, Sequence
from io import BufferedReader
from typing import Any, BinaryIO, NamedTuple

from flocksat.cpu.native.child import Child
from flocksat.portfolio.formula.packed import CLAUSE, SOFT, PackedFormula, require_kinds
from flocksat.portfolio.search.cdcl.encoding import Encoder, rows_in
from flocksat.portfolio.search.cdcl.orphans import die_with


class CdclRequest(NamedTuple):
    """Add rows, and solve for a slice of so many `conflicts`. Soft rows ask RC2 for an optimum; its
    slice ends at each core, and `best_cost` is the lowest that any member has reached."""

    rows: PackedFormula
    assumptions: Sequence[int] = ()
    phases: Sequence[int] = ()
    conflicts: int | None = None
    best_cost: int | None = None


class CdclReply(NamedTuple):
    """`status` is None if only the slice has ended. `literals` are a model, or the assumptions to
    blame. No model costs less than `bound`. Only a solver that takes a budget has `statistics`."""

    status: bool | None
    literals: list[int]
    statistics: dict[str, int]
    solver: str
    bound: int | None = None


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
        rows = request.rows
        hard = rows._replace(sections=tuple(each for each in rows.sections if each.kind != SOFT))
        if len(hard.sections) == len(rows.sections):
            request = send(CdclReply(*_answer(solver, encoder, request), name))
            continue
        # A model of the hard clauses comes first, for the walkers to go on from.
        reply = CdclReply(*_answer(solver, encoder, CdclRequest(hard)), name)
        if reply.status:
            send(reply._replace(status=None, literals=reply.literals or [-1]))
            reply = _optimum(rows, send)
        request = send(reply)


def _optimum(rows: PackedFormula, send: Callable[[CdclReply], CdclRequest]) -> CdclReply:
    """The hard rows must have a model, and no row may be empty."""
    from pysat.examples.rc2 import RC2, RC2Stratified
    from pysat.formula import WCNF

    sections = {section.kind: section for section in rows.sections}
    require_kinds(sections, [CLAUSE, SOFT], "RC2")
    formula = WCNF()
    formula.nv, formula.wght = rows.num_vars, list(array.array("q", sections[SOFT].numbers))
    formula.hard, formula.soft = (list(rows_in(sections[kind])) for kind in (CLAUSE, SOFT))
    formula.topw = sum(formula.wght) + 1
    is_weighted = len(set(formula.wght)) > 1
    rc2 = (RC2Stratified if is_weighted else RC2)(formula, adapt=True, exhaust=True, minz=True)
    process_core, hardened = rc2.process_core, set()

    def end_slice() -> None:
        """A soft clause becomes hard once its weight alone would lift the bound above the best."""
        process_core()
        if (best := send(CdclReply(None, [], {}, "rc2", rc2.cost)).best_cost) is not None:
            for selector in rc2.sels + rc2.sums:
                if rc2.wght[selector] > best - rc2.cost and selector not in hardened:
                    hardened.add(selector)
                    rc2.oracle.add_clause([selector])

    rc2.process_core = end_slice
    true = set(rc2.compute())
    model = [var if var in true else -var for var in range(1, rows.num_vars + 1)]
    return CdclReply(True, model, {"hardened": len(hardened)}, "rc2", rc2.cost)


def _answer(
    solver: Any, encoder: Encoder, request: CdclRequest
) -> tuple[bool | None, list[int], dict[str, int]]:
    for clause in encoder.clauses(request.rows):
        solver.add_clause(clause)
    if request.conflicts is None:
        status = solver.solve()
        return status, encoder.outer(solver.get_model()) if status else [], {}
    if request.phases:
        solver.set_phases(encoder.inner(request.phases))
    solver.conf_budget(request.conflicts)
    status = solver.solve_limited(encoder.inner(request.assumptions))
    found = solver.get_model() if status else solver.get_core()
    return status, encoder.outer(found or []), solver.accum_stats()
