"""Variables, sums of them, and comparisons of sums: what a `Problem` is written in."""

from decimal import Decimal, localcontext
from typing import Any, NamedTuple

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.objective import MOST_DIGITS, Number, exact

Factor = int | float | Decimal


def number(given: Any) -> Number:
    if type(given) is int or isinstance(given, bool):
        return int(given)
    if (value := exact(given)) is None:
        raise InputError(f"a sum takes variables and decimal numbers, not {given!r}")
    return value


class Sum:
    """Variables times numbers, plus a number. It keeps its parts as they were given, so that
    Python's `sum` of n terms takes linear time."""

    __slots__ = ("_parts",)
    # So that numpy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, *parts: "tuple[Number, Sum | None]") -> None:
        self._parts = parts

    def __add__(self, other: "Sum | Factor") -> "Sum":
        return Sum((1, self), (1, other) if isinstance(other, Sum) else (number(other), None))

    def __mul__(self, factor: Factor) -> "Sum":
        if isinstance(factor, Sum):
            raise InputError("a product of variables is not linear")
        return Sum((number(factor), self))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Sum":
        return self * -1

    def __sub__(self, other: "Sum | Factor") -> "Sum":
        return -(-self + other)

    def __rsub__(self, other: Factor) -> "Sum":
        return -self + other

    def __le__(self, other: "Sum | Factor") -> "Condition":
        return Condition(self - other, None, 0)

    def __ge__(self, other: "Sum | Factor") -> "Condition":
        return Condition(self - other, 0, None)

    def __eq__(self, other: "Sum | Factor") -> "Condition":  # type: ignore[override]
        return Condition(self - other, 0, 0)

    def __ne__(self, other: object) -> bool:
        raise InputError("sums are compared with <=, >= and ==")

    __lt__ = __gt__ = __ne__

    def between(self, low: Factor, high: Factor) -> "Condition":
        """The sum is from `low` to `high`, both included."""
        if number(low) > number(high):
            raise InputError(f"no sum is between {low} and {high}")
        return Condition(self, number(low), number(high))

    def __bool__(self) -> bool:
        raise TypeError("a sum has no value until a Problem is solved; ask its answer")

    def terms(self, owner: object) -> tuple[dict[int, Number], Number]:
        """Each variable's coefficient by its number, and the constant."""
        coefficients: dict[int, Number] = {}
        waiting: list[tuple[Number, Sum | None]] = [(1, self)]
        with localcontext(prec=4 * MOST_DIGITS):
            while waiting:
                factor, part = waiting.pop()
                if isinstance(part, Variable) and part.owner is not owner:
                    raise InputError(f"{part} belongs to another Problem")
                if part is None or isinstance(part, Variable):
                    key = 0 if part is None else part.number
                    coefficients[key] = coefficients.get(key, 0) + factor
                else:
                    waiting += [(factor * own, each) for own, each in reversed(part._parts)]
        return coefficients, coefficients.pop(0, 0)


class Variable(Sum):
    """It is 0 or 1. `~x` is `1 - x`, and `number` is its number in a `Result`."""

    __slots__ = "name", "number", "owner"

    def __init__(self, name: str, number: int, owner: object) -> None:
        self.name, self.number, self.owner = name, number, owner

    def __invert__(self) -> Sum:
        return 1 - self

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return self.name


class Condition(NamedTuple):
    """A comparison of sums, for `Problem.require` or `Problem.prefer`."""

    total: Sum
    low: Number | None
    high: Number | None

    def __bool__(self) -> bool:
        """Python would drop half of `a <= x <= b` in silence."""
        raise TypeError("a comparison has no truth value; for a range, write total.between(a, b)")
