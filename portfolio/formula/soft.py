"""Soft clauses: the kind of row that has a weight, which is paid if the clause is false."""

import dataclasses
import itertools
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.check import false_clauses
from flocksat.portfolio.formula.formula import Formula, Rows, from_clauses, require_order
from flocksat.portfolio.formula.packed import SOFT

HEAVY_WEIGHT = "is too large: a soft clause's must be below 2^63"
HEAVY_SUM = "the soft clauses' weights must sum to less than 2^64 - 1"
_NO_ROWS = Rows(np.zeros(1, int32), np.zeros(0, int32), np.zeros(0, int64))


class Lists(NamedTuple):
    """A weighted formula as a caller has it. Without `weights`, each soft clause has 1."""

    hard: Any
    soft: Any
    weights: Iterable[Any] | None = None
    num_vars: int = 0


def soft_rows(formula: Formula) -> Rows:
    formula.require_kinds("MaxSAT", SOFT)
    return formula.others.get(SOFT, _NO_ROWS)


def hard_part(formula: Formula) -> Formula:
    formula.require_kinds("MaxSAT", SOFT)
    return dataclasses.replace(formula, others={})


def cost_of(formula: Formula, model: NDArray[np.integer]) -> int:
    """The weight of the soft clauses that have none of the model's literals."""
    starts, literals, weights = soft_rows(formula)
    false = false_clauses(Formula(formula.num_vars, starts, literals), model)
    return int(weights[false].sum(dtype=np.uint64))


def variable_that_the_cost_awaits(formula: Formula, model: NDArray[np.integer]) -> int:
    """One without a value in a soft clause that no literal of the model satisfies, or 0."""
    starts, literals, weights = soft_rows(formula)
    is_paid = np.zeros(len(weights), np.bool_)
    is_paid[false_clauses(Formula(formula.num_vars, starts, literals), model)] = True
    variables = abs(literals[np.repeat(is_paid & (weights != 0), np.diff(starts))])
    return int(np.setdiff1d(variables, abs(model)).max(initial=0))


def split_by_weight(rows: Formula, weights: NDArray[int64], is_hard: NDArray[np.bool_]) -> Formula:
    """The clauses that are not hard become soft rows."""
    starts, literals = rows.chosen(is_hard)
    others = {SOFT: Rows(*rows.chosen(~is_hard), weights[~is_hard])}
    return dataclasses.replace(rows, starts=starts, literals=literals, others=others)


def from_lists(lists: Lists, checkpoint: Callable[[], None] = lambda: None) -> Formula:
    hard, soft = (_part(name, getattr(lists, name), checkpoint) for name in ("hard", "soft"))
    weights = np.ones(soft.num_clauses, int64)
    if lists.weights is not None:
        require_order(lists.soft, "soft clauses that have weights")
        require_order(lists.weights, "weights")
        weights = _checked_weights(lists.weights, soft.num_clauses)
    num_vars = max(hard.num_vars, soft.num_vars, lists.num_vars)
    others = {SOFT: Rows(soft.starts, soft.literals, weights)}
    return dataclasses.replace(hard, num_vars=num_vars, others=others)


def _part(name: str, clauses: Any, checkpoint: Callable[[], None]) -> Formula:
    try:
        return from_clauses(clauses, checkpoint)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _checked_weights(given: Any, count: int) -> NDArray[int64]:
    if not isinstance(given, Iterable) or isinstance(given, str | bytes):
        raise InputError(f"weights must be a list of whole numbers, not {given!r}")
    weights = list(itertools.islice(given, count + 1))
    if len(weights) != count:
        found = "more" if len(weights) > count else len(weights)
        raise InputError(f"{count} soft clauses need as many weights, not {found}")
    for number, weight in enumerate(weights, 1):
        if not _is_whole(weight) or weight < 0:
            cause = "is not a whole number from 0 up; scale the weights"
            raise InputError(f"soft clause {number}: the weight {weight!r} {cause}")
        if int(weight) >= 1 << 63:
            raise InputError(f"soft clause {number}: the weight {weight} {HEAVY_WEIGHT}")
    weights = list(map(int, weights))
    if sum(weights) >= (1 << 64) - 1:
        raise InputError(HEAVY_SUM)
    return np.array(weights, int64)


def _is_whole(weight: Any) -> bool:
    """PySAT reads a weight as a decimal."""
    try:
        is_number = isinstance(weight, numbers.Number) and not isinstance(weight, bool)
        return is_number and bool(weight == int(weight))
    except (TypeError, ValueError, ArithmeticError):
        return False
