"""Counters: a count of true literals for each clause, and breaks counted on demand."""

from typing import ClassVar, Literal

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.occurrences import Occurrences
from cpu.native.kernel import Own, own
from cpu.native.vectors import count_equal, gather_counts, gather_width

LONGEST_NARROW = 255


def count_type(clauses: Clauses) -> str:
    return "uint8" if clauses.longest <= LONGEST_NARROW else "int32"


class Counters(Occurrences):
    count_type: ClassVar[str] = "uint8"

    true_count: Own[Literal["count_type"]]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.true_count = own(clauses.num_clauses)

    def count_clause(self, clause: int) -> None:
        self.true_count[clause] = self.true_literals(clause)
        if self.true_count[clause] == 0:
            self.add_false(clause)

    def tally(self, literal: int, level: int) -> int:
        start, end = self.occurrence_starts[literal], self.occurrence_starts[literal + 1]
        self.fuel -= (end - start) >> 1
        total = 0
        while start < end:
            total += count_equal(
                gather_counts(self.true_count, self.occurrences, start, end), level
            )
            start += gather_width()
        return total

    def break_of(self, i: int) -> int:
        return self.tally(self.candidate(i) ^ 1, 1)

    def flip(self, literal: int) -> None:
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
            self.true_count[clause] = count - 1
            self.broken[num_broken] = clause
            num_broken += count == 1
        self.settle(num_made, num_broken)
