"""Renaming towards Horn, as a layout. A literal is true when it is positive after the renaming.

The list of false clauses holds those with two or more true literals, the non-Horn ones. So the
pick rules of SAT, which only see that list and the breaks, search for a renaming unchanged.
"""

from typing import ClassVar

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.counters import Counters
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.params import Params


class HornClauses(Clauses):
    """A tautology's x and not-x are left out: `head_starts` counts their one positive literal."""

    head_starts: NDArray[uint8]


@also_writes("true_count")
class Horn(Counters):
    count_type: ClassVar[str] = "int32"

    skips_negative: Fixed
    head_starts: Shared[uint8]
    candidates: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        if isinstance(clauses, HornClauses):
            self.head_starts = clauses.head_starts
        else:
            self.head_starts = np.zeros(clauses.num_clauses, uint8)
        self.skips_negative = params.get("skip") == "yes"
        self.candidates = own(clauses.longest)

    def count_clause(self, clause: int) -> None:
        self.true_count[clause] = self.head_starts[clause] + self.true_literals(clause)
        if self.true_count[clause] > 1:
            self.add_false(clause)

    def focus(self) -> int:
        """A candidate is the literal that renaming its variable would make positive."""
        size = 0
        for i in range(self.focus_on(self.select_false())):
            literal = self.literals[self.first + i]
            self.candidates[size] = self.false_literal(literal >> 1)
            size += self.truth(literal) | (1 - self.skips_negative)
        return size

    def candidate(self, i: int) -> int:
        literal: int = self.candidates[i]
        return literal

    def break_of(self, i: int) -> int:
        return self.tally(self.candidate(i), 1)

    def break_at(self, i: int, level: int) -> int:
        return self.break_of(i)

    def make_of(self, i: int) -> int:
        return self.tally(self.candidate(i) ^ 1, 2)

    def flip(self, literal: int) -> None:
        self.toggle(literal >> 1)
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            self.true_count[clause] -= 1
            if self.true_count[clause] == 1:
                self.remove_false(clause)
        for place in self.places(literal):
            clause = self.occurrences[place]
            self.true_count[clause] += 1
            if self.true_count[clause] == 2:
                self.add_false(clause)
