"""Scores without weights, for a rule that reads them only between flips."""

from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose, expect


@also_writes("broken", "cells", "last_flip", "made", "scores")
class PlainScores(Scores):
    """The same state after each flip. No hook sees a score change, so the order is free, and one
    pass over each literal's clauses does the work of several loops whose ends are hard to guess."""

    def flip(self, literal: int) -> None:
        var, unit = literal >> 1, 1 << self.variable_bits
        expect(self.truth(literal) == 0)
        if self.large:
            self.prefetch_cells(var)
        self.toggle(var)
        score = self.scores[var]
        num_made = num_broken = 0
        for place in self.places(literal):
            clause = self.made[num_made] = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ var) + unit
            num_made += cell == 0
            self.scores[choose(self.count_in(cell) == 1, self.xor_in(cell), var)] += 1
        for place in self.places(literal ^ 1):
            clause = self.broken[num_broken] = self.occurrences[place]
            cell = self.cells[clause] = (self.cells[clause] ^ var) - unit
            num_broken += cell == 0
            self.scores[choose(self.count_in(cell) == 1, self.xor_in(cell), var)] -= 1
        for i in range(num_broken):
            self.add_false(self.broken[i])
            self.shift_clause(self.broken[i], 1)
        for i in range(num_made):
            self.remove_false(self.made[i])
            self.shift_clause(self.made[i], -1)
        # Its own score has taken the changes that belong to no other variable.
        self.scores[var], self.last_flip[var] = -score, self.flips + 1

    def shift_clause(self, clause: int, change: int) -> None:
        for place in self.clause_places(clause):
            self.scores[self.literals[place] >> 1] += change
