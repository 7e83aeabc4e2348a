"""Forms that have cardinality and XOR rows. Their clauses are simplified as any are, with the rows'
literals watched. What is done to the rows keeps every model."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.rows import RowClauses
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import CARDINALITY, XOR
from flocksat.portfolio.simplify import gauss
from flocksat.portfolio.simplify.form import Form, Refuted
from flocksat.portfolio.simplify.rewrite import TRUE
from flocksat.portfolio.simplify.units import plain_form, without_units

# Each follows all that clauses imply, but only one step through rows.
_MOST_ROUNDS = 30
_MOST_XOR_LITERALS = 2_000_000
# A walk needs about the square of a chain's length to satisfy it.
_MANY_EQUIVALENCES = 1000


class RowForm(NamedTuple):
    """The rows' literals are those that `form` watches. `numbers` are bounds, and then parities."""

    form: Form
    lengths: NDArray[int32]
    numbers: NDArray[int64]
    num_xors: int

    @property
    def is_xor(self) -> NDArray[np.bool_]:
        return np.arange(len(self.lengths)) >= len(self.lengths) - self.num_xors


def row_form(formula: Formula) -> RowForm:
    parts = [formula.others[kind] for kind in (CARDINALITY, XOR) if kind in formula.others]
    literals = np.concatenate([part.literals for part in parts])
    form = plain_form(dataclasses.replace(formula, others={}), literals)
    lengths = np.concatenate([np.diff(part.starts) for part in parts])
    num_xors = len(formula.others[XOR].numbers) if XOR in formula.others else 0
    return settled(RowForm(form, lengths, np.concatenate([p.numbers for p in parts]), num_xors))


def settled(rows: RowForm) -> RowForm:
    """After unit propagation and Gaussian elimination. Raises `Refuted`."""
    rows = _propagated(rows)
    if (rows.is_xor & (rows.lengths == 2)).sum() >= _MANY_EQUIVALENCES:
        rows = _propagated(_without_binary_xors(rows))
    if rows.num_xors and rows.lengths[rows.is_xor].sum() <= _MOST_XOR_LITERALS:
        rows = _propagated(_eliminated(rows))
    return rows._replace(form=rows.form.compacted())


def _without_binary_xors(rows: RowForm) -> RowForm:
    """Each says that two literals are equivalent. Its XORs must be tidy."""
    from flocksat.portfolio.simplify.probing import without_equivalent_literals

    form, is_binary = rows.form, rows.is_xor & (rows.lengths == 2)
    pairs = form.watched[is_binary.repeat(rows.lengths)].reshape(-1, 2)
    pairs[:, 0] ^= rows.numbers[is_binary] == 0
    form = dataclasses.replace(form, watched=form.watched[(~is_binary).repeat(rows.lengths)])
    both_ways = np.concatenate([pairs, pairs ^ 1]).ravel()
    form = with_clauses(form, np.full(2 * len(pairs), 2, int32), both_ways)
    left = rows.lengths[~is_binary], rows.numbers[~is_binary], rows.num_xors - len(pairs)
    return RowForm(without_equivalent_literals(form), *left)


def _propagated(rows: RowForm) -> RowForm:
    for round_number in range(_MOST_ROUNDS + 1):
        rows, units = _tidied(rows)
        if not len(units) or round_number == _MOST_ROUNDS:
            break
        rows = rows._replace(form=with_units(rows.form, units))
    return rows


def with_units(form: Form, units: NDArray[int32]) -> Form:
    return without_units(with_clauses(form, np.ones(len(units), int32), units))


def with_clauses(form: Form, lengths: NDArray[int32], literals: NDArray[int32]) -> Form:
    if not len(lengths):
        return form
    old = form.clauses
    starts = np.concatenate([old.starts, old.starts[-1] + lengths.cumsum(dtype=int32)])
    clauses = Clauses(old.num_vars, starts, np.concatenate([old.literals, literals]))
    return dataclasses.replace(form, clauses=clauses)


