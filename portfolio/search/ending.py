"""The ways in which a search can end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.search.result import Winner

TIME_LIMIT, FLIP_LIMIT, INTERRUPTED = "time limit reached", "flip limit reached", "interrupted"


class Satisfied(NamedTuple):
    """`model` has passed the check against the clauses as read, and no other has a lower `cost`.
    No walker found it if there is no `winner`; then `reason` says what did."""

    model: NDArray[np.int32]
    winner: Winner | None
    reason: str | None = None
    cost: int = 0


class Unsatisfiable(NamedTuple):
    """`reason` says how the empty clause was derived."""

    reason: str
    winner: Winner | None = None


class Stopped(NamedTuple):
    """A budget has run out, or the search is no longer wanted."""

    reason: str


class Failed(NamedTuple):
    error: Exception


Answer = Satisfied | Unsatisfiable
Ending = Answer | Stopped | Failed
