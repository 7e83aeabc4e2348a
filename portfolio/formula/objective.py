"""Costs as users write them, which may be negative or have a decimal point.

The engine counts a cost as a whole number from 0 up: the weight of the false soft rows. Nothing
here needs numpy, since the table of options and the CDCL solver's process read it.
"""

import math
import numbers
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from fractions import Fraction

Number = int | Decimal
# No number with more digits than this on either side of its point could be held.
MOST_DIGITS = 40


class Objective(NamedTuple):
    """A weight of w is shown as the cost (w + `offset`) / 10^`places`. A model must weigh less than
    the `limit`. If it `is_maximised`, the user's objective is the negative of the cost."""

    offset: int = 0
    places: int = 0
    limit: int | None = None
    is_maximised: bool = False

    def shown(self, weight: int) -> Number:
        return with_point(weight + self.offset, self.places)

    def weight_at_most(self, cost: Number) -> int:
        return math.floor(_shifted(cost, self.places)) - self.offset

    def allows(self, weight: int) -> bool:
        return self.limit is None or weight < self.limit


def with_point(digits: int, places: int) -> Number:
    while places and digits % 10 == 0:
        digits, places = digits // 10, places - 1
    return Decimal(f"{digits}e-{places}") if places else digits


def exact(given: Any) -> Number | None:
    """A float stands for the decimal that it prints as. Gives None for what is no finite number."""
    if isinstance(given, bool) or not isinstance(given, numbers.Number):
        return None
    if isinstance(given, numbers.Integral):
        return int(given)
    if isinstance(given, numbers.Rational):
        digits = _shifted(given, MOST_DIGITS)
        return with_point(int(digits), MOST_DIGITS) if digits.denominator == 1 else None
    # Past 2^53 a float prints as a neighbour of the whole number that it is.
    return int(given) if isinstance(given, float) and given.is_integer() else parsed(str(given))


def parsed(text: str) -> Number | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    if not number.is_finite() or (number and abs(number.adjusted()) > MOST_DIGITS):
        return None
    return int(number) if number == int(number) else number


def places_of(number: Number) -> int:
    return 0 if isinstance(number, int) else max(-int(number.as_tuple().exponent), 0)


def without_point(number: Number, places: int) -> int:
    return int(_shifted(number, places)) if places else int(number)


def _shifted(number: Number | numbers.Rational, places: int) -> "Fraction":
    from fractions import Fraction  # here, since a search for a model never needs it

    return Fraction(number) * 10**places


def for_json(number: Number | None) -> int | float | str | None:
    """A decimal that no float prints as is written as a string."""
    if not isinstance(number, Decimal):
        return number
    return float(number) if Decimal(repr(float(number))) == number else str(number)
