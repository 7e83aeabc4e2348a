"""Weight transfer on clauses with cardinality and XOR rows. As in CaLFwSAT, a violated bound costs
its weight times a function of the literals that it lacks."""

from cpu.clauses import Clauses
from cpu.layouts.cells import cell_constants
from cpu.layouts.improving import Improving
from cpu.layouts.rows import Rows
from cpu.native.kernel import compose
from cpu.native.parts import also_writes, hook, overrules
from cpu.native.words import choose
from cpu.params import Params
from cpu.walker import Walker
from cpu.walks.transfer import Transfer

# A violated row looks for a donor among the neighbours of so many of its literals.
_LITERALS_ASKED = 4


@also_writes("cells", "scores")
class RowTransfer(Transfer, Improving, Rows):
    """Each literal of a row adds to its variable's score what its own flip would save there.
    A row's cell is that of a false clause, or of one with two true literals."""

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
        if if_true | if_false:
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
        self.shift_one_by_one(row, if_true, if_false, spared)

    def shift_one_by_one(self, row: int, if_true: int, if_false: int, spared: int) -> None:
        for place in self.clause_places(row):
            literal = self.literals[place]
            if literal >> 1 != spared:
                self.raise_score(literal >> 1, choose(self.truth(literal) != 0, if_true, if_false))

    def row_score(self, literal: int) -> int:
        """What rows add to the score of a variable, given its false literal."""
        total = 0
        for sign in range(2):
            for place in self.row_places(literal ^ sign):
                row = self.row_occurrences[place]
                if_true, if_false = self.savings(row, self.lack(row))
                total += self.weights[row] * choose(sign != 0, if_true, if_false)
        return total

    def flip_variable(self, var: int) -> None:
        literal = self.false_literal(var)
        self.scores[var] -= self.row_score(literal)
        self.flip(literal)
        self.flip_rows(literal)
        self.scores[var] += self.row_score(literal ^ 1)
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
