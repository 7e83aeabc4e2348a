"""Satisfiability as a problem for the walkers, and as a goal."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.formula.check import count_false, count_false_in_all
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import CARDINALITY, XOR
from flocksat.portfolio.formula.rows import from_constraints
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.goal import Goal
from flocksat.portfolio.simplify.form import Emptied, Form, Refuted, TruthValues
from flocksat.portfolio.simplify.units import plain_form
from flocksat.portfolio.walkers.mix import Mix, features_of, with_a_flock
from flocksat.portfolio.walkers.table import ALGORITHMS

if TYPE_CHECKING:
    from flocksat.portfolio.simplify.rows import RowForm

_FEWEST_FOR_LUCK = 500


class SatQuestion(Question):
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
        from flocksat.portfolio.simplify.rows import assembled, row_form

        self._rows = row_form(self.formula)
        return assembled(self._rows)

    def reduced(self, name: str) -> Form:
        if not (self._rows or name.startswith("xor")):
            return super().reduced(name)
        from flocksat.portfolio.simplify.row_forms import reduced_rows, without_rows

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
        from flocksat.portfolio.simplify.row_forms import few_solutions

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
        from flocksat.portfolio.questions.start import nearer_to

        return nearer_to(self.initial, self.formula, model)

    def costs(self, values: TruthValues) -> NDArray[np.int64]:
        return count_false_in_all(self.formula, values)


class SatGoal(Goal):
    """The first model, or failing that the fewest false clauses."""

    name, table, problem_class = "sat", ALGORITHMS, SatQuestion
    can_be_completed = True

    def timed_mix(self, on_gpu: bool) -> Mix:
        """A flock would wander far from a given start."""
        if self.question.initial is not None:
            return self.default_mix(on_gpu)
        return self.question.plain.clauses.derived(with_a_flock, on_gpu)

    def lucky_guess(self, seed: int) -> TruthValues | None:
        """Not where a walker is as quick."""
        clauses = self.question.plain.clauses
        is_easy = clauses.num_clauses < _FEWEST_FOR_LUCK or clauses.derived(features_of).look_random
        if is_easy or clauses.has_rows or self.question.initial is not None:
            return None
        from flocksat.portfolio.simplify.lucky import lucky_model

        return lucky_model(clauses, seed)
