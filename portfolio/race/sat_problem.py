"""Satisfiability as a problem for the walkers."""

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.check import false_clauses
from portfolio.race.problem import Problem
from portfolio.simplify.form import Form, TruthValues
from portfolio.simplify.units import plain_form


class SatProblem(Problem):
    """A clause is violated when it is false. Raises `Refuted` if simplification proves the formula
    unsatisfiable."""

    goal = "sat"

    def simplified(self) -> Form:
        return plain_form(self.formula)

    def direct_answer(self) -> TruthValues | None:
        return None if self.plain.clauses.num_clauses else np.zeros(0, np.bool_)

    def count_violated(self, literals: NDArray[np.int32]) -> int:
        return len(false_clauses(self.formula, literals))
