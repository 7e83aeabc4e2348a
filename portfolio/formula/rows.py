"""Cardinality and XOR constraints: the kinds of row that SAT has besides clauses.

A cardinality row holds if at least its number of literals are true, and a repeated one counts each
time. An XOR row holds if the count of its true literals has the parity of its number.
"""

import collections
import dataclasses
import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.formula.formula import (
    Formula,
    Rows,
    checked_literals,
    from_clauses,
    require_order,
)
from flocksat.portfolio.formula.linear import LinearRow, linear_rows
from flocksat.portfolio.formula.packed import CARDINALITY, LINEAR, XOR


class AtMost(NamedTuple):
    """Each variable once, with a weight above 0."""

    weights: dict[int, int]
    bound: int

    @classmethod
    def checked(cls, literals: Sequence[int], k: Any, weights: Any = ()) -> "AtMost":
        """`weights` is a list, or a dictionary by literal; default 1."""
        bound = whole(k, "a bound")
        if isinstance(weights, Mapping):
            weights = [weights.get(literal) for literal in literals] if weights else []
        require_order(weights, "weights")
        sizes = [whole(weight, "a weight") for weight in weights] or [1] * len(literals)
        if len(sizes) != len(literals):
            raise InputError(f"there are {len(sizes)} weights for {len(literals)} literals")
        of_true = dict.fromkeys(map(abs, literals), 0)
        for literal, size in zip(literals, sizes, strict=True):
            of_true[abs(literal)] += size if literal > 0 else -size
            bound -= size * (literal < 0)
        bound -= sum(min(size, 0) for size in of_true.values())
        return cls({v if w > 0 else -v: abs(w) for v, w in of_true.items() if w}, bound)

    def holds(self, model: list[int]) -> bool:
        true = (w for literal, w in self.weights.items() if model[abs(literal) - 1] == literal)
        return sum(true) <= self.bound

    def as_row(self) -> tuple[str, Any]:
        """Its kind, and what `rows_of` takes for one."""
        if any(weight != 1 for weight in self.weights.values()):
            most = min(max(self.bound, -1), sum(self.weights.values()))
            return LINEAR, LinearRow.checked([*self.weights], [*self.weights.values()], high=most)
        size = len(self.weights)
        return CARDINALITY, ([-x for x in self.weights], min(max(size - self.bound, 0), size + 1))


def whole(number: Any, what: str) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise SettingsError(f"{what} must be a whole number, not {number!r}") from None


def rows_of(kind: str, pairs: Sequence[Any]) -> Rows:
    """Each is a `LinearRow`, or for the other kinds its literals and its number."""
    if kind == LINEAR:
        return linear_rows(pairs)
    starts = np.cumsum([0, *(len(literals) for literals, _ in pairs)], dtype=int32)
    literals = np.array([x for own, _ in pairs for x in own], int32)
    return Rows(starts, literals, np.array([number for _, number in pairs], int64))


def from_constraints(given: Any, checkpoint: Any = lambda: None) -> Formula:
    """What `from_clauses` takes, or PySAT's `CNFPlus`."""
    if not (atmosts := getattr(given, "atmosts", None)):
        return from_clauses(given, checkpoint)
    return with_atmosts(from_clauses(given.clauses, checkpoint), atmosts, given.nv)


def with_atmosts(formula: Formula, atmosts: Sequence[Any], declared: int) -> Formula:
    """Each is as PySAT has it: literals, a bound, and perhaps weights."""
    by_kind, num_vars = collections.defaultdict(list), max(formula.num_vars, declared)
    for number, (given, *rest) in enumerate(atmosts, 1):
        kind, row = AtMost.checked(literals := checked_literals(given, number), *rest).as_row()
        by_kind[kind].append(row)
        num_vars = max(num_vars, max(map(abs, literals), default=0))
    others = formula.others | {kind: rows_of(kind, rows) for kind, rows in by_kind.items()}
    return dataclasses.replace(formula, num_vars=num_vars, others=others)


def split_by_mark(rows: Formula, marks: NDArray[int64]) -> Formula:
    """A mark is a row's place, the byte that has marked it, and its bound."""
    places, signs, bounds = marks.reshape(-1, 3).T
    literals, lengths = rows.literals, np.diff(rows.starts)
    is_at_most = np.zeros(rows.num_clauses, np.bool_)
    is_at_most[places[signs == ord("<")]] = True
    rows = dataclasses.replace(
        rows, literals=np.where(is_at_most.repeat(lengths), -literals, literals)
    )
    numbers = np.where(signs == ord("<"), lengths[places] - bounds, bounds)
    is_clause, others = np.ones(rows.num_clauses, np.bool_), {}
    for kind, is_its in (CARDINALITY, signs != ord("x")), (XOR, signs == ord("x")):
        is_chosen = np.zeros(rows.num_clauses, np.bool_)
        is_chosen[places[is_its]], is_clause[places[is_its]] = True, False
        if is_its.any():
            others[kind] = Rows(*rows.chosen(is_chosen), numbers[is_its])
    starts, literals = rows.chosen(is_clause)
    return dataclasses.replace(rows, starts=starts, literals=literals, others=others)
