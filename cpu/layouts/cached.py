"""Counters with every variable's break kept up to date."""

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.cells import Cells
from cpu.native.kernel import Own, own
from cpu.native.words import prefetch


class XorCached(Cells):
    breaks: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.breaks = own(clauses.num_vars)

    def clear_variable(self, var: int) -> None:
        self.breaks[var] = 0

    def count_clause(self, clause: int) -> None:
        cell = self.fill_cell(clause)
        if self.count_in(cell) == 0:
            self.add_false(clause)
        elif self.count_in(cell) == 1:
            self.breaks[self.xor_in(cell)] += 1

    def break_of(self, i: int) -> int:
        prefetch(self.occurrences, self.occurrence_starts[self.candidate(i)])
        count: int = self.breaks[self.candidate(i) >> 1]
        return count

    def flip(self, literal: int) -> None:
        var = literal >> 1
        if self.large:
            self.prefetch_cells(var)
        self.toggle(var)
        num_gained, num_lost = self.gain(literal), self.lose(literal ^ 1)
        num_made = num_broken = 0
        # Where a clause has no other true variable the XOR is 0 and variable 0 gains nothing.
        for i in range(num_gained):
            cell = self.cells[self.gained[i]]
            self.breaks[self.xor_in(cell) ^ var] -= self.count_in(cell) - 1
            self.made[num_made] = self.gained[i]
            num_made += self.count_in(cell) == 1
        for i in range(num_lost):
            cell = self.cells[self.lost[i]]
            self.breaks[self.xor_in(cell)] += self.count_in(cell)
            self.broken[num_broken] = self.lost[i]
            num_broken += self.count_in(cell) == 0
        self.breaks[var] = num_made
        self.settle(num_made, num_broken)
