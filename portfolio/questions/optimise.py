"""Hard and soft clauses as a problem for the walkers."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.weighted import weighted
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.check import false_clauses
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.formula.soft import cost_of, from_lists, hard_part, soft_rows
from flocksat.portfolio.questions.maxsat_forms import WeightedForm, with_soft_clauses
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.simplify.units import plain_form
from flocksat.portfolio.walkers.spec import Spec

# What a false hard clause adds to a cost: more than all soft clauses together.
INFEASIBLE = 1 << 64


class MaxSatQuestion(Question):
    """Raises `Refuted` if simplification proves the hard clauses unsatisfiable."""

    kinds, reader = (SOFT,), WcnfReader
    plain: WeightedForm

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        return from_lists(source, checkpoint)

    def simplified(self) -> WeightedForm:
        self._soft = soft_rows(self.formula)
        self._hard_forms = {"plain": plain_form(hard_part(self.formula), self._soft.literals)}
        return with_soft_clauses(self._hard_forms["plain"], self._soft)

    @functools.cached_property
    def hard(self) -> SatQuestion:
        return SatQuestion(hard_part(self.formula))

    @functools.cached_property
    def _unweighted(self) -> Form:
        plain = self.plain
        return Form(plain.clauses, plain.num_original, plain.origins, plain.steps)

    def seeks_feasibility(self, spec: Spec) -> bool:
        """One of SAT's walkers sees the hard clauses, or if there are none, the soft ones."""
        return spec.algorithm.table == "sat" and weighted(self.plain.clauses).num_hard > 0

    def direct_answer(self) -> TruthValues | None:
        return None if self.plain.clauses.num_clauses else np.zeros(0, np.bool_)

    @classmethod
    def cost_on(cls, formula: Formula, literals: NDArray[int32]) -> int:
        false_hard = len(false_clauses(hard_part(formula), literals))
        return INFEASIBLE * false_hard + cost_of(formula, literals)

    def is_exact(self, form: Form) -> bool:
        return False

    def floor(self, form: Form) -> int | None:
        return form.floor if isinstance(form, WeightedForm) else None

    def is_feasible(self, cost: int) -> bool:
        return cost < INFEASIBLE

    def form(self, spec: Spec) -> Form:
        if spec.algorithm.table == "sat":
            return self.hard.form(spec) if self.seeks_feasibility(spec) else self._unweighted
        return super().form(spec) if weighted(self.plain.clauses).num_hard else self.plain

    def reduced(self, name: str) -> Form:
        from flocksat.portfolio.simplify.reduce import reduced_form

        return with_soft_clauses(reduced_form(self._hard_forms, name), self._soft)
