"""Soft rows: those that have a weight, which is paid if the row does not hold."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError, UnsupportedInput
from flocksat.portfolio.formula.check import false_clauses, false_linear_rows
from flocksat.portfolio.formula.formula import Formula, Rows, from_clauses, require_order
from flocksat.portfolio.formula.linear import chosen_rows, joined_rows, linear_rows
from flocksat.portfolio.formula.objective import Number, Objective, exact, places_of, without_point
from flocksat.portfolio.formula.packed import CARDINALITY, LINEAR, SOFT, SOFT_LINEAR, UNBOUNDED, XOR
from flocksat.portfolio.formula.rows import with_atmosts

KINDS = SOFT, SOFT_LINEAR, LINEAR, CARDINALITY, XOR
HEAVY_WEIGHT = "is too large: a soft clause's must be below 2^63"
HEAVY_SUM = "the soft clauses' weights must sum to less than 2^64 - 1"
_NO_ROWS = Rows(np.zeros(1, int32), np.zeros(0, int32), np.zeros(0, int64))
_NO_LINEAR_ROWS = linear_rows([])._replace(numbers=np.zeros((0, 3), int64))


class Lists(NamedTuple):
    """A weighted formula as a caller has it. Without `weights`, each soft clause has 1."""

    hard: Any
    soft: Any
    weights: Iterable[Any] | None = None
    num_vars: int = 0
    atmosts: Sequence[Any] = ()


def soft_rows(formula: Formula) -> Rows:
    formula.require_kinds("MaxSAT", *KINDS)
    return formula.others.get(SOFT, _NO_ROWS)


def soft_linear_rows(formula: Formula) -> Rows:
    return formula.others.get(SOFT_LINEAR, _NO_LINEAR_ROWS)


def hard_part(formula: Formula) -> Formula:
    formula.require_kinds("MaxSAT", *KINDS)
    others = {kind: own for kind, own in formula.others.items() if kind not in (SOFT, SOFT_LINEAR)}
    return dataclasses.replace(formula, others=others, objective=Objective())


def cost_of(formula: Formula, model: NDArray[np.integer]) -> int:
    """The weight of the soft rows that the model's literals do not satisfy."""
    starts, literals, weights, _ = soft_rows(formula)
    false = false_clauses(Formula(formula.num_vars, starts, literals), model)
    cost = int(weights[false].sum(dtype=np.uint64))
    if rows := formula.others.get(SOFT_LINEAR):
        false = false_linear_rows(rows, model, formula.num_vars)
        cost += int(rows.numbers[false, 2].sum(dtype=np.uint64))
    return cost


def variable_that_the_cost_awaits(formula: Formula, model: NDArray[np.integer]) -> int:
    """One without a value in a soft row that the model's literals do not satisfy, or 0."""
    clauses, linear, size = soft_rows(formula), soft_linear_rows(formula), formula.num_vars
    variables = []
    for rows, weights, false in (
        (clauses, clauses.numbers, false_clauses(Formula(size, *clauses[:2]), model)),
        (linear, linear.numbers[:, 2], false_linear_rows(linear, model, size)),
    ):
        is_paid = np.zeros(len(weights), np.bool_)
        is_paid[false] = True
        variables.append(abs(chosen_rows(rows, is_paid & (weights != 0)).literals))
    return int(np.setdiff1d(np.concatenate(variables), abs(model)).max(initial=0))


def split_by_weight(rows: Formula, weights: NDArray[Any], is_hard: NDArray[np.bool_]) -> Formula:
    """The clauses that are not hard become soft rows."""
    starts, literals = rows.chosen(is_hard)
    others = {SOFT: Rows(*rows.chosen(~is_hard), weights[~is_hard])}
    return dataclasses.replace(rows, starts=starts, literals=literals, others=others)


