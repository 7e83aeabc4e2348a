"""Rows as clauses for a CDCL solver, whose further variables stay out of the caller's sight.
Like the solver's process, it does without numpy."""

import array
import itertools
from collections.abc import Iterable, Iterator

from flocksat.portfolio.formula.packed import (
    CARDINALITY,
    CLAUSE,
    LINEAR,
    UNBOUNDED,
    XOR,
    PackedFormula,
    Section,
    require_kinds,
)
from flocksat.portfolio.search.cdcl.sums import at_least, xor_clauses

_LONGEST_XOR = 4


def rows_in(section: Section) -> Iterator[list[int]]:
    literals = iter(array.array("i", bytes(section.literals)))
    for length in array.array("i", bytes(section.lengths)):
        yield list(itertools.islice(literals, length))


class Encoder:
    """A formula may grow. Its variables keep their numbers until an encoding has taken the next."""

    def __init__(self) -> None:
        from pysat.formula import IDPool

        self._kept, self.pool = 0, IDPool()
        self._later: list[int] = []
        self._outer: dict[int, int] = {}

    def inner(self, literals: Iterable[int]) -> list[int]:
        if not self._later:
            return list(literals)
        kept, later = self._kept, self._later
        return [
            x if abs(x) <= kept else later[x - kept - 1] if x > 0 else -later[-x - kept - 1]
            for x in literals
        ]

    def outer(self, literals: list[int]) -> list[int]:
        """Of a model or a core."""
        if self.pool.top == self._kept:
            return literals
        named = (x if abs(x) <= self._kept else self._outer.get(x, 0) for x in literals)
        return list(filter(None, named))

    def clauses(self, rows: PackedFormula) -> Iterator[list[int]]:
        kinds = (section.kind for section in rows.sections)
        require_kinds(kinds, [CLAUSE, CARDINALITY, XOR, LINEAR], "the CDCL solver")
        self._meet(rows.num_vars)
        for section in rows.sections:
            own = map(self.inner, rows_in(section)) if self._later else rows_in(section)
            if section.kind == CLAUSE:
                yield from own
                continue
            if section.kind == LINEAR:
                yield from self._linear(own, section)
                continue
            for literals, number in zip(own, array.array("q", bytes(section.numbers)), strict=True):
                if section.kind == XOR:
                    yield from self._xor(literals, number)
                else:
                    yield from at_least(literals, itertools.repeat(1), number, self.pool)

    def _meet(self, num_vars: int) -> None:
        if self.pool.top == self._kept:
            self._kept = self.pool.top = max(num_vars, self._kept)
        for var in range(self._kept + len(self._later) + 1, num_vars + 1):
            self.pool.top += 1
            self._later.append(self.pool.top)
            self._outer |= {self.pool.top: var, -self.pool.top: -var}

    def _xor(self, literals: list[int], parity: int) -> Iterator[list[int]]:
        """Pieces are taken from the front and stand in at the back, which makes a shallow tree."""
        first = 0
        while len(literals) - first > _LONGEST_XOR:
            self.pool.top += 1
            yield from xor_clauses([*literals[first : first + _LONGEST_XOR - 1], self.pool.top], 0)
            literals.append(self.pool.top)
            first += _LONGEST_XOR - 1
        yield from xor_clauses(literals[first:], parity)

    def _linear(self, rows: Iterable[list[int]], section: Section) -> Iterator[list[int]]:
        coefficients, numbers = (
            iter(array.array("q", bytes(x))) for x in (section.coefficients, section.numbers)
        )
        for literals, low, high in zip(rows, numbers, numbers, strict=True):
            sizes = list(itertools.islice(coefficients, len(literals)))
            for sign, side in (1, low), (-1, high):
                if abs(side) < UNBOUNDED:
                    yield from at_least(literals, [sign * a for a in sizes], sign * side, self.pool)
