"""Forms that have linear rows. Their clauses are simplified as any are, with the rows' literals
watched. What is done to the rows keeps every model and its cost."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint64
from numpy.typing import NDArray

from flocksat.cpu.clauses import running_starts
from flocksat.cpu.linear import LinearClauses, as_linear
from flocksat.cpu.weighted import WeightedClauses
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.linear import chosen_rows
from flocksat.portfolio.formula.packed import CARDINALITY, LINEAR, SOFT, SOFT_LINEAR, UNBOUNDED, XOR
from flocksat.portfolio.simplify.form import Form, Refuted
from flocksat.portfolio.simplify.rewrite import TRUE, internal_clauses
from flocksat.portfolio.simplify.rows import RowForm, with_clauses, with_units
from flocksat.portfolio.simplify.units import plain_form

# In the place of a weight.
_HARD, _HARD_XOR = -1, -2
# Each follows all that clauses imply, but only one step through rows.
_MOST_ROUNDS = 30
# Cardinality rows repeat a literal for its coefficient. They may be this many times as long.
_MOST_GROWTH, _SMALL_BOUND = 8, 100
# About a second at most, which the work on a test suite soon repays.
_VISITS_TO_SUBSUME = 100_000_000


class LinearForm(NamedTuple):
    """The rows' literals are those that `form` watches. In each, the sum must reach the bound, or
    in an XOR have its parity. Hard rows come first, and then XORs. `floor` is the weight of the
    soft rows that cannot hold, which are left out."""

    form: Form
    lengths: NDArray[int32]
    coefficients: NDArray[int64]
    bounds: NDArray[int64]
    weights: NDArray[int64]
    floor: int = 0


def linear_form(formula: Formula) -> LinearForm:
    """Raises `Refuted`."""
    parts = map(np.concatenate, zip(*_one_sided(formula), strict=True))
    literals, lengths, coefficients, bounds, weights = parts
    form = plain_form(dataclasses.replace(formula, others={}), literals)
    return settled(LinearForm(form, lengths, coefficients, bounds, weights))


def hard_rows(formula: Formula) -> LinearClauses:
    """Over all the variables as read. The formula must have a model. Subsumed clauses are left
    out, since they can be nearly all of a feature model."""
    from flocksat.portfolio.simplify.eliminate import without_subsumed

    size = formula.num_vars
    form = Form(internal_clauses(formula), size, np.arange(size, dtype=int32))
    if not formula.others:
        return as_linear(without_subsumed(form, _VISITS_TO_SUBSUME).clauses)
    parts = map(np.concatenate, zip(*_one_sided(formula), strict=True))
    literals, lengths, coefficients, bounds, weights = parts
    form = dataclasses.replace(form, watched=2 * abs(literals) - 2 + (literals < 0))
    rows, _ = _tidied(LinearForm(form, lengths, coefficients, bounds, weights))
    rows = rows._replace(form=without_subsumed(rows.form, _VISITS_TO_SUBSUME))
    return as_linear(assembled(rows).clauses)


def _one_sided(formula: Formula) -> Iterator[tuple[NDArray[Any], ...]]:
    """At most one side of a soft row is violated at a time, so each has the row's weight."""
    for kind in LINEAR, CARDINALITY, XOR, SOFT_LINEAR, SOFT:
        if (rows := formula.others.get(kind)) is None:
            continue
        if kind in (LINEAR, SOFT_LINEAR):
            for side, sign in enumerate((1, -1)):
                own = chosen_rows(rows, abs(rows.numbers[:, side]) < UNBOUNDED)
                bounds = sign * own.numbers[:, side]
                weights = own.numbers[:, 2] if kind == SOFT_LINEAR else np.full_like(bounds, _HARD)
                yield own.literals, np.diff(own.starts), sign * own.coefficients, bounds, weights
            continue
        ones, marks = np.ones_like(rows.numbers), _HARD_XOR if kind == XOR else _HARD
        numbers = (ones, rows.numbers) if kind == SOFT else (rows.numbers, marks * ones)
        yield rows.literals, np.diff(rows.starts), np.ones(len(rows.literals), int64), *numbers


def settled(rows: LinearForm) -> LinearForm:
    """After unit propagation. Raises `Refuted`."""
    for round_number in range(_MOST_ROUNDS + 1):
        rows, units = _tidied(rows)
        if not len(units) or round_number == _MOST_ROUNDS:
            break
        rows = rows._replace(form=with_units(rows.form, units))
    return rows._replace(form=rows.form.compacted())


def reduced(rows: LinearForm, name: str) -> LinearForm:
    """With its clauses in the form of that name."""
    from flocksat.portfolio.simplify.reduce import reduced_form

    made = {"plain": rows.form, "xor": rows.form}
    return settled(rows._replace(form=reduced_form(made, name)))


def _sums(amounts: NDArray[Any], starts: NDArray[Any]) -> NDArray[int64]:
    """The running total may wrap around, but no part's sum does."""
    return np.diff(np.r_[0, amounts.cumsum(dtype=int64)][starts])


