"""Counters: a count of true literals for each clause, and breaks counted on demand."""

from typing import ClassVar, Literal

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.occurrences import Occurrences
from flocksat.cpu.native.kernel import Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import expect
from flocksat.cpu.params import Params

LONGEST_NARROW = 255
MOST_LEVELS = 7
_LEVEL_BITS = 63 // MOST_LEVELS


def count_type(clauses: Clauses) -> str:
    return "uint8" if clauses.longest <= LONGEST_NARROW else "int32"


def _level_units(clauses: Clauses) -> NDArray[int64]:
    units = np.zeros(max(clauses.longest, MOST_LEVELS) + 1, int64)
    units[1 : MOST_LEVELS + 1] = 1 << (_LEVEL_BITS * np.arange(MOST_LEVELS))
    return units


@also_writes("broken", "made")
class Counters(Occurrences):
    count_type: ClassVar[str] = "uint8"

    true_count: Own[Literal["count_type"]]
    level_units: Shared[int64]
    packed_levels: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.true_count = own(clauses.num_clauses)
        self.level_units = clauses.derived(_level_units)

    def count_clause(self, clause: int) -> None:
        self.count_true_clause(clause)

    def count_true_clause(self, clause: int) -> None:
        self.true_count[clause] = self.true_literals(clause)
        if self.true_count[clause] == 0:
            self.add_false(clause)
        elif self.true_count[clause] == 1:
            self.note_critical(clause)

    @hook
    def note_critical(self, clause: int) -> None:
        """The clause has just one true literal."""

    def tally(self, literal: int, level: int) -> int:
        total = 0
        for place in self.places(literal):
            total += self.counts_at(self.occurrences[place], level)
        return total

    def counts_at(self, clause: int, level: int) -> int:
        """What the clause adds to a tally."""
        at_level: bool = self.true_count[clause] == level
        return at_level * (self.length_weight(clause) if level == 1 else 1)

    def break_of(self, i: int) -> int:
        return self.tally(self.candidate(i) ^ 1, 1)

    def break_at(self, i: int, level: int) -> int:
        literal = self.candidate(i) ^ 1
        if self.levels == 1 or self.by_length or self.degree(literal) >> _LEVEL_BITS:
            return self.tally(literal, level)
        if level == 1:  # one pass counts every level, each in its own bits of a word
            self.packed_levels = 0
            for place in self.places(literal):
                self.packed_levels += self.level_units[self.true_count[self.occurrences[place]]]
        return self.packed_levels >> (_LEVEL_BITS * (level - 1)) & ((1 << _LEVEL_BITS) - 1)

    def flip(self, literal: int) -> None:
        expect(self.truth(literal) == 0)
        self.toggle(literal >> 1)
        # Each clause is written to the list and kept only if it belongs: no branch to miss.
        num_made = num_broken = 0
        for place in self.places(literal):
            clause = self.occurrences[place]
            count = self.true_count[clause]
            self.true_count[clause] = count + 1
            self.made[num_made] = clause
            num_made += count == 0
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            count = self.true_count[clause]
            expect(count > 0)
            self.true_count[clause] = count - 1
            self.broken[num_broken] = clause
            num_broken += count == 1
        self.settle(num_made, num_broken)
