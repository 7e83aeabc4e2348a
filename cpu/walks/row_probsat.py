"""probSAT on clauses with cardinality and XOR rows. As in xnfSAT (Nawrocki et al. 2021), a break
is a weighted sum over the kinds of row."""

import numpy as np
from numpy import float64, int32, int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.rows import Constraints
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook, overrules
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.cpu.walks.sampling import OCTAVE, LogProbSat, largest_weight, log_factor

# Of a longer cardinality row, so many false literals in a row are the candidates.
_MOST_CANDIDATES = 16
_LARGEST_ROW_BREAK = 1 << 12
_FINE_ENOUGH = 1 << 16


def _clause_weights(clauses: Clauses, binary: int, longer: int) -> NDArray[uint8]:
    return np.where(clauses.lengths() <= 2, binary, longer).astype(uint8)


@also_writes("running_total")
class RowProbSat(LogProbSat, Constraints):
    bound_weight: Fixed
    xor_weight: Fixed
    idle_weight: Fixed
    recent_weight: Fixed
    recent_flips: Fixed
    break_odds: Shared[int64]
    chosen_literals: Own[int32]
    recent_until: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.bound_weight, self.xor_weight = params["bound_weight"], params["xor_weight"]
        self.idle_weight, self.recent_weight = params["idle_weight"], params["recent_weight"]
        self.recent_flips, self.recent_until = params["recent_flips"], own(clauses.num_vars)
        weights = params["binary_weight"], params["clause_weight"]
        self.length_weights = clauses.derived(_clause_weights, *weights)
        self.table_size = clauses.max_degree * max(weights) + _LARGEST_ROW_BREAK
        log_f = log_factor(params, 1, np.arange(self.table_size, dtype=float64))
        self.penalties = np.rint(-OCTAVE * log_f).astype(int64)
        odds = np.exp2(log_f - log_f.max()) * largest_weight(clauses)
        self.break_odds = np.maximum(odds, 1).astype(int64)
        self.chosen_literals = own(clauses.longest)

    @overrules
    def count_clause(self, clause: int) -> None:
        if clause < self.first_bound:
            self.count_true_clause(clause)
        else:
            self.count_row(clause)

    def sampled_literal(self) -> int:
        size = self.gather(self.select_false())
        self.measure_all(size)
        return self.candidate(self.pick(size))

    @hook
    def next_literal(self) -> int:
        return self.sampled_literal()

    def step(self) -> bool:
        literal = self.next_literal()
        self.flip(literal)
        self.flip_rows(literal)
        self.recent_until[literal >> 1] = self.flips + 1 + self.recent_flips
        return True

    def gather(self, row: int) -> int:
        """The literals whose flip would bring it nearer to holding. Gives their number."""
        first = self.starts[row]
        length: int = self.starts[row + 1] - first
        self.fuel -= length
        if not self.first_bound <= row < self.first_xor:
            for i in range(length):
                self.chosen_literals[i] = self.false_literal(self.literals[first + i] >> 1)
            return length
        size, place = 0, self.below(length)
        for _ in range(length):
            literal = self.chosen_literals[size] = self.literals[first + place]
            size += 1 - self.truth(literal)
            place = place + 1 if place + 1 < length else 0
            if size == _MOST_CANDIDATES:
                break
        return size

    @overrules
    def candidate(self, i: int) -> int:
        literal: int = self.chosen_literals[i]
        return literal

    def pick(self, size: int) -> int:
        """By one table, unless every candidate is beyond its range."""
        total = 0
        for i in range(size):
            total += self.break_odds[self.whole_break(i)]
            self.running_total[i] = total
        if rarely(total < size * _FINE_ENOUGH):
            return self.sample_by_penalty(size, self.list_penalties(size))
        return self.sample(size, total)

    def penalty_of(self, i: int) -> int:
        penalty: int = self.penalties[self.whole_break(i)]
        return penalty

    def whole_break(self, i: int) -> int:
        literal = self.candidate(i)
        is_recent = self.flips < self.recent_until[literal >> 1]
        total = self.break_of(i) + self.row_break(literal) + self.recent_weight * is_recent
        whole: int = min(total, self.table_size - 1)
        return whole

    def row_break(self, literal: int) -> int:
        total = helped = 0
        first, end = self.row_starts[literal & ~1], self.row_starts[(literal | 1) + 1]
        self.fuel -= end - first
        for place in range(first, end):
            row = self.row_occurrences[place]
            lack = self.lack(row)
            if row >= self.first_xor:
                total += self.xor_weight * (1 - lack)
                helped |= lack
            elif self.row_starts[literal] <= place < self.row_starts[literal + 1]:
                helped |= lack > 0
            else:
                total += self.bound_weight * self.cost_step(lack + 1)
        return total + self.idle_weight * (1 - helped)
