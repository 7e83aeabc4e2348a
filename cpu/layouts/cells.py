"""XOR caching: one word a clause holds its count of true literals and the XOR of their variables.

With one true literal the word names the critical variable, so no clause is ever scanned.
"""

from typing import Any, ClassVar, Literal

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.occurrences import Occurrences
from cpu.native.kernel import Own, own
from cpu.native.words import prefetch

_CLAUSES_IN_CACHE = 150_000


def cell_constants(clauses: Clauses) -> dict[str, Any]:
    """The constants of `Cells` that suit a formula."""
    constants: dict[str, Any] = {"large": clauses.num_clauses > _CLAUSES_IN_CACHE}
    if clauses.longest >= 1 << 8 or clauses.num_vars > 1 << 24:
        constants |= {"cell_type": "int64", "count_bits": 32}
    return constants


class Cells(Occurrences):
    cell_type: ClassVar[str] = "uint32"
    count_bits: ClassVar[int] = 8
    large: ClassVar[bool] = False

    cells: Own[Literal["cell_type"]]
    gained: Own[int32]
    lost: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.cells = own(clauses.num_clauses)
        self.gained = self.lost = own(clauses.max_degree + 1)

    def count_in(self, cell: int) -> int:
        return cell & ((1 << self.count_bits) - 1)

    def xor_in(self, cell: int) -> int:
        return cell >> self.count_bits

    def fill_cell(self, clause: int) -> int:
        cell = 0
        for i in range(self.starts[clause], self.starts[clause + 1]):
            truth = self.truth(self.literals[i])
            cell = (cell ^ ((self.literals[i] >> 1) * truth << self.count_bits)) + truth
        self.cells[clause] = cell
        return cell

    def prefetch_cells(self, var: int) -> None:
        """Overlap the cache misses of a flip, which its own loops are too long to do."""
        self.prefetch_occurrences(var)
        for place in range(self.occurrence_starts[2 * var], self.occurrence_starts[2 * var + 2]):
            prefetch(self.cells, self.occurrences[place])

    def gain(self, literal: int) -> int:
        """Count a literal that became true. `gained` gets its clauses now at 1 or 2."""
        tag, kept = literal >> 1 << self.count_bits, 0
        for place in self.places(literal):
            clause = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ tag) + 1
            self.gained[kept] = clause
            kept += self.count_in(cell) < 2
        return kept

    def lose(self, literal: int) -> int:
        """Count a literal that became false. `lost` gets its clauses now at 0 or 1."""
        tag, kept = literal >> 1 << self.count_bits, 0
        for place in self.places(literal):
            clause = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ tag) - 1
            self.lost[kept] = clause
            kept += self.count_in(cell) < 3
        return kept
