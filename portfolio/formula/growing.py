"""A formula to which clauses are added a few at a time."""

import array
import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from flocksat.portfolio.formula.formula import Formula, checked_literals, from_clauses
from flocksat.portfolio.formula.limits import require_room, require_within_limits
from flocksat.portfolio.formula.rows import rows_of

# For fewer clauses than this, numpy takes longer than Python.
_FEW_CLAUSES = 64


class GrowingFormula:
    """A PySAT `CNF` may have `declared` more variables than it mentions."""

    def __init__(self) -> None:
        self.declared = self._largest = self._scanned = 0
        self._starts, self._literals = array.array("i", [0]), array.array("i")
        self._units = _Units()
        # By kind, each row as `rows_of` takes it.
        self.others: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self._starts) - 1

    @property
    def largest(self) -> int:
        """The largest variable that has been mentioned."""
        if new := self._literals[self._scanned :]:
            self.mention([int(np.abs(new).max())])
            self._scanned += len(new)
        return self._largest

    def mention(self, literals: Iterable[int]) -> None:
        self._largest = max(self._largest, max(map(abs, literals), default=0))

    def add(self, clause: Iterable[int]) -> None:
        self._append(checked_literals(clause, len(self._starts)))

    def add_row(self, kind: str, row: Any) -> None:
        """Its literals have been checked and mentioned."""
        self.others.setdefault(kind, []).append(row)

    def extend(self, clauses: Iterable[Iterable[int]]) -> None:
        """Adds all of them or, if one is bad, none."""
        if type(clauses) is list and len(clauses) < _FEW_CLAUSES:
            for clause in [checked_literals(c, number) for number, c in enumerate(clauses, 1)]:
                self._append(clause)
            return
        added, size = from_clauses(clauses), len(self._literals)
        require_within_limits(0, len(self) + added.num_clauses, size + len(added.literals), None)
        # PySAT raises the `nv` of a `CNF` to the name that it gives it as a part of a formula.
        if getattr(clauses, "name", None) is None or isinstance(clauses, Formula):
            self.declared = max(self.declared, added.num_vars)
        self._literals.frombytes(added.literals.tobytes())
        self._starts.frombytes((added.starts[1:] + np.int32(size)).tobytes())

    def clauses_from(self, first: int) -> Iterator[list[int]]:
        for start, end in itertools.pairwise(self._starts[first:]):
            yield self._literals[start:end].tolist()

    def _append(self, clause: list[int]) -> None:
        self._literals.extend(clause)
        self._starts.append(len(self._literals))

    def snapshot(self, units: Iterable[int] = ()) -> Formula:
        """Later clauses do not change it. It ends with a clause for each of `units`."""
        literals = self._literals + array.array("i", units)
        ends = array.array("i", range(len(self._literals) + 1, len(literals) + 1))
        starts, num_vars = self._starts + ends, max(self.largest, self.declared)
        require_room(num_vars, len(starts) - 1, len(literals), None)
        others = {kind: rows_of(kind, rows) for kind, rows in self.others.items()}
        return Formula(num_vars, np.asarray(starts), np.asarray(literals), others=others)

    def has_a_conflict(self) -> bool:
        """By unit propagation on the clauses. Only those that are new cost time."""
        units = self._units
        while units.num_clauses < len(self) and not units.conflict:
            start, end = self._starts[units.num_clauses : units.num_clauses + 2]
            units.add(set(self._literals[start:end]))
        return units.conflict


class _Units:
    """A clause is kept as its literals that are not yet false."""

    def __init__(self) -> None:
        self.num_clauses, self.conflict = 0, False
        self._true: set[int] = set()
        self._holding: dict[int, list[set[int]]] = collections.defaultdict(list)

    def add(self, literals: set[int]) -> None:
        clause = {literal for literal in literals if -literal not in self._true}
        for literal in clause:
            self._holding[literal].append(clause)
        self.num_clauses += 1
        shortened = [clause]
        while shortened and not self.conflict:
            clause = shortened.pop()
            self.conflict = not clause
            if len(clause) == 1 and (unit := min(clause)) not in self._true:
                self._true.add(unit)
                for other in self._holding.pop(-unit, ()):
                    other.remove(-unit)
                    shortened.append(other)
