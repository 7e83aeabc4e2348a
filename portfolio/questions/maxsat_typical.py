"""Generated formulas that between them need the kernels of MaxSAT's mixes."""

from collections.abc import Iterator

import numpy as np

from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.soft import split_by_weight
from flocksat.portfolio.questions.typical_formulas import typical_formulas

_SOFT_EVERY = 10


def typical_weighted_formulas() -> Iterator[Formula]:
    """SAT's, since its walkers meet the hard clauses, with some clauses made soft."""
    for formula in (each for each in typical_formulas() if not each.others):
        numbers = np.arange(formula.num_clauses)
        yield split_by_weight(formula, 1 + numbers % 7, numbers % _SOFT_EVERY != 1)
