"""The CDCL solver's work on a formula with costs: a first model, better ones, and a lower bound.

One solver serves both the `Improver` and PySAT's RC2, which raises the bound core by core. RC2 runs
the loop, and between its calls the improver gets its turns and the search hears what is new.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF

from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import PackedFormula
from flocksat.portfolio.search.cdcl.improver import Improver
from flocksat.portfolio.search.cdcl.messages import Best, CdclReply
from flocksat.portfolio.search.cdcl.oracle import SOLVER, Oracle

Talk = Callable[[CdclReply], Best | None]
_CONFLICTS_A_SLICE = 2000
_SECONDS_BETWEEN_TALKS = 0.05
# The improver goes on for this long after a gain. Otherwise it has as much time as RC2.
_SECONDS_AFTER_A_GAIN = 0.3
# RC2 finds soft rows that exclude each other by propagating each, which is quadratic.
_MOST_TO_PROPAGATE = 5000


def optimise(rows: PackedFormula, talk: Talk) -> CdclReply:
    """`talk` is given each slice's reply. No row may be empty."""
    oracle = Oracle(Formula.from_packed(rows))
    oracle.solver.set_phases(oracle.selectors.tolist())
    while (status := oracle.solve((), _CONFLICTS_A_SLICE)) is None:
        if (best := talk(CdclReply(None, None, {}, SOLVER))) and best.bits is not None:
            oracle.values = _unpacked(best.bits, rows.num_vars)
            oracle.holds, oracle.cost = oracle.judged(oracle.values)
            break
    if status is False:
        return CdclReply(False, [], {}, SOLVER)
    return _Turns(oracle, talk).run()


def _unpacked(bits: bytes, size: int) -> Any:
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=size).view(np.bool_)


class _NothingCostsLess(Exception):
    """It ends RC2's loop."""


class _Turns:
    """To RC2 it is a PySAT solver."""

    def __init__(self, oracle: Oracle, talk: Talk) -> None:
        self._oracle, self._talk, self._improver = oracle, talk, Improver(oracle)
        self._calls, self._rc2 = self._improver.calls(), self._new_rc2()
        self._told_cost, self._next_talk = self._improver.cost + 1, 0.0
        # Processor seconds that the improver is owed, as of `_since`.
        self._owed, self._since = _SECONDS_AFTER_A_GAIN, time.process_time()
        self._hardened: set[int] = set()
        self._budget = -1
        self._status: bool | None = None
        self._core: list[int] | None = None
        self.add_clause = oracle.solver.add_clause

    def _new_rc2(self) -> Any:
        formula, oracle = WCNF(), self._oracle
        formula.soft = [[selector] for selector in oracle.selectors.tolist()]
        formula.wght = oracle.weights.tolist()
        kind = RC2Stratified if len(set(formula.wght)) > 1 else RC2
        rc2 = kind(formula, adapt=len(formula.soft) <= _MOST_TO_PROPAGATE, exhaust=True, minz=True)
        rc2.oracle, rc2.pool, process_core = self, oracle.pool, rc2.process_core

        def process_and_harden() -> None:
            """A soft row becomes hard once its weight alone would lift the bound above the best."""
            process_core()
            for selector in rc2.sels + rc2.sums:
                if rc2.wght[selector] > self._improver.cost - rc2.cost:
                    if selector not in self._hardened:
                        self.add_clause([selector])
                    self._hardened.add(selector)

        rc2.process_core = process_and_harden
        return rc2

    def run(self) -> CdclReply:
        try:
            self._take_turns()
            if self._improver.cost:
                self._rc2.compute()
            bound = self._rc2.cost
        except _NothingCostsLess:
            bound = self._improver.cost
        model = as_model(self._improver.values).tolist()
        return CdclReply(True, model, {"hardened": len(self._hardened)}, "rc2", bound)

    def _take_turns(self) -> None:
        improver, now = self._improver, time.process_time()
        self._owed += now - self._since
        self._tell()
        while self._owed > 0 and improver.cost > self._rc2.cost:
            gains, began = improver.gains, now
            next(self._calls)
            if improver.is_optimal:
                raise _NothingCostsLess
            now = time.process_time()
            self._owed -= now - began
            if improver.gains > gains:
                self._owed = max(self._owed, _SECONDS_AFTER_A_GAIN, 5 * (now - began))
            self._tell()
        self._since = now

    def _tell(self) -> None:
        if time.monotonic() < self._next_talk:
            return
        improver = self._improver
        model = as_model(improver.values).tolist() if improver.cost < self._told_cost else None
        best = self._talk(CdclReply(None, model, {}, SOLVER, self._rc2.cost))
        if best and best.bits is not None and best.cost < improver.cost:
            improver.hear(_unpacked(best.bits, len(improver.values)))
        self._told_cost, self._next_talk = improver.cost, time.monotonic() + _SECONDS_BETWEEN_TALKS

    def solve_limited(self, assumptions: Sequence[int] = (), **_: Any) -> bool | None:
        while True:
            self._take_turns()
            conflicts = self._budget if self._budget > 0 else _CONFLICTS_A_SLICE
            self._status = status = self._oracle.solve(assumptions, conflicts)
            self._core = self._oracle.solver.get_core() if status is False else None
            if status:
                self._improver.take_model()
            if status is not None or self._budget > 0:
                return status

    def conf_budget(self, budget: int) -> None:
        self._budget = budget

    def get_status(self) -> bool | None:
        return self._status

    def get_core(self) -> list[int] | None:
        return self._core

    def get_model(self) -> list[int]:
        return self._oracle.model

    def propagate(self, assumptions: Sequence[int], phase_saving: int) -> Any:
        return self._oracle.solver.propagate(assumptions, phase_saving)

    def supports_atmost(self) -> bool:
        return False

    def delete(self) -> None:
        pass
