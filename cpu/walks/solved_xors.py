"""probSAT among the solutions of the XORs. One flip breaks half of all dense XORs, so a walk
that flips one variable at a time never satisfies them.

Gaussian elimination makes some variables pivots, each a sum of free ones. A step flips a free
variable, and the next steps flip the pivots that depend on it. A pivot that is to be flipped first
trades places with a random free variable. Under a tight bound that is information-set decoding.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.words import lowest_bit, single_bit, without_lowest_bit
from flocksat.cpu.params import Params
from flocksat.cpu.rows import RowClauses, with_rows
from flocksat.cpu.walks.row_probsat import RowProbSat

# Of XORs times their variables. A trade visits the whole matrix, and each walker has its own.
MOST_CELLS = 1 << 22


class Basis(NamedTuple):
    """A variable's slot is its pivot's number, or `num_pivots` plus its column's, or -1 if it is in
    no XOR. A column has a bit for each pivot that depends on it, and so have the `parities`."""

    num_pivots: int
    slots: NDArray[int32]
    columns: NDArray[int64]
    parities: NDArray[int64]


def xor_variables(rows: RowClauses) -> NDArray[int32]:
    return np.unique(rows.literals[rows.starts[rows.first_xor] :] >> 1)


def fits(rows: RowClauses) -> bool:
    return (rows.num_clauses - rows.first_xor) * len(xor_variables(rows)) <= MOST_CELLS


def _basis(clauses: Clauses) -> Basis:
    rows = with_rows(clauses)
    variables = xor_variables(rows)
    # The last bit of each row is its parity.
    matrix = np.zeros((rows.num_clauses - rows.first_xor, len(variables) + 1), np.uint8)
    for cells, start, end in zip(
        matrix, *(rows.starts[rows.first_xor + n :] for n in (0, 1)), strict=False
    ):
        cells[variables.searchsorted(rows.literals[start:end] >> 1)] = 1
        cells[-1] = ~(rows.literals[start:end] & 1).sum() & 1
    packed, pivots = np.packbits(matrix, axis=1, bitorder="little"), {}
    for number, row in enumerate(packed):
        if len(ones := np.flatnonzero(np.unpackbits(row, count=len(variables), bitorder="little"))):
            pivots[number] = column = int(ones[0])
            has_it = packed[:, column >> 3] >> (column & 7) & 1 == 1
            has_it[number] = False
            packed[has_it] ^= row
    matrix = np.unpackbits(packed[list(pivots)], axis=1, count=matrix.shape[1], bitorder="little")
    order = np.array(
        [*pivots.values(), *sorted({*range(len(variables))} - {*pivots.values()})], int
    )
    slots = np.full(rows.num_vars, -1, int32)
    slots[variables[order]] = np.arange(len(variables))
    columns = np.zeros((len(order) - len(pivots) + 1, len(pivots) // 64 * 64 + 64), np.uint8)
    columns[:, : len(pivots)] = matrix.T[[*order[len(pivots) :], -1]]
    words = np.packbits(columns, axis=1, bitorder="little").view("<i8")
    return Basis(len(pivots), slots, words[:-1].ravel(), words[-1])


class SolvedXors(RowProbSat):
    num_pivots: Fixed
    num_columns: Fixed
    column_words: Fixed
    first_slots: Shared[int32]
    first_columns: Shared[int64]
    parities: Shared[int64]
    slots: Own[int32]
    slot_owners: Own[int32]
    columns: Own[int64]
    # The pivots that must still be flipped.
    due: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        basis = clauses.derived(_basis)
        self.num_pivots, self.first_slots, self.first_columns, self.parities = basis
        self.column_words = len(basis.parities)
        self.num_columns = len(basis.columns) // self.column_words
        self.slots = own(clauses.num_vars)
        self.slot_owners = own(self.num_pivots + self.num_columns)
        self.columns, self.due = own(len(basis.columns)), own(self.column_words)

    def clear_rule(self) -> None:
        for word in range(self.column_words):
            self.due[word] = self.parities[word]

    def reset_variable(self, var: int) -> None:
        slot = self.slots[var] = self.first_slots[var]
        if slot >= 0:
            self.slot_owners[slot] = var
            first = (slot - self.num_pivots) * self.column_words
            for place in range(max(first, 0), first + self.column_words):
                self.columns[place] = self.first_columns[place]
            if self.truth(2 * var):
                self.note_flip(slot)

    def note_flip(self, slot: int) -> None:
        if slot < self.num_pivots:
            self.due[slot >> 6] ^= single_bit(slot & 63)
            return
        for word in range(self.column_words):
            self.due[word] ^= self.columns[(slot - self.num_pivots) * self.column_words + word]

    def next_literal(self) -> int:
        self.fuel -= self.column_words
        for word in range(self.column_words):
            if self.due[word] != 0:
                pivot = 64 * word + lowest_bit(self.due[word])
                self.due[word] = without_lowest_bit(self.due[word])
                return self.false_literal(self.slot_owners[pivot])
        literal = self.sampled_literal()
        if 0 <= self.slots[literal >> 1] < self.num_pivots:
            self.set_free(self.slots[literal >> 1])
        if self.slots[literal >> 1] >= 0:
            self.note_flip(self.slots[literal >> 1])
        return literal

    def depends(self, pivot: int, column: int) -> bool:
        word: int = self.columns[column * self.column_words + (pivot >> 6)]
        return word & single_bit(pivot & 63) != 0

    def set_free(self, pivot: int) -> None:
        """A pivot that depends on no variable is fixed, and stays one."""
        chosen = seen = 0
        self.fuel -= self.num_columns * (1 + (self.column_words >> 2))
        for column in range(self.num_columns):
            seen += self.depends(pivot, column)
        if seen == 0:
            return
        to_pass = self.below(seen)
        while to_pass > 0 or not self.depends(pivot, chosen):
            to_pass -= self.depends(pivot, chosen)
            chosen += 1
        self.trade(pivot, chosen)

    def trade(self, pivot: int, chosen: int) -> None:
        words = self.column_words
        for column in range(self.num_columns):
            if column != chosen and self.depends(pivot, column):
                for word in range(words):
                    self.columns[column * words + word] ^= self.columns[chosen * words + word]
                self.columns[column * words + (pivot >> 6)] |= single_bit(pivot & 63)
        slot = self.num_pivots + chosen
        freed, bound = self.slot_owners[pivot], self.slot_owners[slot]
        self.slot_owners[pivot], self.slot_owners[slot] = bound, freed
        self.slots[freed], self.slots[bound] = slot, pivot
