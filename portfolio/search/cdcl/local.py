"""A CDCL solver in this very process, for what cannot be asked of another: a user's propagator
is called back, and a proof must cover every call."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from flocksat.portfolio.errors import UnsupportedError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.growing import GrowingFormula
from flocksat.portfolio.formula.packed import XOR
from flocksat.portfolio.search.cdcl.encoding import Encoder
from flocksat.portfolio.search.cdcl.messages import CdclReply
from flocksat.portfolio.search.cdcl.process import CADICAL, FIRST_CONFLICTS
from flocksat.portfolio.search.cdcl.sums import xor_clauses

_MOST_CONFLICTS, _CONFLICTS_TIMES_CLAUSES = 4000, 400_000_000
_POLL_SECONDS = 0.05
_HELPERS = threading.local()
# The caller sees this solver's variables, so an XOR can have no further ones.
_LONGEST_XOR = 12
_XOR_TOO_LONG = (
    f"where the CDCL solver answers alone, an XOR may have up to {_LONGEST_XOR} literals"
)


class _Stoppable:
    """Stands for a propagator. CaDiCaL's budgets leave out the conflicts that a propagator causes,
    so a slice may never end. Once `is_stopped`, this one accepts anything, which ends the slice
    with a model that is then thrown away. Nothing false is learnt from that."""

    def __init__(self, propagator: Any) -> None:
        self.is_stopped, self._propagator = False, propagator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._propagator, name)

    def check_model(self, model: list[int]) -> Any:
        return self.is_stopped or self._propagator.check_model(model)

    def propagate(self) -> Any:
        return [] if self.is_stopped else self._propagator.propagate()


class LocalCdcl:
    """`solver` is PySAT's."""

    def __init__(self, options: Mapping[str, int], with_proof: bool) -> None:
        from pysat.solvers import Solver

        self.solver: Any = Solver(name=CADICAL, with_proof=with_proof)
        self.solver.configure({"ilb": 0, **options})
        self._clauses_sent = self._xors_sent = 0
        self._stoppable = _Stoppable(None)

    def connect(self, propagator: Any) -> None:
        self._stoppable = _Stoppable(propagator)
        self.solver.connect_propagator(self._stoppable)

    def activate_atmost(self) -> None:
        """As PySAT's method of that name does, but so that it can be stopped."""
        from pysat.engines import BooleanEngine

        self.connect(engine := BooleanEngine(adaptive=True))
        self.solver.solver.pengine = engine
        engine.setup_observe(self.solver.solver)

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
    ) -> CdclReply:
        """It holds the GIL, so it works in slices. They go by no clock, so that answers are
        reproducible; those of a large formula have fewer conflicts, since each takes longer."""
        most = min(
            max(_CONFLICTS_TIMES_CLAUSES // (self.solver.nof_clauses() + 1), 50), _MOST_CONFLICTS
        )
        size, first = min(FIRST_CONFLICTS, most), self.solver.accum_stats()
        while True:
            used = self._used(first, "conflicts")
            self.solver.conf_budget(min(size, conflicts - used) if conflicts else size)
            if decisions:
                self.solver.dec_budget(decisions - self._used(first, "decisions"))
            status = self._slice(list(assumptions), must_stop)
            budgets = (conflicts, "conflicts"), (decisions, "decisions")
            is_spent = any(most and self._used(first, name) >= most for most, name in budgets)
            if status is not None or is_spent or must_stop():
                found = self.solver.get_model() if status else self.solver.get_core()
                return CdclReply(
                    status,
                    None if status is None else found or [],
                    self.solver.accum_stats(),
                    CADICAL,
                )
            size = min(2 * size, most)

    def _slice(self, assumptions: list[int], must_stop: Callable[[], bool]) -> bool | None:
        """On another thread: this one must watch the limits, and on the main thread PySAT answers
        Ctrl-C by jumping out of the solver, which ruins it."""
        stoppable, is_cut_short = self._stoppable, False
        outcome = _helper().submit(self.solver.solve_limited, assumptions)
        try:
            while not (is_cut_short or wait([outcome], _POLL_SECONDS).done):
                is_cut_short = must_stop()
        finally:
            stoppable.is_stopped = True
            wait([outcome])
            stoppable.is_stopped = False
        status: bool | None = outcome.result()
        return None if is_cut_short and status else status

    def _used(self, first: dict[str, int], name: str) -> int:
        return int(self.solver.accum_stats()[name]) - first[name]


def with_formula(formula: Formula, tick: Callable[[], object]) -> LocalCdcl:
    """Its models may go on past the formula's variables. A variable that has been eliminated
    would have no phase, so none is."""
    cdcl = LocalCdcl({"elim": 0}, with_proof=False)
    for number, clause in enumerate(Encoder().clauses(formula.packed())):
        cdcl.solver.add_clause(clause)
        if number % 10_000 == 0:
            tick()
    return cdcl


def _helper() -> ThreadPoolExecutor:
    """Each calling thread has its own, so that a propagator may call another solver. So has a
    forked process."""
    if getattr(_HELPERS, "process", None) != os.getpid():
        _HELPERS.process, _HELPERS.executor = os.getpid(), ThreadPoolExecutor(1)
    executor: ThreadPoolExecutor = _HELPERS.executor
    return executor
