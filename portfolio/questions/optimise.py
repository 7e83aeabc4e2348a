"""MaxSAT and linear problems: meet the hard rows, and leave the least weight of soft ones false.

The hard clauses are simplified as SAT's are, with the other rows' literals watched. So every
feasible assignment to a form has its exact cost.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy import int32, uint64
from numpy.typing import NDArray

from flocksat.cpu.assignment import pack
from flocksat.cpu.linear import as_linear
from flocksat.cpu.native.words import signed
from flocksat.cpu.weighted import WeightedClauses, weighted
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.check import count_false
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.linear import chosen_rows
from flocksat.portfolio.formula.packed import LINEAR, SOFT, SOFT_LINEAR, UNBOUNDED, XOR
from flocksat.portfolio.formula.soft import (
    KINDS,
    cost_of,
    from_lists,
    hard_part,
    soft_rows,
)
from flocksat.portfolio.questions.question import Question, as_signed
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.simplify.rewrite import tidied
from flocksat.portfolio.simplify.units import plain_form
from flocksat.portfolio.walkers.lineup import fuel_unit
from flocksat.portfolio.walkers.mix import Mix, choose_mix, mix_named, with_total_share
from flocksat.portfolio.walkers.spec import Spec
from flocksat.portfolio.walkers.table import MAXSAT_ALGORITHMS

if TYPE_CHECKING:
    from flocksat.portfolio.simplify.linear import LinearForm

# SAT's walkers join after this many units of fuel, and then have this part of the time.
_FEASIBILITY_DELAY, _FEASIBILITY_SHARE = 10, {False: 0.75, True: 0.25}


@dataclass(frozen=True, eq=False)
class WeightedForm(Form):
    """`floor` is the cost of the soft clauses that are false in every feasible assignment, and
    which the form has left out."""

    floor: int = 0


def with_soft_clauses(hard: Form, soft: Rows) -> WeightedForm:
    """`hard` watches the literals of `soft`."""
    num_vars = hard.clauses.num_vars
    left, sources = tidied(soft.starts, hard.watched, num_vars)
    costs, lengths = soft.numbers[sources].view(uint64), left.lengths()
    is_open = (lengths > 0) & (costs > 0)
    ends = hard.clauses.starts[-1] + lengths[is_open].cumsum(dtype=np.int32)
    starts = np.concatenate([hard.clauses.starts, ends])
    literals = np.concatenate([hard.clauses.literals, left.literals[np.repeat(is_open, lengths)]])
    used = Form(WeightedClauses(num_vars, starts, literals, costs[is_open]), 0, hard.origins)
    kept = used.compacted(in_place=True)
    clauses = WeightedClauses(kept.clauses.num_vars, starts, kept.clauses.literals, costs[is_open])
    floor = int(costs[lengths == 0].sum())
    return WeightedForm(clauses, hard.num_original, kept.origins, hard.steps, floor=floor)


def _with_linear_rows(rows: "LinearForm") -> WeightedForm:
    from flocksat.portfolio.simplify.linear import assembled

    form = assembled(rows)
    return WeightedForm(form.clauses, form.num_original, form.origins, form.steps, floor=rows.floor)


class MaxSatQuestion(Question):
    name, table, kinds, reader = "maxsat", MAXSAT_ALGORITHMS, KINDS, WcnfReader
    optimises = can_be_completed = True
    series_flips = 100_000
    why_least = "no soft clause is false but those that the hard clauses force"
    _linear: "LinearForm | None" = None

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        return from_lists(source, checkpoint)

    def simplified(self) -> WeightedForm:
        if self.formula.others.keys() - {SOFT}:
            from flocksat.portfolio.simplify.linear import linear_form

            self._linear = linear_form(self.formula)
            return _with_linear_rows(self._linear)
        soft = soft_rows(self.formula)
        self._hard_forms = {"plain": plain_form(self.hard.formula, soft.literals)}
        return with_soft_clauses(self._hard_forms["plain"], soft)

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

    def cost(self, literals: NDArray[int32]) -> Cost:
        return Cost(count_false(self.hard.formula, literals), cost_of(self.formula, literals))

    def start_values(self) -> TruthValues | None:
        return None if self.initial is None else self.initial > 0

    @property
    def least_cost(self) -> Cost:
        return Cost(0, cast(WeightedForm, self.plain).floor)

    def floor(self, form: Form) -> Cost | None:
        return Cost(0, form.floor) if isinstance(form, WeightedForm) else None

    def is_exact(self, form: Form) -> bool:
        return False

    def enough(self, form: Form) -> int:
        return _as_count(self.target or 0, form) if isinstance(form, WeightedForm) else 0

    def advice(self, form: Form, best: Cost, feasible: TruthValues) -> Mapping[str, Any] | None:
        if not isinstance(form, WeightedForm):
            return None
        bound = signed(_as_count(best.soft, form))
        return {"bound": bound, "has_offer": True, "offer": pack(form.restrict(feasible))}

    def form(self, spec: Spec) -> Form:
        if spec.algorithm.table == "sat":
            return self.hard.form(spec) if self.seeks_feasibility(spec) else self._unweighted
        return super().form(spec) if weighted(self.plain.clauses).num_hard else self.plain

    def reduced(self, name: str) -> Form:
        from flocksat.portfolio.simplify.reduce import reduced_form

        if name == "slack":
            from flocksat.portfolio.simplify.slack import without_slack

            found = without_slack(as_linear(self.plain.clauses), self.plain.origins)
            if not found:
                return self.plain
            return replace(self.plain, clauses=found[0], steps=(*self.plain.steps, found[1]))
        if self._linear:
            from flocksat.portfolio.simplify.linear import reduced

            return _with_linear_rows(reduced(self._linear, name))
        return with_soft_clauses(reduced_form(self._hard_forms, name), soft_rows(self.formula))

    def default_mix(self, on_gpu: bool, is_counted: bool = False) -> Mix:
        """Where there are hard clauses, SAT's mix for them runs too, until they are met."""
        clauses = weighted(self.plain.clauses)
        name = (
            "partial" if clauses.num_hard else "weighted" if clauses.is_weighted else "unweighted"
        )
        if clauses.is_linear or (clauses.num_hard and clauses.has_priorities):
            name = "linear" if clauses.is_linear else "priorities"
        mix = mix_named(name, clauses, on_gpu)
        if not clauses.num_hard or not (hard := self.hard.plain.clauses).num_clauses:
            return mix
        # A GPU gives each group its part for good.
        seekers = choose_mix(hard, on_gpu).entries
        seekers = tuple(e for e in seekers if not (on_gpu and e.spec.grouping.has_team))
        part, scale = _FEASIBILITY_SHARE[on_gpu], fuel_unit(hard) / fuel_unit(clauses)
        total = part / (1 - part) * sum(entry.share for entry in mix.entries)
        later = (
            e._replace(after=scale * e.after + _FEASIBILITY_DELAY, patience=scale * e.patience)
            for e in with_total_share(seekers, total)
        )
        return mix._replace(entries=(*mix.entries, *later))

    def for_cdcl(self) -> tuple[Formula, Form]:
        clauses = as_linear(self.plain.clauses)
        whole = as_signed(clauses)
        weights = np.r_[np.zeros(clauses.num_hard, np.int64), clauses.costs.view(np.int64)]
        sides = np.column_stack(np.broadcast_arrays(clauses.bounds, UNBOUNDED, weights))
        rows = Rows(whole.starts, whole.literals, sides, clauses.coefficients)
        is_hard, is_sum = weights == 0, clauses.bounds > 1
        is_xor = clauses.coefficients[clauses.starts[:-1]] == 0
        kinds = {SOFT: ~is_hard & ~is_sum, XOR: is_xor, LINEAR: is_hard & is_sum}
        numbers = {SOFT: weights, XOR: clauses.bounds, LINEAR: sides[:, :2], SOFT_LINEAR: sides}
        others = {
            kind: chosen_rows(rows._replace(numbers=numbers[kind]), is_its)
            for kind, is_its in (kinds | {SOFT_LINEAR: ~is_hard & is_sum}).items()
        }
        hard = whole.chosen(is_hard & ~is_sum & ~is_xor)
        return Formula(clauses.num_vars, *hard, others=others), self.plain


def _as_count(cost: int, form: WeightedForm) -> int:
    """What a walker counts for a feasible assignment of that cost."""
    return min(max(cost - form.floor, 0), weighted(form.clauses).total_cost)
