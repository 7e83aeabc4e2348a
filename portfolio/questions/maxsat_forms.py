"""Forms of a weighted formula. Its hard clauses are simplified as SAT's are, with the soft clauses'
literals watched, so every feasible assignment to a form has its exact cost."""

from dataclasses import dataclass

import numpy as np
from numpy import uint64

from flocksat.cpu.weighted import WeightedClauses
from flocksat.portfolio.formula.formula import Rows
from flocksat.portfolio.simplify.form import Form
from flocksat.portfolio.simplify.rewrite import tidied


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
