"""Generated formulas that between them need the kernels of every default mix."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.linear import LinearRow, linear_rows
from flocksat.portfolio.formula.packed import LINEAR
from flocksat.portfolio.formula.rows import split_by_mark
from flocksat.portfolio.formula.soft import Lists, from_lists, split_by_weight


class _Shape(NamedTuple):
    """Each clause's length is drawn from `lengths`, but the first has `longest` if that is given.
    As in a colouring, two literals `exclude` each other and more offer a choice."""

    lengths: tuple[int, ...]
    variables: int
    ratio: float
    longest: int | None = None
    exclude: bool = False

    def __str__(self) -> str:
        lengths = sorted({*self.lengths, self.longest or self.lengths[0]})
        return f"lengths {tuple(lengths)}, {self.variables} variables, ratio {self.ratio}"


# One on each side of every choice of mix and of kernel. Simplification decides none of them.
_SHAPES = (
    _Shape((3,), 250, 4.2),
    _Shape((3,), 250, 5),
    _Shape((3,), 2000, 4.2),
    _Shape((3,), 3000, 4.2),
    _Shape((3,), 3000, 5),
    _Shape((3,), 10_000, 4.2),
    _Shape((3,), 40_000, 4.2),
    _Shape((4,), 300, 9.6),
    _Shape((5,), 200, 21),
    _Shape((5,), 400, 21),
    _Shape((5,), 600, 21),
    _Shape((5,), 4000, 20),
    _Shape((5,), 20_000, 20),
    _Shape((7,), 90, 85),
    _Shape((7,), 300, 85),
    _Shape((2,) * 99 + (30,), 600, 30, exclude=True),
    _Shape((4, 9, 9), 60, 100),
    _Shape((4, 9, 9), 1000, 100),
    _Shape((2, *(3,) * 9), 500, 4),
    _Shape((2, 3, 3, 3, 4, 4, 4, 4, 9, 9), 1000, 6),
    _Shape((2, 3, 3, 3, 9, 9), 10_000, 5, longest=150),
    _Shape((2, 3, 3, 3, 9, 9), 40_000, 5, longest=300),
)


def typical_formulas() -> Iterator[Formula]:
    random = np.random.default_rng(0)
    for shape in _SHAPES:
        sizes = random.choice(shape.lengths, int(shape.variables * shape.ratio))
        sizes[0] = shape.longest or sizes[0]
        starts = np.concatenate([[0], sizes.cumsum()]).astype(np.int32)
        # Steps round a circle, too small to come back to a variable within a clause.
        steps = random.integers(1, shape.variables // sizes.repeat(sizes))
        steps[starts[:-1]] = random.integers(shape.variables, size=len(sizes))
        signs = random.choice([1, -1], len(steps))
        if shape.exclude:
            signs = np.where(sizes == 2, -1, 1).repeat(sizes)
        literals = ((steps.cumsum() % shape.variables + 1) * signs).astype(np.int32)
        yield Formula(shape.variables, starts, literals, str(shape))
        if shape is _SHAPES[-3]:
            yield from _with_rows(Formula(shape.variables, starts, literals))


def _with_rows(formula: Formula) -> Iterator[Formula]:
    """Its longest clauses become constraints."""
    places = np.flatnonzero(np.diff(formula.starts) > 4)[:300]
    for name, mark, number in ("cardinality", "k", 2), ("XOR", "x", 1):
        marks = np.column_stack(np.broadcast_arrays(places, ord(mark), number))
        yield split_by_mark(dataclasses.replace(formula, name=f"{name} constraints"), marks)


def typical_weighted_formulas() -> Iterator[Formula]:
    """SAT's, since its walkers meet the hard clauses, with one clause in ten made soft."""
    for formula in (each for each in typical_formulas() if not each.others):
        numbers = np.arange(formula.num_clauses)
        yield split_by_weight(formula, 1 + numbers % 7, numbers % 10 != 1)
    yield _knapsack()


def _knapsack() -> Formula:
    items = range(1, 101)
    sizes = [100 + item**3 % 900 for item in items]
    others = {LINEAR: linear_rows([LinearRow(items, sizes, high=sum(sizes) // 2)])}
    formula = from_lists(Lists([], [[item] for item in items], sizes[::-1]))
    return dataclasses.replace(formula, name="OPB", others=formula.others | others, is_opb=True)
