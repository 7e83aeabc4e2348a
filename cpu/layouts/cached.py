"""Counters with every variable's break kept up to date."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cells import Cells
from flocksat.cpu.layouts.counters import Counters
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import expect, prefetch
from flocksat.cpu.params import Params


@also_writes("broken", "made")
class XorCached(Cells):
    breaks: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.breaks = own(clauses.num_vars)

    def clear_variable(self, var: int) -> None:
        self.breaks[var] = 0

    def count_critical(self, clause: int, var: int) -> None:
        self.breaks[var] += self.length_weight(clause)

    def break_of(self, i: int) -> int:
        prefetch(self.occurrences, self.occurrence_starts[self.candidate(i)])
        count: int = self.breaks[self.candidate(i) >> 1]
        return count

    def flip(self, literal: int) -> None:
        var = literal >> 1
        expect(self.truth(literal) == 0 and self.breaks[var] >= 0)
        if self.large:
            self.prefetch_cells(var)
        self.toggle(var)
        self.prefetch_next_clause()
        num_gained, num_lost = self.gain(literal), self.lose(literal ^ 1)
        num_made = num_broken = 0
        # Where a clause has no other true variable the XOR is 0 and variable 0 gains nothing.
        for i in range(num_gained):
            cell = self.cells[self.gained[i]]
            weight = self.length_weight(self.gained[i])
            self.breaks[self.xor_in(cell) ^ var] -= (self.count_in(cell) - 1) * weight
            self.made[num_made] = self.gained[i]
            num_made += self.count_in(cell) == 1
        for i in range(num_lost):
            cell = self.cells[self.lost[i]]
            expect(self.count_in(cell) <= 1)
            self.breaks[self.xor_in(cell)] += self.count_in(cell) * self.length_weight(self.lost[i])
            self.broken[num_broken] = self.lost[i]
            num_broken += self.count_in(cell) == 0
        self.breaks[var] = self.weight_of_made(num_made)
        self.settle(num_made, num_broken)


@also_writes("breaks", "cells")
class XorCachedByBranches(XorCached):
    """The same walk. Where most of a variable's clauses are alike, as in a circuit's, a processor
    foresees the branches, and they cost less than the lists."""

    def flip(self, literal: int) -> None:
        var, unit, own_break = literal >> 1, 1 << self.variable_bits, 0
        self.toggle(var)
        for place in self.places(literal):
            clause = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ var) + unit
            if cell == 0:
                self.remove_false(clause)
                own_break += self.length_weight(clause)
            elif self.count_in(cell) == 1:
                self.breaks[self.xor_in(cell)] -= self.length_weight(clause)
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            self.cells[clause] = cell = (self.cells[clause] ^ var) - unit
            if cell == 0:
                self.add_false(clause)
            elif self.count_in(cell) == 1:
                self.breaks[self.xor_in(cell)] += self.length_weight(clause)
        self.breaks[var] = own_break

    def break_of(self, i: int) -> int:
        count: int = self.breaks[self.candidate(i) >> 1]
        return count


@also_writes("broken", "made", "true_count")
class ScanCached(Counters):
    """The classic scheme: when a clause falls to one true literal, a scan finds which."""

    breaks: Own[int32]
    critical: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.breaks, self.critical = own(clauses.num_vars), own(clauses.num_clauses)

    def clear_variable(self, var: int) -> None:
        self.breaks[var] = 0

    def note_critical(self, clause: int) -> None:
        i = start = self.clause_start(clause)
        while not self.truth(self.literals[i]):
            i += 1
        self.fuel -= i - start
        self.critical[clause] = self.literals[i] >> 1
        self.breaks[self.critical[clause]] += self.length_weight(clause)

    def break_of(self, i: int) -> int:
        count: int = self.breaks[self.candidate(i) >> 1]
        return count

    def flip(self, literal: int) -> None:
        self.toggle(literal >> 1)
        num_made = num_broken = 0
        for place in self.places(literal):
            clause = self.occurrences[place]
            self.true_count[clause] += 1
            if self.true_count[clause] == 2:
                self.breaks[self.critical[clause]] -= self.length_weight(clause)
            elif self.true_count[clause] == 1:
                self.critical[clause] = literal >> 1
                self.made[num_made] = clause
                num_made += 1
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            self.true_count[clause] -= 1
            if self.true_count[clause] == 1:
                self.note_critical(clause)
            elif self.true_count[clause] == 0:
                self.broken[num_broken] = clause
                num_broken += 1
        self.breaks[literal >> 1] = self.weight_of_made(num_made)
        self.settle(num_made, num_broken)
