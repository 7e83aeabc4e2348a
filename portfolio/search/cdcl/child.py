"""One of PySAT's CDCL solvers in a child process.

It cannot be interrupted or made to share the GIL, but a process can be killed. The child imports
no numpy, so that it starts fast.
"""

import array
import os
from collections.abc import Sequence
from io import BufferedReader
from typing import Any, BinaryIO, NamedTuple

from flocksat.cpu.native.child import Child, answer_each
from flocksat.portfolio.formula.packed import CLAUSE, SOFT, PackedFormula, require_kinds
from flocksat.portfolio.search.cdcl.encoding import Encoder, rows_in
from flocksat.portfolio.search.cdcl.orphans import die_with


class CdclRequest(NamedTuple):
    """Add rows, and then solve. `conflicts` is a budget. Soft rows ask RC2 for an optimum."""

    rows: PackedFormula
    assumptions: Sequence[int] = ()
    phases: Sequence[int] = ()
    conflicts: int | None = None


class CdclReply(NamedTuple):
    """`status` is None if the budget ran out. `literals` are a model, or the assumptions to blame.
    `statistics` are kept only by a solver that takes a budget."""

    status: bool | None
    literals: list[int]
    statistics: dict[str, int]
    solver: str


def start(*solvers: str) -> Child:
    """With the first of them that PySAT has. On Linux it dies with the calling thread."""
    environment = {"FLOCKSAT_PARENT": str(os.getpid()), "FLOCKSAT_CDCL": " ".join(solvers)}
    return Child(__name__, "serve", environment)


def serve(questions: BufferedReader, answers: BinaryIO) -> None:
    """The child's whole life."""
    die_with(parent := int(os.environ["FLOCKSAT_PARENT"]))
    if os.getppid() != parent:
        return
    from pysat.solvers import Solver, SolverNames

    name = next(name for name in os.environ["FLOCKSAT_CDCL"].split() if hasattr(SolverNames, name))
    solver = Solver(name=name)
    solver.configure({"ilb": 0})  # or CaDiCaL keeps its last assignment, whatever the phases

    encoder = Encoder()

    def reply_to(request: CdclRequest) -> CdclReply:
        if any(section.kind == SOFT for section in request.rows.sections):
            return _optimum(request.rows)
        return CdclReply(*_answer(solver, encoder, request), name)

    answer_each(questions, answers, reply_to)


def _optimum(rows: PackedFormula) -> CdclReply:
    """Of rows that stand for themselves. The hard ones must have a model, and none be empty."""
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
    true = set(rc2.compute())
    model = [var if var in true else -var for var in range(1, rows.num_vars + 1)]
    return CdclReply(True, model, {"cost": rc2.cost}, "rc2")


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
