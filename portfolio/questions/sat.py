"""Is there a model?"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.check import count_false, count_false_in_all
from flocksat.portfolio.formula.cost import Cost, CostRows
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import CARDINALITY, LINEAR, XOR
from flocksat.portfolio.formula.rows import from_constraints
from flocksat.portfolio.questions.question import NO_CLAUSES, Question, as_signed
from flocksat.portfolio.simplify.form import Emptied, Form, Refuted, TruthValues
from flocksat.portfolio.simplify.units import plain_form
from flocksat.portfolio.walkers.mix import Mix, features_of, with_a_flock, with_linear_walkers
from flocksat.portfolio.walkers.table import ALGORITHMS

if TYPE_CHECKING:
    from flocksat.portfolio.simplify.linear import LinearForm
    from flocksat.portfolio.simplify.rows import RowForm

_FEWEST_FOR_LUCK = 500


class SatQuestion(Question):
    """The cost is the number of rows that do not hold."""

    name, table, kinds = "sat", ALGORITHMS, (CARDINALITY, XOR, LINEAR)
    can_be_completed = True
    _rows: "RowForm | None" = None
    _linear: "LinearForm | None" = None

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        return from_constraints(source, checkpoint)

    def simplified(self) -> Form:
        if not self.formula.others:
            return plain_form(self.formula)
        from flocksat.portfolio.simplify.rows import assembled, row_form, settled

        if LINEAR not in self.formula.others:
            self._rows = row_form(self.formula)
            return assembled(self._rows)
        from flocksat.portfolio.simplify import linear

        if rows := linear.as_cardinalities(whole := linear.linear_form(self.formula)):
            self._rows = settled(rows)
            return assembled(self._rows)
        self._linear = whole
        return linear.assembled(whole)

    def reduced(self, name: str) -> Form:
        if self._linear:
            from flocksat.portfolio.simplify import linear

            return linear.assembled(linear.reduced(self._linear, name.removeprefix("xor-")))
        if not (self._rows or name.startswith("xor")):
            return super().reduced(name)
        from flocksat.portfolio.simplify.row_forms import reduced_rows, without_rows

        form = reduced_rows(self._rows or without_rows(self.plain), name)
        if (values := self._among_few(form)) is None:
            return form

        def fill_in(extended: TruthValues) -> None:
            extended[..., form.origins] = values

        nothing = np.zeros(0, np.int32)
        raise Emptied(Form(NO_CLAUSES, form.num_original, nothing, (*form.steps, fill_in)))

    def direct_answer(self) -> TruthValues | None:
        has_rows = self.plain.clauses.num_clauses and self._rows
        return self._among_few(self.plain) if has_rows else super().direct_answer()

    def _among_few(self, form: Form) -> TruthValues | None:
        """A model, if XORs leave so few assignments that all can be tried. Raises `Refuted`."""
        from flocksat.portfolio.simplify.row_forms import few_solutions

        if (parts := few_solutions(form.clauses, self.formula.num_literals)) is None:
            return None
        for values in parts:
            if not (costs := self.costs(form.extend(values)).hard).all():
                model: TruthValues = values[costs.argmin()]
                return model
        raise Refuted("every solution of the XORs violates another constraint")

    def cost(self, literals: NDArray[np.int32]) -> Cost:
        return Cost(count_false(self.formula, literals))

    def costs(self, values: TruthValues) -> CostRows:
        return CostRows(count_false_in_all(self.formula, values), np.zeros(len(values), np.uint64))

    def is_exact(self, form: Form) -> bool:
        return form is self.plain and not self.formula.others

    def assignment(self, form: Form, values: TruthValues) -> NDArray[np.int32]:
        """Simplification picks values without regard to a start, so the start's are put back."""
        model = super().assignment(form, values)
        if self.initial is None or not self.keeps_initial:
            return model
        from flocksat.portfolio.questions.start import nearer_to

        return nearer_to(self.initial, self.formula, model)

    def default_mix(self, on_gpu: bool, is_counted: bool = False) -> Mix:
        """Counts are meant for walkers that are fast one by one, which a flock's are not. It would
        also wander far from a given start."""
        if LINEAR in self.formula.others and self.plain.clauses.has_rows:
            return with_linear_walkers(super().default_mix(on_gpu), self.plain.clauses, on_gpu)
        if is_counted or self.initial is not None:
            return super().default_mix(on_gpu)
        return self.plain.clauses.derived(with_a_flock, on_gpu)

    def for_cdcl(self) -> tuple[Formula, Form]:
        """As read, so that it searches as it would alone, unless unused numbers cost memory."""
        if self.formula.num_vars <= len(self.formula.literals) or self.formula.others:
            return self.formula, self.as_read
        return as_signed(self.plain.clauses), self.plain

    def lucky_guess(self, seed: int) -> TruthValues | None:
        """It is not tried where a walker is as quick."""
        clauses = self.plain.clauses
        is_easy = clauses.num_clauses < _FEWEST_FOR_LUCK or clauses.derived(features_of).look_random
        if is_easy or clauses.has_rows or clauses.is_linear or self.initial is not None:
            return None
        from flocksat.portfolio.simplify.lucky import lucky_model

        return lucky_model(clauses, seed)
