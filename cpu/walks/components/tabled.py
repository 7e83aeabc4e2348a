"""Configuration checking for few variables in few clauses each, where a flip's time goes to the
ends of its short loops. It has fewer of them."""

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.native.blueprint import aligned_zeros, round_up
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.vectors import BLOCK_WORDS, block_words, load_block, store_block
from flocksat.cpu.native.words import choose, expect, single_bit
from flocksat.cpu.params import Params
from flocksat.cpu.walks.components.configuration import Aspiring, neighbour_sets

MOST_VARIABLES = 4096
# An eligible variable's merit has this bit, which is above any score.
_ELIGIBLE_BIT = 62


def _neighbour_rows(clauses: Clauses, row_words: int) -> NDArray[int64]:
    starts, words, masks = neighbour_sets(clauses)
    rows = aligned_zeros(clauses.num_vars * row_words, int64)
    rows[np.repeat(np.arange(clauses.num_vars), np.diff(starts)) * row_words + words] = masks
    return rows


@also_writes("broken", "cells", "last_flip", "made", "marks", "num_promising", "scores")
class TabledNeighbours(Aspiring):
    """Each variable has a row of bits for its neighbours. The shortlist holds every improving
    variable, and is never so long that it needs a shelf."""

    row_words: Fixed
    neighbour_rows: Shared[int64]
    eligible_bits: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.row_words = round_up(clauses.num_vars, 64 * BLOCK_WORDS) // 64
        self.neighbour_rows = clauses.derived(_neighbour_rows, self.row_words)
        self.eligible_bits = own(self.row_words)

    def reset_variable(self, var: int) -> None:
        self.marks[var], self.eligible_bits[var >> 6] = 0, -1
        self.reconsider(var)

    def eligibility(self, var: int) -> int:
        bit: int = self.eligible_bits[var >> 6] >> (var & 63) & 1
        return bit

    def scanned(self, var: int, stays: bool) -> int:
        self.marks[var] = stays
        return choose(stays, self.scores[var] | self.eligibility(var) << _ELIGIBLE_BIT, 0)

    def greedy_variable(self) -> int:
        best, self.num_promising = self.scan_promising(0, self.num_promising, NO_VARIABLE, 0)
        if best == NO_VARIABLE or self.eligibility(best):
            return best
        aspires = self.aspiration != 0 and self.is_above_mean_weight(self.scores[best])
        return choose(aspires, best, NO_VARIABLE)

    def flip(self, literal: int) -> None:
        """As in `PlainScores`, with weights. The variable's own score is put right at the end."""
        var, unit = literal >> 1, 1 << self.variable_bits
        expect(self.truth(literal) == 0)
        self.toggle(var)
        score = self.scores[var]
        num_made = num_broken = 0
        for place in self.places(literal ^ 1):
            clause = self.broken[num_broken] = self.occurrences[place]
            cell = self.cells[clause] = (self.cells[clause] ^ var) - unit
            num_broken += cell == 0
            self.scores[self.named_in(cell)] -= self.weight_if_critical(clause, cell)
        for place in self.places(literal):
            clause = self.made[num_made] = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ var) + unit
            num_made += cell == 0
            self.shift_score(self.named_in(cell), self.weight_if_critical(clause, cell))
        for i in range(num_made):
            self.remove_false(self.made[i])
            weight = self.weight(self.made[i])
            for place in self.clause_places(self.made[i]):
                self.scores[self.literals[place] >> 1] -= weight
        for i in range(num_broken):
            self.add_false(self.broken[i])
            self.raise_clause(self.broken[i], self.weight(self.broken[i]))
        self.scores[var], self.last_flip[var] = -score, self.flips + 1

    def named_in(self, cell: int) -> int:
        """The critical variable. If there is none any will do, and the same each time is slow."""
        return min(self.xor_in(cell), self.num_vars - 1)

    def weight_if_critical(self, clause: int, cell: int) -> int:
        return choose(self.count_in(cell) == 1, self.weight(clause), 0)

    def after_flip(self, var: int) -> None:
        for word in range(0, self.row_words, block_words()):
            told = load_block(self.neighbour_rows, var * self.row_words + word)
            store_block(self.eligible_bits, word, load_block(self.eligible_bits, word) | told)
        self.eligible_bits[var >> 6] &= ~single_bit(var & 63)
        self.reconsider(var)
