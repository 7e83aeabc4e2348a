"""False clauses in the order in which they became false, for BFS, DFS and unfair BFS."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import expect
from flocksat.cpu.params import Params


@also_writes("num_false")
class FalseQueue(FalseList):
    """A ring of links through the false clauses and one more node, numbered `num_clauses`."""

    newest_first: Fixed
    head_odds: Fixed
    newer: Own[int32]
    older: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.newest_first = params["select"] == "dfs"
        self.head_odds = as_odds(params["pu"] if params["select"] == "ubfs" else 1)
        self.newer = own(clauses.num_clauses + 1)
        self.older = own(clauses.num_clauses + 1)
        self.false_clauses = own(0)
        self.false_place = own(0)

    def add_false(self, clause: int) -> None:
        expect(self.num_false < self.num_clauses)
        ends = self.num_clauses
        newest = self.older[ends] if self.num_false else ends
        self.newer[newest] = self.older[ends] = clause
        self.older[clause], self.newer[clause] = newest, ends
        self.num_false += 1

    def remove_false(self, clause: int) -> None:
        expect(self.newer[self.older[clause]] == clause == self.older[self.newer[clause]])
        self.newer[self.older[clause]] = self.newer[clause]
        self.older[self.newer[clause]] = self.older[clause]
        self.num_false -= 1

    def likely_next_clause(self) -> int:
        oldest: int = self.newer[self.num_clauses]
        return oldest

    def select_false(self) -> int:
        if not self.happens(self.head_odds):
            passed_over = self.newer[self.num_clauses]
            self.remove_false(passed_over)
            self.add_false(passed_over)
        oldest: int = self.newer[self.num_clauses]
        return self.older[self.num_clauses] if self.newest_first else oldest
