"""Decide in linear time whether a renaming makes every clause Horn (Aspvall 1980).

"At most one literal of the clause is positive" becomes binary clauses along a ladder of new
variables, each meaning "a literal up to here is positive". The rest is 2-SAT.
"""

import numpy as np
from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.horn import HornClauses
from flocksat.portfolio.simplify.components import components
from flocksat.portfolio.simplify.form import TruthValues


def full_renaming(clauses: HornClauses) -> TruthValues | None:
    """For each variable, whether it keeps its sign; None if there is no such renaming."""
    literals = clauses.literals
    rungs = 2 * (clauses.num_vars + np.arange(len(literals), dtype=int32))
    later = np.ones(len(literals), np.bool_)
    later[clauses.starts[:-1]] = False
    earlier_rungs = rungs[later] - 2
    taken = np.repeat(clauses.head_starts > 0, clauses.lengths())
    pairs = np.concatenate(
        [
            np.column_stack([literals ^ 1, rungs]),
            np.column_stack([earlier_rungs ^ 1, rungs[later]]),
            np.column_stack([earlier_rungs ^ 1, literals[later] ^ 1]),
            np.column_stack([rungs[taken] ^ 1, literals[taken] ^ 1]),
        ]
    )
    starts = np.arange(0, pairs.size + 1, 2, dtype=int32)
    found = components(Clauses(clauses.num_vars + len(literals), starts, pairs.ravel()))
    if (found[::2] == found[1::2]).any():
        return None
    keeps: TruthValues = (found[::2] < found[1::2])[: clauses.num_vars]
    return keeps
