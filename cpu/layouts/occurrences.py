"""The base of the layouts that reach clauses through occurrence lists."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Shared
from flocksat.cpu.native.words import prefetch
from flocksat.cpu.params import Params

_PER_CACHE_LINE = 16


class Occurrences(FalseList):
    occurrence_starts: Shared[int32]
    occurrences: Shared[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.occurrence_starts, self.occurrences = clauses.occurrences()

    def places(self, literal: int) -> range:
        """Where the literal's clauses are in `occurrences`. Visiting them is paid for here."""
        start, end = self.occurrence_starts[literal], self.occurrence_starts[literal + 1]
        self.fuel -= end - start
        return range(start, end)

    def degree(self, literal: int) -> int:
        degree: int = self.occurrence_starts[literal + 1] - self.occurrence_starts[literal]
        return degree

    def prefetch_occurrences(self, var: int) -> None:
        start, end = self.occurrence_starts[2 * var], self.occurrence_starts[2 * var + 2]
        for place in range(start, end, _PER_CACHE_LINE):
            prefetch(self.occurrences, place)
