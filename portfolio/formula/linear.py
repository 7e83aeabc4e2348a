"""Linear rows: a sum of coefficients times literals must lie between two numbers."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.portfolio.errors import UnsupportedInput
from flocksat.portfolio.formula.formula import Rows
from flocksat.portfolio.formula.objective import MOST_DIGITS, Number, places_of, without_point
from flocksat.portfolio.formula.packed import UNBOUNDED

HEAVY_ROW = (
    "a row's numbers are too large: without signs and decimal points they must sum to below 2^62"
)


class LinearRow(NamedTuple):
    literals: Sequence[int]
    coefficients: Sequence[int]
    low: int = -UNBOUNDED
    high: int = UNBOUNDED

    @classmethod
    def checked(
        cls,
        literals: Sequence[int],
        coefficients: Sequence[Number],
        low: Number | None = None,
        high: Number | None = None,
    ) -> "LinearRow":
        """Decimals are scaled to whole numbers."""
        numbers = [*coefficients, low or 0, high or 0]
        places = max(map(places_of, numbers))
        *scaled, lowest, highest = (without_point(each, places) for each in numbers)
        if sum(map(abs, scaled)) + max(abs(lowest), abs(highest)) >= UNBOUNDED:
            raise UnsupportedInput(HEAVY_ROW)
        sides = -UNBOUNDED if low is None else lowest, UNBOUNDED if high is None else highest
        return cls(literals, scaled, *sides)


def linear_rows(given: Iterable[LinearRow]) -> Rows:
    rows = list(given)
    starts = np.cumsum([0, *(len(row.literals) for row in rows)], dtype=int32)
    literals = np.array([x for row in rows for x in row.literals], int32)
    coefficients = np.array([x for row in rows for x in row.coefficients], int64)
    sides = np.array([(row.low, row.high) for row in rows], int64).reshape(-1, 2)
    return Rows(starts, literals, sides, coefficients)


def times_ten_to(digits: NDArray[Any], powers: NDArray[Any]) -> NDArray[Any]:
    """Exactly, so as Python's integers if any must grow. A power too large to hold is cut."""
    if not powers.any():
        return digits
    return digits.astype(object) * 10 ** np.minimum(powers, MOST_DIGITS).astype(object)


def chosen_rows(rows: Rows, is_chosen: NDArray[np.bool_]) -> Rows:
    if is_chosen.all():
        return rows
    lengths = np.diff(rows.starts)
    starts, terms = np.cumsum(np.r_[0, lengths[is_chosen]], dtype=int32), is_chosen.repeat(lengths)
    coefficients = rows.coefficients[terms] if len(rows.coefficients) else rows.coefficients
    return Rows(starts, rows.literals[terms], rows.numbers[is_chosen], coefficients)


def joined_rows(first: Rows, second: Rows) -> Rows:
    starts = np.concatenate([first.starts, first.starts[-1] + second.starts[1:]])
    return Rows(starts, *map(np.concatenate, zip(first[1:], second[1:], strict=True)))  # type: ignore[arg-type]
