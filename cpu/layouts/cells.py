"""XOR caching: one word a clause holds its count of true literals and the XOR of their variables.

With one true literal the word names the critical variable, so no clause is ever scanned.
"""

from typing import Any, ClassVar, Literal

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.occurrences import Occurrences
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import hook, required_hook
from flocksat.cpu.native.words import expect, prefetch
from flocksat.cpu.params import Params

_CLAUSES_IN_CACHE = 150_000
_WORTH_UNROLLING = 24
WIDE_CELLS: dict[str, Any] = {"cell_type": "int64", "variable_bits": 32}


def cell_constants(clauses: Clauses) -> dict[str, Any]:
    """The constants of `Cells` that suit a formula."""
    constants: dict[str, Any] = {"large": clauses.num_clauses > _CLAUSES_IN_CACHE}
    if clauses.longest >= 1 << 8 or clauses.num_vars > 1 << 24:
        constants |= WIDE_CELLS
    return constants


class Cells(Occurrences):
    cell_type: ClassVar[str] = "uint32"
    variable_bits: ClassVar[int] = 24
    # The cells outgrow the cache, so prefetching pays.
    large: ClassVar[bool] = False

    cells: Own[Literal["cell_type"]]
    gained: Own[int32]
    lost: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.cells = own(clauses.num_clauses)
        self.gained = own(clauses.max_degree + 1)
        self.lost = own(clauses.max_degree + 1)

    def count_in(self, cell: int) -> int:
        return cell >> self.variable_bits

    def xor_in(self, cell: int) -> int:
        return cell & ((1 << self.variable_bits) - 1)

    def fill_cell(self, clause: int) -> int:
        cell, unit = 0, 1 << self.variable_bits
        for i in range(self.starts[clause], self.starts[clause + 1]):
            truth = self.truth(self.literals[i])
            cell = (cell ^ (self.literals[i] >> 1) * truth) + truth * unit
        self.cells[clause] = cell
        return cell

    def count_clause(self, clause: int) -> None:
        self.count_true_clause(clause)

    def count_true_clause(self, clause: int) -> None:
        cell = self.fill_cell(clause)
        if self.count_in(cell) == 0:
            self.add_false(clause)
            self.count_false(clause)
        elif self.count_in(cell) == 1:
            self.count_critical(clause, self.xor_in(cell))

    @hook
    def count_false(self, clause: int) -> None:
        """The clause is false at the start of a try."""

    @required_hook
    def count_critical(self, clause: int, var: int) -> None:
        """Only `var` satisfies the clause at the start of a try."""
        raise NotImplementedError

    def prefetch_cells(self, var: int) -> None:
        """Overlap the cache misses of a flip, which its own loops are too long to do."""
        self.prefetch_occurrences(var)
        for place in range(self.occurrence_starts[2 * var], self.occurrence_starts[2 * var + 2]):
            prefetch(self.cells, self.occurrences[place])

    def gain(self, literal: int) -> int:
        """Count a literal that became true. `gained` gets its clauses now at 1 or 2."""
        return self.recount(literal, 1, self.gained)

    def lose(self, literal: int) -> int:
        """Count a literal that became false. `lost` gets its clauses now at 0 or 1."""
        return self.recount(literal, -1, self.lost)

    def recount(self, literal: int, change: int, crossed: Own[int32]) -> int:
        start, end = self.occurrence_starts[literal], self.occurrence_starts[literal + 1]
        self.fuel -= end - start
        kept = 0
        if end - start >= _WORTH_UNROLLING:
            while start + 4 <= end:
                for i in range(4):
                    kept += self.recount_one(start + i, literal >> 1, change, crossed, kept)
                start += 4
        for place in range(start, end):
            kept += self.recount_one(place, literal >> 1, change, crossed, kept)
        return kept

    def recount_one(self, place: int, var: int, change: int, crossed: Own[int32], at: int) -> bool:
        """The clause is always written to the list, and kept only if it belongs: no branch."""
        clause = self.occurrences[place]
        cell: int = self.cells[clause]
        expect(self.count_in(cell) + change >= 0)
        self.cells[clause] = (cell ^ var) + (change << self.variable_bits)
        crossed[at] = clause
        return cell < (2 if change > 0 else 3) << self.variable_bits
