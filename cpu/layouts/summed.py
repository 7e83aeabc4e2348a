"""Breaks cached by sums: the XOR trick with additions, and without any comparison.

A true literal adds `num_vars + var` to its clause's sum. So a false clause sums to 0, a
critical one to less than `2 * num_vars`, and any other to more. A flip counts every sum that
it meets in `tallies`; the slots of the critical sums are the breaks, and the rest is never read.
"""

from numpy import uint16

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.occurrences import Occurrences
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params

_SLOTS = 1 << 16


def sums_fit(clauses: Clauses) -> bool:
    """Sums, and breaks with length weights of up to 8, must fit in 16 bits."""
    return 2 * clauses.num_vars * clauses.longest <= _SLOTS and 8 * clauses.max_degree < _SLOTS


@also_writes("broken", "made")
class SumCached(Occurrences):
    sums: Own[uint16]
    tallies: Own[uint16]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.sums = own(clauses.num_clauses)
        self.tallies = own(2 * clauses.num_vars * clauses.longest)

    def term(self, literal: int) -> int:
        return self.num_vars + (literal >> 1)

    def clear_variable(self, var: int) -> None:
        self.tallies[self.num_vars + var] = 0

    def count_clause(self, clause: int) -> None:
        total = 0
        for i in range(self.starts[clause], self.starts[clause + 1]):
            total += self.term(self.literals[i]) * self.truth(self.literals[i])
        self.sums[clause] = total
        self.tallies[total] = (self.tallies[total] + self.length_weight(clause)) & 0xFFFF
        if total == 0:
            self.add_false(clause)

    def break_of(self, i: int) -> int:
        count: int = self.tallies[self.term(self.candidate(i))]
        return count

    def flip(self, literal: int) -> None:
        self.prefetch_occurrences(literal >> 1)
        self.toggle(literal >> 1)
        self.prefetch_next_clause()
        term = self.term(literal)
        num_made = num_broken = 0
        for place in self.places(literal):
            clause = self.occurrences[place]
            before = self.sums[clause]
            self.sums[clause] = before + term
            self.tallies[before] = (self.tallies[before] - self.length_weight(clause)) & 0xFFFF
            if rarely(before == 0):
                self.made[num_made] = clause
                num_made += 1
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            after = self.sums[clause] - term
            self.sums[clause] = after
            self.tallies[after] = (self.tallies[after] + self.length_weight(clause)) & 0xFFFF
            if rarely(after == 0):
                self.broken[num_broken] = clause
                num_broken += 1
        self.tallies[term] = self.weight_of_made(num_made)
        self.settle(num_made, num_broken)
