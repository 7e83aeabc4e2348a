"""Satisfiability as a problem for the walkers, and as a goal."""

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.check import count_false_in_all, false_clauses
from portfolio.cnf.formula import Formula
from portfolio.race.goal import Goal
from portfolio.race.problem import Problem
from portfolio.simplify.form import Form, TruthValues
from portfolio.simplify.units import plain_form
from portfolio.walkers.table import ALGORITHMS


class SatProblem(Problem):
    """A clause is violated when it is false. Raises `Refuted` if simplification proves the formula
    unsatisfiable."""

    def simplified(self) -> Form:
        return plain_form(self.formula)

    def direct_answer(self) -> TruthValues | None:
        return None if self.plain.clauses.num_clauses else np.zeros(0, np.bool_)

    @classmethod
    def cost_on(cls, formula: Formula, literals: NDArray[np.int32]) -> int:
        return len(false_clauses(formula, literals))

    def assignment(self, form: Form, values: TruthValues) -> NDArray[np.int32]:
        """Simplification picks values without regard to a start, so the start's are put back."""
        model = super().assignment(form, values)
        if self.initial is None or not self.keeps_initial:
            return model
        from portfolio.cnf.start import nearer_to

        return nearer_to(self.initial, self.formula, model)

    def costs(self, values: TruthValues) -> NDArray[np.int64]:
        return count_false_in_all(self.formula, values)


class SatGoal(Goal):
    """The first model, or failing that the fewest false clauses."""

    name, table, problem_class = "sat", ALGORITHMS, SatProblem
    can_be_completed = True
