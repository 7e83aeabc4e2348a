"""Rows as clauses for a CDCL solver, whose further variables stay out of the caller's sight.
Like the solver's process, it does without numpy."""

import array
import itertools
from collections.abc import Iterable, Iterator, Sequence

from flocksat.portfolio.formula.packed import (
    CARDINALITY,
    CLAUSE,
    XOR,
    PackedFormula,
    Section,
    require_kinds,
)

_LONGEST_XOR = 4
# Beyond this many, a sequential counter's variables cost more than its propagation gains.
_MOST_COUNTERS = 20_000


def rows_in(section: Section) -> Iterator[list[int]]:
    literals = iter(array.array("i", bytes(section.literals)))
    for length in array.array("i", bytes(section.lengths)):
        yield list(itertools.islice(literals, length))


def xor_clauses(literals: Sequence[int], parity: int) -> Iterator[list[int]]:
    """One for each assignment of the other parity."""
    for signs in itertools.product((1, -1), repeat=len(literals)):
        if signs.count(-1) % 2 != parity % 2:
            yield [sign * literal for sign, literal in zip(signs, literals, strict=True)]


class Encoder:
    """A formula may grow. Its variables keep their numbers until an encoding has taken the next."""

    def __init__(self) -> None:
        self._kept = self._top = 0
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
        if self._top == self._kept:
            return literals
        named = (x if abs(x) <= self._kept else self._outer.get(x, 0) for x in literals)
        return list(filter(None, named))

    def clauses(self, rows: PackedFormula) -> Iterator[list[int]]:
        kinds = (section.kind for section in rows.sections)
        require_kinds(kinds, [CLAUSE, CARDINALITY, XOR], "the CDCL solver")
        self._meet(rows.num_vars)
        for section in rows.sections:
            own = map(self.inner, rows_in(section)) if self._later else rows_in(section)
            if section.kind == CLAUSE:
                yield from own
                continue
            encode = self._xor if section.kind == XOR else self._at_least
            for literals, number in zip(own, array.array("q", bytes(section.numbers)), strict=True):
                yield from encode(literals, number)

    def _meet(self, num_vars: int) -> None:
        if self._top == self._kept:
            self._kept = self._top = max(num_vars, self._kept)
        for var in range(self._kept + len(self._later) + 1, num_vars + 1):
            self._top += 1
            self._later.append(self._top)
            self._outer |= {self._top: var, -self._top: -var}

    def _xor(self, literals: list[int], parity: int) -> Iterator[list[int]]:
        """Pieces are taken from the front and stand in at the back, which makes a shallow tree."""
        first = 0
        while len(literals) - first > _LONGEST_XOR:
            self._top += 1
            yield from xor_clauses([*literals[first : first + _LONGEST_XOR - 1], self._top], 0)
            literals.append(self._top)
            first += _LONGEST_XOR - 1
        yield from xor_clauses(literals[first:], parity)

    def _at_least(self, literals: list[int], bound: int) -> Iterator[list[int]]:
        spare = len(literals) - bound
        if bound <= 0:
            return
        if spare <= 0 or bound == 1:
            yield from [[]] if spare < 0 else [literals] if spare else ([x] for x in literals)
            return
        from pysat.card import CardEnc, EncType

        is_small = bound * spare <= _MOST_COUNTERS
        kind = EncType.seqcounter if is_small else EncType.kmtotalizer
        encoded = CardEnc.atleast(literals, bound, self._top, encoding=kind)
        self._top = max(self._top, encoded.nv)
        yield from encoded.clauses