def _tidied(rows: RowForm) -> tuple[RowForm, NDArray[int32]]:
    """Without constants, opposed literals, and rows that always hold. A row that is a clause
    becomes one, and an XOR has only positive literals. Also gives the literals that rows force."""
    form, count, is_xor = rows.form, len(rows.lengths), rows.is_xor
    owners, is_open = np.repeat(np.arange(count), rows.lengths), form.watched >= 0
    numbers = rows.numbers - np.bincount(owners[form.watched == TRUE], minlength=count)
    span = max(form.clauses.num_vars, 1)
    keys, places = np.unique((owners * span + (form.watched >> 1))[is_open], return_inverse=True)
    owners, variables = np.divmod(keys, span)
    is_negative = form.watched[is_open] & 1 == 1
    plus, minus = (
        np.bincount(places[own], minlength=len(keys)) for own in (~is_negative, is_negative)
    )
    in_xor = is_xor[owners]
    numbers -= _sums(owners, np.where(in_xor, minus, np.minimum(plus, minus)), count)
    numbers = np.where(is_xor, numbers & 1, np.maximum(numbers, 0))
    repeats = np.where(in_xor, (plus + minus) & 1, np.minimum(abs(plus - minus), numbers[owners]))
    literals = (2 * variables + ((minus > plus) & ~in_xor)).astype(int32)
    lengths = _sums(owners, repeats, count)
    if (lengths < numbers).any():
        kind = XOR if is_xor[(lengths < numbers).argmax()] else CARDINALITY
        raise Refuted(f"unit propagation leaves one of the {kind} constraints unable to hold")
    is_forced = np.where(in_xor, lengths[owners] == 1, lengths[owners] - repeats < numbers[owners])
    units = (literals + (in_xor & (numbers[owners] == 0)))[is_forced & (repeats > 0)].astype(int32)
    partial = _sums(owners, (repeats > 0) & (repeats < numbers[owners]), count)
    widths = _sums(owners, repeats > 0, count)
    is_clause = ~is_xor & (partial == 0) & (widths > 1)
    form = with_clauses(form, widths[is_clause], literals[is_clause[owners] & (repeats > 0)])
    stays = (lengths > 0) & ~is_clause
    form = dataclasses.replace(form, watched=np.repeat(literals, repeats * stays[owners]))
    return RowForm(form, lengths[stays], numbers[stays], int(is_xor[stays].sum())), units


def _sums(
    owners: NDArray[int64], amounts: NDArray[np.bool_ | np.integer], count: int
) -> NDArray[int32]:
    return np.bincount(owners, amounts, count).astype(int32)


def _eliminated(rows: RowForm) -> RowForm:
    """Its XORs must be tidy."""
    form, first = rows.form, len(rows.lengths) - rows.num_xors
    starts = running_starts(rows.lengths)
    in_bounds = form.watched[: starts[first]]
    is_shared = form.clauses.degrees.view(int64) != 0
    is_shared[in_bounds >> 1] = True
    xors = as_xors(starts[first:], form.watched, rows.numbers[first:])
    kept, definitions, fixed = gauss.solved(xors, is_shared.tolist())
    if definitions:
        form = form.followed_by(form.clauses, gauss.Definitions(definitions, form.origins))
    in_xors = 2 * np.array([var for own, _ in kept for var in own], int32)
    form = dataclasses.replace(form, watched=np.concatenate([in_bounds, in_xors]))
    lengths, parities = (
        np.array(x, int32) for x in ([len(v) for v, _ in kept], [p for _, p in kept])
    )
    return RowForm(
        with_units(form, np.array(fixed, int32)),
        np.concatenate([rows.lengths[:first], lengths]),
        np.concatenate([rows.numbers[:first], parities]),
        len(kept),
    )


def as_xors(
    starts: NDArray[int32], literals: NDArray[int32], parities: NDArray[int64]
) -> list[gauss.Xor]:
    """Signs are passed over."""
    variables, ends = (literals >> 1).tolist(), starts.tolist()
    spans = zip(ends, ends[1:], parities.tolist(), strict=False)
    return [(variables[start:end], parity) for start, end, parity in spans]


def assembled(rows: RowForm, even_if_none: bool = False) -> Form:
    """For the walkers. The rows must be `settled`. With none left it has plain clauses, unless it
    is for walkers whose parameters are those for rows."""
    form, first = rows.form, len(rows.lengths) - rows.num_xors
    clauses = form.clauses
    if len(rows.lengths) or even_if_none:
        literals = form.watched.copy()
        literals[running_starts(rows.lengths)[first:-1][rows.numbers[first:] == 0]] ^= 1
        whole = with_clauses(form, rows.lengths, literals).clauses
        bounds = rows.numbers[:first].astype(int32)
        clauses = RowClauses(clauses.num_vars, whole.starts, whole.literals, bounds, rows.num_xors)
    return Form(clauses, form.num_original, form.origins, form.steps)
