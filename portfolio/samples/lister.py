"""Models from a CDCL solver, each unlike all that there are, until it proves that none is left."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.check import as_model, count_false
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.samples.question import random_rows
from flocksat.portfolio.search.cdcl.encoding import Encoder
from flocksat.portfolio.search.cdcl.local import LocalCdcl
from flocksat.portfolio.simplify.form import TruthValues


class Lister:
    """`shown` are the places of the variables on which models must differ."""

    def __init__(self, formula: Formula, shown: NDArray[np.intp], tick: Callable[[], None]) -> None:
        self.is_exhausted = False
        self._formula, self._shown, self._tick = formula, shown, tick
        self._cdcl = LocalCdcl({"elim": 0}, with_proof=False)
        for number, clause in enumerate(Encoder().clauses(formula.packed())):
            self._cdcl.solver.add_clause(clause)
            if number % 10_000 == 0:
                tick()

    def block(self, projections: Iterable[TruthValues]) -> None:
        for values in projections:
            self._cdcl.solver.add_clause((np.where(values, -1, 1) * (self._shown + 1)).tolist())

    def find(self, seed: int, conflicts: int) -> TruthValues | None:
        """Its phases are random, so that models vary."""
        values = random_rows(np.array([seed], np.uint64), self._formula.num_vars)[0]
        self._cdcl.solver.set_phases(as_model(values).tolist())
        reply = self._cdcl.solve((), conflicts, None, self._must_stop)
        self.is_exhausted = reply.status is False
        if not reply.status:
            return None
        values[: len(reply.literals)] = np.array(reply.literals[: len(values)]) > 0
        if wrong := count_false(self._formula, as_model(values)):
            raise FalseClaim(f"{reply.solver} claimed a model, but {wrong} clauses are false")
        return values

    def _must_stop(self) -> bool:
        self._tick()  # which raises if so
        return False
