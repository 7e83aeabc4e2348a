"""How far an assignment is from the best that there could be."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.objective import Number


class Cost(NamedTuple):
    """`hard` counts the rows that must hold and do not, and `soft` is the weight of the false soft
    clauses. Costs compare in that order."""

    hard: int
    soft: int = 0


class ShownCost(NamedTuple):
    """A `Cost` whose soft part is in the user's units."""

    hard: int
    soft: Number = 0


class CostRows(NamedTuple):
    """The costs of several assignments."""

    hard: NDArray[np.int64]
    soft: NDArray[np.uint64]

    def at_most(self, cost: Cost) -> NDArray[np.bool_]:
        is_cheap = (self.hard == cost.hard) & (self.soft <= np.uint64(cost.soft))
        return (self.hard < cost.hard) | is_cheap
