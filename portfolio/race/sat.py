"""Satisfiability as a problem for the walkers, and as a goal."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpu.clauses import Clauses
from portfolio.cnf.check import count_false, count_false_in_all
from portfolio.cnf.formula import Formula
from portfolio.cnf.parcel import CARDINALITY, XOR
from portfolio.cnf.rows import from_constraints
from portfolio.race.goal import Goal
from portfolio.race.problem import Problem
from portfolio.simplify.form import Emptied, Form, Refuted, TruthValues
from portfolio.simplify.units import plain_form
from portfolio.walkers.mix import Mix, features_of, with_a_flock
from portfolio.walkers.table import ALGORITHMS

if TYPE_CHECKING:
    from portfolio.simplify.rows import RowForm

_FEWEST_FOR_LUCK = 500


class SatProblem(Problem):
    """A row is violated when it does not hold. Raises `Refuted` if simplification proves the
    formula unsatisfiable."""

    kinds = CARDINALITY, XOR
    _rows: "RowForm | None" = None

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        return from_constraints(source, checkpoint)

    def simplified(self) -> Form:
        if not self.formula.others:
            return plain_form(self.formula)
        from portfolio.simplify.rows import assembled, row_form

        self._rows = row_form(self.formula)
        return assembled(self._rows)

    def reduced(self, name: str) -> Form:
        if not (self._rows or name.startswith("xor")):
            return super().reduced(name)
        from portfolio.simplify.row_forms import reduced_rows, without_rows

        form = reduced_rows(self._rows or without_rows(self.plain), name)
        if (values := self._among_few(form)) is None:
            return form

        def fill_in(extended: TruthValues) -> None:
            extended[..., form.origins] = values

        nothing = np.zeros(0, np.int32)
        empty = Clauses(0, np.zeros(1, np.int32), nothing)
        raise Emptied(Form(empty, form.num_original, nothing, (*form.steps, fill_in)))

    def direct_answer(self) -> TruthValues | None:
        if not self.plain.clauses.num_clauses:
            return np.zeros(0, np.bool_)
        return self._among_few(self.plain) if self._rows else None

    def _among_few(self, form: Form) -> TruthValues | None:
        """A model, if XORs leave so few assignments that all can be tried. Raises `Refuted`."""
        from portfolio.simplify.row_forms import few_solutions

        if (parts := few_solutions(form.clauses, self.formula.num_literals)) is None:
            return None
        for values in parts:
            if not (costs := self.costs(form.extend(values))).all():
                model: TruthValues = values[costs.argmin()]
                return model
        raise Refuted("every solution of the XORs violates another constraint")

    @classmethod
    def cost_on(cls, formula: Formula, literals: NDArray[np.int32]) -> int:
        return count_false(formula, literals)

    def is_exact(self, form: Form) -> bool:
        return form is self.plain and not self._rows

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

    def timed_mix(self, on_gpu: bool) -> Mix:
        """A flock would wander far from a given start."""
        if self.problem.initial is not None:
            return self.default_mix(on_gpu)
        return self.problem.plain.clauses.derived(with_a_flock, on_gpu)

    def lucky_guess(self, seed: int) -> TruthValues | None:
        """Not where a walker is as quick."""
        clauses = self.problem.plain.clauses
        is_easy = clauses.num_clauses < _FEWEST_FOR_LUCK or clauses.derived(features_of).look_random
        if is_easy or clauses.has_rows or self.problem.initial is not None:
            return None
        from portfolio.simplify.lucky import lucky_model

        return lucky_model(clauses, seed)