def _merged(rows: LinearForm) -> tuple[NDArray[Any], ...]:
    """Without constants, and with each variable once in a row. Gives the terms' rows, literals and
    coefficients, which are not below 0, and the rows' bounds."""
    watched, count = rows.form.watched, len(rows.lengths)
    is_open = watched >= 0
    is_negative = is_open & (watched & 1 == 1)
    constants = rows.coefficients * (is_negative | (watched == TRUE))
    bounds = rows.bounds - _sums(constants, running_starts(rows.lengths))
    keys = (np.arange(count).repeat(rows.lengths) << 32 | watched >> 1)[is_open]
    order = keys.argsort(kind="stable")
    signed = np.where(is_negative, -rows.coefficients, rows.coefficients)[is_open][order]
    firsts = np.flatnonzero(np.diff(keys := keys[order], prepend=-1))
    signed, keys = _sums(signed, np.r_[firsts, len(keys)]), keys[firsts]
    owners = keys >> 32
    signed = np.where(rows.weights[owners] == _HARD_XOR, signed & 1, signed)
    bounds -= _sums(np.minimum(signed, 0), owners.searchsorted(np.arange(count + 1)))
    return owners, (2 * keys.astype(int32) + (signed < 0)).astype(int32), abs(signed), bounds


def _tidied(rows: LinearForm) -> tuple[LinearForm, NDArray[int32]]:
    """No coefficient is above its bound, and they have no common factor. A row that always holds is
    left out, and a hard one that is a clause becomes one. Also gives the forced literals."""
    owners, literals, sizes, bounds = _merged(rows)
    is_xor, is_hard = rows.weights == _HARD_XOR, rows.weights < 0
    bounds = np.where(is_xor, bounds & 1, np.maximum(bounds * (rows.weights != 0), 0))
    sizes = np.minimum(sizes, np.maximum(bounds, is_xor)[owners])
    owners, literals, sizes = (each[sizes > 0] for each in (owners, literals, sizes))
    starts = owners.searchsorted(np.arange(len(bounds) + 1))
    lengths = np.diff(starts).astype(int32)
    factors = np.ones_like(bounds)
    factors[lengths > 0] = np.gcd.reduceat(sizes, starts[:-1][lengths > 0])
    sizes, bounds = sizes // factors[owners], -(-bounds // factors)
    spare = _sums(sizes, starts) - bounds
    if (is_hard & (spare < 0)).any():
        raise Refuted("unit propagation leaves one of the rows unable to hold")
    is_forced = np.where(is_xor[owners], lengths[owners] == 1, sizes > spare[owners])
    units = (literals ^ (bounds == 0)[owners])[is_forced & is_hard[owners]]
    is_clause = (rows.weights == _HARD) & (bounds == 1) & (lengths > 1)
    form = with_clauses(rows.form, lengths[is_clause], literals[is_clause[owners]])
    stays = (lengths > 0) & (spare >= 0) & ~is_clause
    form = dataclasses.replace(form, watched=literals[stays[owners]])
    floor = rows.floor + sum(rows.weights[spare < 0].tolist())
    kept = lengths[stays], sizes[stays[owners]], bounds[stays], rows.weights[stays]
    return LinearForm(form, *kept, floor), units


def as_cardinalities(rows: LinearForm) -> RowForm | None:
    """Hard rows for the walkers that know no coefficients, unless those are too large."""
    size = rows.coefficients.sum(dtype=float)
    if size > _MOST_GROWTH * len(rows.coefficients) + _SMALL_BOUND:
        return None
    form = dataclasses.replace(rows.form, watched=rows.form.watched.repeat(rows.coefficients))
    lengths = _sums(rows.coefficients, running_starts(rows.lengths)).astype(int32)
    return RowForm(form, lengths, rows.bounds, int((rows.weights == _HARD_XOR).sum()))


def assembled(rows: LinearForm) -> Form:
    """For the walkers. The rows must be `settled`. It has only clauses if they all are."""
    form, is_xor = rows.form, rows.weights == _HARD_XOR
    order = np.lexsort([-rows.coefficients, np.arange(len(rows.lengths)).repeat(rows.lengths)])
    literals, coefficients = form.watched[order], rows.coefficients[order]
    literals[running_starts(rows.lengths)[:-1][is_xor & (rows.bounds == 0)]] ^= 1
    whole = with_clauses(form, rows.lengths, literals).clauses
    costs = rows.weights[rows.weights > 0].view(uint64)
    clauses = WeightedClauses(whole.num_vars, whole.starts, whole.literals, costs)
    if is_xor.any() or (rows.bounds != 1).any():
        coefficients[is_xor.repeat(rows.lengths)] = 0
        ones = np.ones(len(form.clauses.literals), int64)
        bounds = np.r_[ones[: form.clauses.num_clauses], np.maximum(rows.bounds, 1)]
        clauses = LinearClauses(clauses, np.r_[ones, coefficients], bounds)
    return Form(clauses, form.num_original, form.origins, form.steps)
