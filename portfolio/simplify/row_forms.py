"""The forms of a formula that has rows besides clauses, or is to get them."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.rows import RowClauses
from flocksat.portfolio.simplify import gauss
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.simplify.recovery import MOST_FREE, recovered_xors, without_spent
from flocksat.portfolio.simplify.reduce import reduced_form
from flocksat.portfolio.simplify.rows import RowForm, as_xors, assembled, settled

# The solutions of XORs are tried one by one if that takes no more visits to a literal.
_MOST_VISITS, _VALUES_AT_ONCE = 1 << 27, 1 << 21


def without_rows(form: Form) -> RowForm:
    return RowForm(form, np.zeros(0, np.int32), np.zeros(0, np.int64), 0)


def reduced_rows(plain: RowForm, name: str) -> Form:
    """The form of that name."""
    rows = _with_recovered_xors(plain) if name.startswith("xor") else plain
    if name != "xor":
        deeper = reduced_form({"plain": rows.form}, name.removeprefix("xor-"))
        rows = settled(rows._replace(form=deeper))
    return assembled(rows, even_if_none=name.startswith("xor"))


def _with_recovered_xors(rows: RowForm) -> RowForm:
    found = rows.form.clauses.derived(recovered_xors)
    form = dataclasses.replace(
        rows.form,
        clauses=without_spent(rows.form.clauses, found.is_spent),
        watched=np.concatenate([rows.form.watched, found.literals]),
    )
    lengths = np.concatenate([rows.lengths, found.lengths])
    numbers = np.concatenate([rows.numbers, found.parities])
    return settled(RowForm(form, lengths, numbers, rows.num_xors + len(found.lengths)))


def few_solutions(clauses: Clauses, cost_of_a_try: int) -> Iterator[TruthValues] | None:
    """Rows of all the assignments that its XORs allow, or None if there are too many."""
    if not isinstance(clauses, RowClauses):
        return None
    size, first = clauses.num_vars, clauses.first_xor
    if first == clauses.num_clauses or size - (clauses.num_clauses - first) > MOST_FREE:
        return None
    starts = clauses.starts[first:]
    parities = ~np.add.reduceat(clauses.literals & 1, starts[:-1]) & 1
    kept, definitions, _ = gauss.solved(as_xors(starts, clauses.literals, parities), [False] * size)
    free = np.setdiff1d(np.arange(size), [variables[0] for variables, _ in definitions])
    if kept or len(free) > MOST_FREE or cost_of_a_try << len(free) > _MOST_VISITS:
        return None
    return _spelt_out(free, gauss.Definitions(definitions, np.arange(size, dtype=np.int32)), size)


def _spelt_out(free: np.ndarray, complete: gauss.Definitions, size: int) -> Iterator[TruthValues]:
    step = min(max(_VALUES_AT_ONCE // size, 1), 1 << 12)
    for first in range(0, 1 << len(free), step):
        numbers = np.arange(first, min(first + step, 1 << len(free)))
        values = np.zeros((len(numbers), size), np.bool_)
        values[:, free] = numbers[:, None] >> np.arange(len(free)) & 1
        complete(values)
        yield values
