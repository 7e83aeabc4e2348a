"""The host's side of the kernels for suites: their tables, and what they know of the formula."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy import int32, int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.cover.repair import Repair
from flocksat.cpu.cover.tuples import Tuples, TupleTally
from flocksat.cpu.linear import LinearClauses
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.simplify.form import TruthValues

R = TypeVar("R", bound=Repair)
Places = NDArray[np.intp]
# About 30 ms of work.
SLICE_FUEL = 30_000_000


def table_of(rows: TruthValues, width: int, chosen: TruthValues | None = None) -> NDArray[int64]:
    """Of all the rows' values, or of the chosen ones."""
    bits = np.zeros((2 * rows.shape[1] + 1, 64 * width), np.bool_)
    for sign, own in enumerate((rows, ~rows)):
        bits[sign:-1:2, : len(rows)] = (own if chosen is None else own & chosen).T
    bits[-1] = True
    return np.packbits(bits, axis=1, bitorder="little").view(int64).ravel()


def set_tuples(kernel: Tuples, rows: TruthValues, strength: int, width: int = 0) -> None:
    """The `rows` have a column for each place."""
    kernel.strength, kernel.any_value = strength, 2 * rows.shape[1]
    kernel.width = width or -(-len(rows) // 64)
    kernel.held, kernel.earlier = (table_of(rows, kernel.width) for _ in range(2))
    kernel.begin_tuples()


def repairing(
    kernel: R, formula: LinearClauses, fixed: NDArray[int32], variables: Places, seed: int
) -> R:
    """`fixed` are literals that every model has."""
    size = kernel.num_vars = formula.num_vars
    kernel.has_xors = not formula.coefficients.all()
    kernel.starts, kernel.literals = formula.starts, formula.literals
    kernel.coefficients, kernel.bounds = formula.coefficients, formula.bounds
    kernel.occurrence_starts, kernel.occurrences = formula.occurrences()
    places, is_implied = np.full(size, -1, int32), np.zeros(2 * size, uint8)
    places[variables], is_implied[fixed] = np.arange(len(variables)), 1
    kernel.variables, kernel.places, kernel.is_implied = variables.astype(int32), places, is_implied
    kernel.implied = np.concatenate([fixed, np.zeros(size, int32)])
    kernel.changed, kernel.is_changed = np.zeros(size, int32), np.zeros(size, uint8)
    kernel.num_fixed = kernel.num_implied = len(fixed)
    kernel.stream = seed
    return kernel


def classes(rows: TruthValues) -> tuple[Places, NDArray[int64]]:
    """Of variables that are equal, or opposite, in every row: the first of each, and their sizes.
    Those that never change are one class."""
    packed = np.packbits((rows ^ rows[0]).T, axis=1)
    _, firsts, sizes = np.unique(packed, axis=0, return_index=True, return_counts=True)
    order = firsts.argsort()
    return firsts[order], sizes[order]


def tallied(
    tally: TupleTally, sizes: Any, last_sizes: Any, tick: Callable[[], object]
) -> TupleTally:
    tally.sizes, tally.last_sizes = np.r_[sizes, 1].astype(int64), last_sizes.astype(int64)
    tally.sizes_from = np.asarray(tally.last_sizes).repeat(2)[::-1].cumsum()[::-1].copy()
    columns, tally.row_words = tally.any_value, -(-tally.any_value // 64)
    held = np.asarray(tally.held).view(uint8).reshape(columns + 1, -1)
    bits = np.zeros((64 * tally.width + 1, 64 * tally.row_words), uint8)
    bits[:-1, :columns], bits[-1, :columns] = np.unpackbits(held[:-1], 1, bitorder="little").T, 1
    words = np.packbits(bits, axis=1, bitorder="little").view(int64)
    tally.columns_of, tally.all_columns = words[:-1].ravel(), words[-1]
    tally.missing = np.zeros(tally.row_words, int64)
    tally.covered = tally.unsettled = 0
    while not tally.is_through:
        tick()
        tally.fuel = SLICE_FUEL
        run_once(tally)
    return tally


def count_covered(rows: TruthValues, strength: int, tick: Callable[[], object]) -> int:
    """Variables of one class are counted together. A tuple may have several of them."""
    firsts, sizes = classes(rows)
    twos, threes = (np.array([math.comb(size, k) for size in sizes.tolist()]) for k in (2, 3))

    def count(width: int, leading: Any, last: Any) -> int:
        if width > len(firsts):
            return 0
        set_tuples(tally := TupleTally(), rows[:, firsts], width)
        return tallied(tally, leading, last, tick).covered

    total = count(strength, sizes, sizes)
    if strength == 2:
        total += count(1, sizes, twos)
    elif strength == 3:
        total += count(2, twos, sizes) + count(2, sizes, twos) + count(1, sizes, threes)
    return total
