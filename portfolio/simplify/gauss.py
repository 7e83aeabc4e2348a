"""Gaussian elimination on XORs. A row is a Python integer: bit 0 is its parity, and the others are
the variables of its connected component. Counts bound the work, so a form is the same anywhere."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.simplify.form import Refuted, TruthValues

# Variables, and the parity of those that are true.
Xor = tuple[list[int], int]
# In words of 64 bits, for all the rows that one component adds to others, and for all its rows.
_MOST_WORK, _MOST_WORDS = 300_000_000, 8_000_000
_WORDS_A_STEP = 30
# Rows that stay may together be this many times as long as the component was.
_MOST_GROWTH = 2
_CONTRADICTION = "Gaussian elimination derives that 0 is 1"


class Solved(NamedTuple):
    """`definitions` give their first variable by the others, which come in later ones or in none.
    `fixed` are literals."""

    kept: list[Xor]
    definitions: list[Xor]
    fixed: list[int]


class _TooLarge(Exception):
    pass


def solved(xors: Sequence[Xor], is_shared: Sequence[bool]) -> Solved:
    """Without the variables that are not shared with other rows. Raises `Refuted`."""
    whole = Solved([], [], [])
    for component in _components(xors, len(is_shared)):
        try:
            part = _solved(component, is_shared)
        except _TooLarge:
            part = _peeled(component, is_shared)
        whole.kept.extend(part.kept)
        whole.definitions.extend(part.definitions)
        whole.fixed.extend(part.fixed)
    return whole


def _components(xors: Sequence[Xor], num_vars: int) -> Iterator[list[Xor]]:
    parents = list(range(num_vars))

    def root(var: int) -> int:
        while parents[var] != var:
            parents[var] = var = parents[parents[var]]
        return var

    for variables, _ in xors:
        first = root(variables[0])
        for var in variables[1:]:
            parents[root(var)] = first
    found: dict[int, list[Xor]] = {}
    for xor in xors:
        found.setdefault(root(xor[0][0]), []).append(xor)
    yield from found.values()


def _peeled(xors: list[Xor], is_shared: Sequence[bool]) -> Solved:
    """In linear time: an XOR defines a variable that no other row has, and then others may."""
    holders = collections.defaultdict(set)
    for number, (variables, _) in enumerate(xors):
        for var in variables:
            holders[var].add(number)
    definitions, left = [], dict(enumerate(xors))
    candidates = [var for var in holders if not is_shared[var]]
    while candidates:
        if len(holders[lone := candidates.pop()]) == 1:
            variables, parity = left.pop(number := holders[lone].pop())
            others = [var for var in variables if var != lone]
            definitions.append(([lone, *others], parity))
            for var in others:
                holders[var].remove(number)
            candidates += (var for var in others if not is_shared[var])
    return Solved(list(left.values()), definitions, [])


def _solved(xors: list[Xor], is_shared: Sequence[bool]) -> Solved:
    """The variables to be removed have the highest bits, so they become pivots first."""
    columns = sorted({var for own, _ in xors for var in own}, key=lambda v: (not is_shared[v], v))
    if len(xors) * len(columns) > 64 * _MOST_WORDS:
        raise _TooLarge
    places = {var: place for place, var in enumerate(columns, 1)}
    rows = [sum(1 << places[var] for var in own) | parity for own, parity in xors]
    shared, basis, left = sum(is_shared[var] for var in columns), _Basis(len(columns)), []
    for row in rows:
        if (row := basis.reduced(row, above=shared)).bit_length() > shared + 1:
            basis.add(row)
        elif row:
            left.append(row)
    definitions = basis.from_the_top()
    basis.pivots = {}
    is_new = [basis.add(basis.reduced(row, above=0)) for row in left]
    left = [row for row, new in zip(left, is_new, strict=True) if new]
    if sum(map(int.bit_count, left)) > _MOST_GROWTH * sum(map(int.bit_count, rows)):
        left, definitions = rows, []
    fixed = [2 * columns[row.bit_length() - 2] + (~row & 1) for row in basis.units()]
    kept, defining = ([_as_xor(row, columns) for row in own] for own in (left, definitions))
    return Solved(kept, defining, fixed)


class _Basis:
    """`pivots` has each row under its highest bit."""

    def __init__(self, num_columns: int) -> None:
        self.pivots: dict[int, int] = {}
        self._steps_left = _MOST_WORK // (_WORDS_A_STEP + num_columns // 64)

    def _spend(self) -> None:
        self._steps_left -= 1
        if self._steps_left < 0:
            raise _TooLarge

    def reduced(self, row: int, above: int) -> int:
        while (top := row.bit_length() - 1) > above and top in self.pivots:
            row ^= self.pivots[top]
            self._spend()
        if row == 1:
            raise Refuted(_CONTRADICTION)
        return row

    def add(self, row: int) -> bool:
        if row:
            self.pivots[row.bit_length() - 1] = row
        return bool(row)

    def from_the_top(self) -> list[int]:
        return [self.pivots[top] for top in sorted(self.pivots, reverse=True)]

    def units(self) -> Iterator[int]:
        """The rows of one variable, once no pivot is left in another's row."""
        lower = 0
        for top in sorted(self.pivots):
            row = self.pivots[top]
            while others := row & lower:
                row ^= self.pivots[others.bit_length() - 1]
                self._spend()
            self.pivots[top], lower = row, lower | 1 << top
            if (row >> 1).bit_count() == 1:
                yield row


def _as_xor(row: int, columns: Sequence[int]) -> Xor:
    """The highest bit's variable comes first."""
    variables, rest = [], row >> 1
    while rest:
        top = rest.bit_length() - 1
        variables.append(columns[top])
        rest ^= 1 << top
    return variables, row & 1


class Definitions:
    """A step of a form. It fills in the variables a level at a time: those of one level depend only
    on earlier levels."""

    def __init__(self, definitions: Sequence[Xor], origins: NDArray[np.int32]) -> None:
        depths: dict[int, int] = {}
        levels: dict[int, list[Xor]] = {}
        for variables, parity in reversed(definitions):
            depths[variables[0]] = depth = 1 + max(depths.get(var, 0) for var in variables)
            levels.setdefault(depth, []).append((variables, parity))
        self._levels = [
            (
                origins[[var for own, _ in level for var in own]],
                np.cumsum([0, *(len(own) for own, _ in level[:-1])]),
                np.array([parity for _, parity in level], np.bool_),
            )
            for _, level in sorted(levels.items())
        ]

    def __call__(self, values: TruthValues) -> None:
        for variables, starts, parities in self._levels:
            is_odd = np.bitwise_xor.reduceat(values[..., variables], starts, axis=-1)
            values[..., variables[starts]] ^= is_odd ^ parities
