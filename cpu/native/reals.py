"""Vectors of float32, each operation defined here one lane wide.

`cpu.native.real_code` gives a CPU REAL_LANES lanes and a GPU thread one. `+`, `-`, `*` and `/` take
vectors and numbers. Each rounds once and none is fused, so every backend gets the same bits.
"""

import math
import threading
from typing import Any

from numpy import float32

Reals = Any
REAL_LANES = 32
_adding = threading.Lock()


def real_lanes() -> int:
    return 1


def reals(number: float) -> Reals:
    return float32(number)


def load_reals(array: Any, index: int) -> Reals:
    return float32(array[index])


def store_reals(array: Any, index: int, values: Reals) -> None:
    array[index] = values


def gather_reals(table: Any, places: Any, index: int) -> Reals:
    return float32(table[places[index]])


def add_whole_parts(totals: Any, offset: int, places: Any, index: int, values: Reals) -> None:
    """Add to int32 totals, so that the order cannot matter. On a GPU it is atomic; on a CPU each
    thread needs an `offset` of its own."""
    with _adding:
        totals[offset + places[index]] += int(values)


def take_totals(totals: Any, index: int, stride: int, count: int) -> Reals:
    """The sum of `count` int32 totals, at least one, which are left at zero."""
    total = 0
    for place in range(index, index + count * stride, stride):
        total += totals[place]
        totals[place] = 0
    return float32(total)


def lesser(a: Reals, b: Reals) -> Reals:
    """Neither may be NaN."""
    return float32(min(a, b))


def greater(a: Reals, b: Reals) -> Reals:
    return float32(max(a, b))


def where_positive(test: Reals, if_positive: Reals, otherwise: Reals) -> Reals:
    return if_positive if test > 0 else otherwise


def binary_exponent(values: Reals) -> Reals:
    """The floor of log2, of positive normal numbers."""
    return float32(math.frexp(values)[1] - 1)


def over_power_of_two(values: Reals, whole_exponents: Reals) -> Reals:
    """The values and the results must be normal numbers."""
    return float32(math.ldexp(values, -int(whole_exponents)))
