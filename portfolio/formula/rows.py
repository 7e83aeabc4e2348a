"""Cardinality and XOR constraints: the kinds of row that SAT has besides clauses.

A cardinality row holds if at least its number of literals are true, and a repeated one counts each
time. An XOR row holds if the count of its true literals has the parity of its number.
"""

import dataclasses
import operator
from collections.abc import Iterable, Mapping, Sequence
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
from flocksat.portfolio.formula.packed import CARDINALITY, XOR

# A weight is a number of repeats, so a constraint's weights may sum to no more.
MOST_WEIGHT = 100_000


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

    @property
    def fits_a_row(self) -> bool:
        return sum(self.weights.values()) <= max(MOST_WEIGHT, len(self.weights))

    def require_room(self) -> None:
        if not self.fits_a_row:
            cause = f"a constraint's weights sum to over {MOST_WEIGHT}"
            raise InputError(f"{cause}; encode it with pysat.pb, or use Solver(complete=True)")

    def as_row(self) -> tuple[list[int], int]:
        self.require_room()
        negations = [-literal for literal, weight in self.weights.items() for _ in range(weight)]
        return negations, min(max(len(negations) - self.bound, 0), len(negations) + 1)


def whole(number: Any, what: str) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise SettingsError(f"{what} must be a whole number, not {number!r}") from None


def rows_of(lists: Iterable[tuple[Sequence[int], int]]) -> Rows:
    pairs = list(lists)
    starts = np.cumsum([0, *(len(literals) for literals, _ in pairs)], dtype=int32)
    literals = np.array([x for own, _ in pairs for x in own], int32)
    return Rows(starts, literals, np.array([number for _, number in pairs], int64))


def from_constraints(given: Any, checkpoint: Any = lambda: None) -> Formula:
    """What `from_clauses` takes, or PySAT's `CNFPlus`."""
    if not (atmosts := getattr(given, "atmosts", None)):
        return from_clauses(given, checkpoint)
    formula = from_clauses(given.clauses, checkpoint)
    mentioned = [checked_literals(each[0], number) for number, each in enumerate(atmosts, 1)]
    constraints = (AtMost.checked(x, *each[1:]) for x, each in zip(mentioned, atmosts, strict=True))
    others = {CARDINALITY: rows_of(each.as_row() for each in constraints)}
    num_vars = max(formula.num_vars, given.nv, *(abs(x) for own in mentioned for x in own))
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
