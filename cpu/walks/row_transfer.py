"""Weight transfer on clauses with cardinality and XOR rows. As in CaLFwSAT, a violated bound costs
its weight times a function of the literals that it lacks."""

import numpy as np
from numpy import int32, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.layouts.improving import Improving
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.layouts.rows import COSTS, GREATEST_LACK, Constraints
from flocksat.cpu.native.kernel import Fixed, Shared, compose
from flocksat.cpu.native.parts import also_writes, hook, overrules
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.rows import with_rows
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.transfer import Transfer

# A violated row looks for a donor among the neighbours of so many of its literals.
_LITERALS_ASKED = 4
# A lack at which no flip saves or costs anything.
_NO_LACK = -(1 << 40)
_NOTHING = np.zeros(1, int32)


@also_writes("cells", "lacks")
class RowTransfer(Transfer, Improving, Constraints):
    """Each row adds to a variable's score what that one's flip would save there. A row's cell is
    that of a false clause, or of one with two true literals.

    A flip changes all copies of a repeated literal at once. Scored one by one, they would make a
    flip and its undoing both look like gains. So rows with repeats are kept as terms.
    """

    has_repeats: Fixed
    cost_totals: Shared[int64]
    copies: Shared[int32]
    term_starts: Shared[int32]
    term_literals: Shared[int32]
    term_copies: Shared[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        rows = with_rows(clauses)
        self.has_repeats, self.cost_totals = rows.has_repeats, COSTS[params["violation"]]
        arrays = (rows.copies, *rows.terms) if rows.has_repeats else (_NOTHING,) * 4
        self.copies, self.term_starts, self.term_literals, self.term_copies = arrays

    def downhill_or_sideways(self) -> int:
        """A sideways step takes any variable of a violated row. Two XORs that share a variable
        would otherwise pass their weight back and forth for ever, and it alone would flip."""
        var = self.best_promising()
        if var == NO_VARIABLE and self.sideways_odds and self.happens(self.sideways_odds):
            return self.any_in_a_false_clause()
        return var

    @overrules
    def count_clause(self, clause: int) -> None:
        if clause < self.first_bound:
            self.count_true_clause(clause)
        else:
            self.count_row(clause)

    def savings(self, row: int, lack: int) -> tuple[int, int]:
        """For each unit of weight: by a true literal's flip, and by a false one's."""
        if row >= self.first_xor:
            return 2 * lack - 1, 2 * lack - 1
        return -self.cost_step(lack + 1), self.cost_step(lack)

    def mark_cell(self, row: int) -> None:
        self.cells[row] = choose(self.lack(row) > 0, 0, 2 << self.variable_bits)

    def note_counted(self, row: int) -> None:
        self.mark_cell(row)
        self.shift_weight(row, self.weights[row])

    def shift_weight(self, row: int, change: int) -> None:
        if_true, if_false = self.savings(row, self.lack(row))
        if self.has_repeats and row < self.first_xor:
            self.shift_terms(row, change, _NO_LACK, -1)
        elif if_true | if_false:
            self.shift_scores(row, if_true * change, if_false * change, -1)

    def note_lack(self, row: int, before: int, var: int) -> None:
        old_true, old_false = self.savings(row, before)
        new_true, new_false = self.savings(row, self.lack(row))
        self.mark_cell(row)
        if (new_true - old_true) | (new_false - old_false):
            weight = self.weights[row]
            self.shift_scores(
                row, (new_true - old_true) * weight, (new_false - old_false) * weight, var
            )

    @hook
    def shift_scores(self, row: int, if_true: int, if_false: int, spared: int) -> None:
        for place in self.clause_places(row):
            literal = self.literals[place]
            if literal >> 1 != spared:
                self.raise_score(literal >> 1, choose(self.truth(literal) != 0, if_true, if_false))

    def cost(self, lack: int) -> int:
        beyond = max(lack - GREATEST_LACK, 0)
        total: int = self.cost_totals[max(lack - beyond, 0)] + beyond * self.cost_step(lack)
        return total

    def saving(self, lack: int, copies: int, is_true: int) -> int:
        """For each unit of a bound's weight, by the flip of a literal that it has so often."""
        return self.cost(lack) - self.cost(lack + choose(is_true != 0, copies, -copies))

    def shift_terms(self, row: int, weight: int, before: int, spared: int) -> None:
        """Scores gain that weight's savings at the bound's lack, less those at the lack before."""
        lack, place = self.lack(row), row - self.first_bound
        self.fuel -= self.term_starts[place + 1] - self.term_starts[place]
        for term in range(self.term_starts[place], self.term_starts[place + 1]):
            literal, copies = self.term_literals[term], self.term_copies[term]
            is_true = self.truth(literal)
            change = self.saving(lack, copies, is_true) - self.saving(before, copies, is_true)
            if change != 0 and literal >> 1 != spared:
                self.raise_score(literal >> 1, change * weight)

    def flip_terms(self, literal: int) -> None:
        """As `flip_rows`, with all copies at once."""
        for sign in range(2):
            place, end = self.row_starts[literal ^ sign], self.row_starts[(literal ^ sign) + 1]
            while place < end:
                row, copies = self.row_occurrences[place], self.copies[place]
                before, weight = self.lack(row), self.weights[row]
                after = before + (2 * sign - 1) * copies if row < self.first_xor else before ^ 1
                self.lacks[row - self.first_bound] = after
                if before <= 0 < after:
                    self.add_false(row)
                elif after <= 0 < before:
                    self.remove_false(row)
                if row < self.first_xor:
                    self.mark_cell(row)
                    self.shift_terms(row, weight, before, literal >> 1)
                else:
                    self.note_lack(row, before, literal >> 1)
                place += copies

    def flip_variable(self, var: int) -> None:
        literal = self.false_literal(var)
        self.flip(literal)  # Scores are exact, so it is right that this negates the variable's own.
        if self.has_repeats:
            self.flip_terms(literal)
        else:
            self.flip_rows(literal)
        self.list_if_improving(var)

    def heaviest_neighbour(self, clause: int) -> int:
        best, first = -1, self.starts[clause]
        length = self.starts[clause + 1] - first
        if clause < self.first_bound:
            neighbour, weight = self.heaviest_satisfied(clause)
            best = choose(weight < 0, -1, self.rank(neighbour, weight))
            for i in range(length):
                best = max(best, self.best_row_rank(self.literals[first + i]))
        else:
            for _ in range(_LITERALS_ASKED):
                literal = self.false_literal(self.literals[first + self.below(length)] >> 1)
                best = max(best, max(self.scan_ranks(literal), self.best_row_rank(literal)))
        return best & 0xFFFFFFFF if best >> 32 >= self.lightest_donor else -1

    def best_row_rank(self, literal: int) -> int:
        top = -1
        for place in self.row_places(literal):
            top = max(top, self.rank_if_satisfied(self.row_occurrences[place]))
        return top

    def hand_over(self, donor: int, taker: int, gift: int) -> None:
        if donor < self.first_bound:
            self.relieve_donor(donor, gift)
        else:
            self.shift_weight(donor, -gift)
        if taker < self.first_bound:
            self.raise_clause(taker, gift)
        else:
            self.shift_weight(taker, gift)


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    return compose(RowTransfer, weighted=True, **cell_constants(clauses))
