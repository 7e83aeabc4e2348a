"""What a rule can declare in its class: parameters, numbers, arrays and tables."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flocksat.portfolio.errors import SettingsError


class Declared(NamedTuple):
    """`home` is parameter, state, array or table. `detail` is what that kind needs besides."""

    home: str
    kind: type
    detail: Any


def _checked(kind: Any) -> type:
    if kind not in (int, float):
        raise SettingsError(f"a rule's numbers are int or float, not {kind!r}")
    found: type = kind
    return found


def parameter(default: float, low: float, high: float, help: str = "") -> Any:
    """A number that a spec can set, and that `flocksat tune` searches between `low` and `high`.
    It is a whole number if all three are."""
    if not low <= default <= high:
        raise SettingsError(f"the default {default} is not between {low} and {high}")
    kind = int if all(isinstance(each, int) for each in (default, low, high)) else float
    return Declared("parameter", kind, (default, low, high, help))


def state(first: float = 0) -> Any:
    """A number that the rule may change from flip to flip. It has the type of its `first` value."""
    return Declared("state", _checked(type(first)), first)


def per_variable(kind: type = int) -> Any:
    """An array of zeros, to be indexed by `variable(i)`."""
    return Declared("array", _checked(kind), "variable")


def per_candidate(kind: type = int) -> Any:
    """An array of zeros, as long as the longest clause."""
    return Declared("array", _checked(kind), "candidate")


def array(size: int, kind: type = int) -> Any:
    """An array of so many zeros."""
    if not isinstance(size, int) or not 0 < size < 1 << 31:
        raise SettingsError(f"an array's size is a whole number from 1 up, not {size!r}")
    return Declared("array", _checked(kind), size)


def per_break(function: Callable[[Any, int], float]) -> Any:
    """Makes a method into a table of its results, with a place for every break or make that the
    formula allows. The method is ordinary Python, runs before the walk, and may read parameters."""
    return Declared("table", float, function)
