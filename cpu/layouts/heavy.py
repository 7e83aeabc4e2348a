"""A list of the clauses whose weight is above 1, so that smoothing need not visit the rest."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.words import expect
from flocksat.cpu.params import Params


class HeavyList(Scores):
    """Each rule thins the list in an order of its own, which is a part of its walk."""

    num_heavy: int
    heavy: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.heavy = own((clauses.num_clauses + 1) * self.weighted)

    def note_heavier(self, clause: int, weight_before: int) -> None:
        expect(self.cells[clause] == 0)
        self.heavy[self.num_heavy] = clause
        self.num_heavy += weight_before == 1
