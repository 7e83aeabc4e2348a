"""A CDCL solver in this very process, for what cannot be asked of another: a user's propagator
is called back, and a proof must cover every call."""

import functools
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from portfolio.cnf.growing import GrowingFormula
from portfolio.cnf.parcel import XOR
from portfolio.errors import UnsupportedError
from portfolio.race.cdcl.encoding import xor_clauses
from portfolio.race.cdcl.process import Reply
from portfolio.race.cdcl.prover import FIRST_CONFLICTS, INCREMENTAL_SOLVER

_MOST_CONFLICTS = 4000
# The caller sees this solver's variables, so an XOR can have no further ones.
_LONGEST_XOR = 12
_XOR_TOO_LONG = (
    f"where the CDCL solver answers alone, an XOR may have up to {_LONGEST_XOR} literals"
)


class LocalCdcl:
    """`solver` is PySAT's."""

    def __init__(self, options: Mapping[str, int], with_proof: bool) -> None:
        from pysat.solvers import Solver

        self.solver: Any = Solver(name=INCREMENTAL_SOLVER, with_proof=with_proof)
        self.solver.configure({"ilb": 0, **options})
        self._clauses_sent = self._xors_sent = 0

    def catch_up(self, formula: GrowingFormula) -> None:
        for clause in formula.clauses_from(self._clauses_sent):
            self.solver.add_clause(clause)
        self._clauses_sent = len(formula)
        for literals, parity in formula.others.get(XOR, [])[self._xors_sent :]:
            if len(literals) > _LONGEST_XOR:
                raise UnsupportedError(_XOR_TOO_LONG)
            self.solver.append_formula(xor_clauses(literals, parity))
            self._xors_sent += 1

    def solve(
        self,
        assumptions: Sequence[int],
        conflicts: int | None,
        decisions: int | None,
        must_stop: Callable[[], bool],
    ) -> Reply:
        """It holds the GIL, so it works in slices."""
        size, first = FIRST_CONFLICTS, self.solver.accum_stats()
        while True:
            used = self._used(first, "conflicts")
            self.solver.conf_budget(min(size, conflicts - used) if conflicts else size)
            if decisions:
                self.solver.dec_budget(decisions - self._used(first, "decisions"))
            status = _off_the_main_thread(self.solver.solve_limited, list(assumptions))
            budgets = (conflicts, "conflicts"), (decisions, "decisions")
            is_spent = any(most and self._used(first, name) >= most for most, name in budgets)
            if status is not None or is_spent or must_stop():
                found = self.solver.get_model() if status else self.solver.get_core()
                return Reply(status, found or [], self.solver.accum_stats(), INCREMENTAL_SOLVER)
            size = min(2 * size, _MOST_CONFLICTS)  # by no clock, so that answers are reproducible

    def _used(self, first: dict[str, int], name: str) -> int:
        return int(self.solver.accum_stats()[name]) - first[name]


@functools.cache
def _helper(process: int) -> ThreadPoolExecutor:
    """A forked process needs its own."""
    return ThreadPoolExecutor(1)


def _off_the_main_thread(work: Callable[..., Any], *arguments: Any) -> Any:
    """On the main thread PySAT answers Ctrl-C by jumping out of the solver, which ruins it."""
    if threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    outcome = _helper(os.getpid()).submit(work, *arguments)
    try:
        return outcome.result()
    finally:
        wait([outcome])
