"""An assignment that a user has given to start from, and how an answer stays near it."""

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formats.solution import checked_assignment, read_solution
from flocksat.portfolio.formula.check import count_false
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.formula.soft import with_prices

Signs = NDArray[np.int8]
# Each round passes once over the clauses that the changes touch. A chain of implications takes a
# round for each link, so on a large formula it is given up.
_MOST_VISITS, _FEWEST_ROUNDS, _VISITS_A_ROUND = 20_000_000, 8, 2000


def start_signs(
    initial: str | os.PathLike[str] | Sequence[int], num_vars: int, is_weighted: bool = False
) -> Signs:
    """The sign that each variable starts with, or 0 for either."""
    if isinstance(initial, str | os.PathLike):
        literals = read_solution(initial, num_vars, is_weighted)
    else:
        literals = checked_assignment(initial, num_vars, "initial")
    signs = np.zeros(num_vars, np.int8)
    signs[np.abs(literals) - 1] = np.sign(literals)
    return signs


def priced(formula: Formula, start: Signs, price: Number) -> Formula:
    """With a cost for each value that differs from the start's."""
    return with_prices(formula, (np.arange(1, len(start) + 1) * start)[start != 0], price)


def nearer_to(start: Signs, formula: Formula, model: NDArray[np.int32]) -> NDArray[np.int32]:
    """The model with as many of the start's values as it can take without losing a clause.
    A start that is a model comes back whole."""
    changing = np.concatenate([[False], start * np.sign(model) < 0])
    if not changing.any():
        return model
    if formula.others:  # unless all can change, the variables of those rows stay
        if not count_false(formula, whole := np.where(changing[1:], -model, model)):
            return whole
        for rows in formula.others.values():
            changing[np.abs(rows.literals)] = False
    variables = np.abs(formula.literals)
    true = np.flatnonzero(model[variables - 1] == formula.literals)
    false = np.flatnonzero(changing[variables] & (model[variables - 1] != formula.literals))
    # Literals that are true now, and those that a change would make true.
    holders, helpers = (_Places(formula, variables, places) for places in (true, false))
    is_safe, is_helped = np.zeros((2, formula.num_clauses), np.bool_)
    visits = rounds = 0
    while rounds < _FEWEST_ROUNDS or visits < _MOST_VISITS:
        is_safe[holders.clauses[~changing[holders.variables]]] = True
        holders.keep(~is_safe[holders.clauses])
        helpers.keep(~is_safe[helpers.clauses] & changing[helpers.variables])
        is_helped[helpers.clauses] = True
        is_lost = ~is_helped[holders.clauses]
        is_helped[helpers.clauses] = False
        if not is_lost.any():
            return np.where(changing[1:], -model, model)
        # One of the literals that made each such clause true has to stay.
        firsts = np.unique(holders.clauses[is_lost], return_index=True)[1]
        changing[holders.variables[is_lost][firsts]] = False
        visits += len(holders.clauses) + len(helpers.clauses) + _VISITS_A_ROUND
        rounds += 1
    changing[holders.variables] = False
    return np.where(changing[1:], -model, model)


class _Places:
    """Of some literals: each one's variable and clause."""

    def __init__(self, formula: Formula, variables: NDArray[np.int32], places: NDArray[np.intp]):
        self.variables = variables[places]
        self.clauses = np.searchsorted(formula.starts, places, "right") - 1

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        self.variables, self.clauses = self.variables[chosen], self.clauses[chosen]