def with_costs(
    formula: Formula, clauses: Rows, objective: Objective, linear: Rows = _NO_LINEAR_ROWS
) -> Formula:
    """The weights may be Python's integers of any size, and those of clauses may be negative. Such
    a clause earns its weight in advance, and pays it back if it is true."""
    weights = clauses.numbers.tolist()
    sizes = [*map(abs, weights), *linear.numbers[:, 2].tolist()]
    scaled = f", counted in units of 1e-{objective.places}; round them" * bool(objective.places)
    if max(sizes, default=0) >= 1 << 63:
        cause = f"the weight {max(sizes)} {HEAVY_WEIGHT}"
        raise UnsupportedInput(cause + scaled, formula.name)
    # A walker has an equation as two rows.
    is_two_sided = (abs(linear.numbers[:, :2]) < UNBOUNDED).all(axis=1)
    if sum(sizes) + sum(linear.numbers[is_two_sided, 2].tolist()) >= (1 << 64) - 1:
        raise UnsupportedInput(HEAVY_SUM + scaled, formula.name)
    signed, lengths = np.array(weights, int64), np.diff(clauses.starts)
    is_turned = (signed < 0) & (lengths == 1)
    literals = np.where(is_turned.repeat(lengths), -clauses.literals, clauses.literals)
    clauses, stays = Rows(clauses.starts, literals, abs(signed)), (signed >= 0) | is_turned
    others = formula.others | {SOFT: chosen_rows(clauses, stays)}
    starts, literals, paid, _ = chosen_rows(clauses, ~stays)
    sides = np.column_stack(np.broadcast_arrays(-UNBOUNDED, 0, paid))
    all_false = Rows(starts, literals, sides, np.ones(len(literals), int64))
    linear = joined_rows(linear._replace(numbers=linear.numbers.astype(int64)), all_false)
    others |= {SOFT_LINEAR: linear} if len(linear.numbers) else {}
    earned = sum(weight for weight in weights if weight < 0)
    objective = objective._replace(offset=objective.offset + earned)
    return dataclasses.replace(formula, others=others, objective=objective)


def with_prices(formula: Formula, kept: NDArray[np.integer], price: Number) -> Formula:
    """Each of these literals costs the price if it is false."""
    old, clauses, linear = formula.objective, soft_rows(formula), soft_linear_rows(formula)
    places = max(old.places, places_of(price))
    factor, numbers = 10 ** (places - old.places), linear.numbers.astype(object)
    numbers[:, 2] *= factor
    prices = np.full(len(kept), without_point(price, places), object)
    units = Rows(np.arange(len(kept) + 1, dtype=int32), kept.astype(int32), prices)
    clauses = joined_rows(clauses._replace(numbers=clauses.numbers.astype(object) * factor), units)
    objective = old._replace(offset=old.offset * factor, places=places)
    if old.limit is not None:
        raise InputError("a price on changes cannot be added to costs that have a limit")
    return with_costs(formula, clauses, objective, linear._replace(numbers=numbers))


def from_lists(lists: Lists, checkpoint: Callable[[], None] = lambda: None) -> Formula:
    hard, soft = (_part(name, getattr(lists, name), checkpoint) for name in ("hard", "soft"))
    weights: list[Number] = [1] * soft.num_clauses
    if lists.weights is not None:
        require_order(lists.soft, "soft clauses that have weights")
        require_order(lists.weights, "weights")
        weights = _checked_weights(lists.weights, soft.num_clauses)
    places = max(map(places_of, weights), default=0)
    scaled = np.array([without_point(weight, places) for weight in weights], object)
    hard = with_atmosts(hard, lists.atmosts, max(soft.num_vars, lists.num_vars))
    return with_costs(hard, Rows(soft.starts, soft.literals, scaled), Objective(places=places))


def _part(name: str, clauses: Any, checkpoint: Callable[[], None]) -> Formula:
    try:
        return from_clauses(clauses, checkpoint)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _checked_weights(given: Any, count: int) -> list[Number]:
    if not isinstance(given, Iterable) or isinstance(given, str | bytes):
        raise InputError(f"weights must be a list of numbers, not {given!r}")
    weights = list(itertools.islice(given, count + 1))
    if len(weights) != count:
        found = "more" if len(weights) > count else len(weights)
        raise InputError(f"{count} soft clauses need as many weights, not {found}")
    for place, weight in enumerate(weights):
        number = weight if type(weight) is int else exact(weight)
        if number is None or not -(1 << 63) < number < 1 << 63:
            fault = "is no decimal number" if number is None else HEAVY_WEIGHT
            raise InputError(f"soft clause {place + 1}: the weight {weight!r} {fault}")
        weights[place] = number
    return weights
