"""CScoreSAT's greedy step (Cai and Su 2013), for long clauses: score and subscore together."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.walks.components.configuration import AskedNeighbours
from flocksat.cpu.walks.components.greedy import ELIGIBLE, LISTED


@also_writes("marks")
class Subscores(AskedNeighbours):
    """A subscore counts the clauses that a flip would take from one true literal to two, less
    those that it would take from two to one. The merit is score + subscore // divisor."""

    divisor: Fixed
    age_divisor: Fixed
    subscores: Own[int32]
    touched: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.divisor, self.age_divisor = params["d"], params["beta"]
        self.subscores = own(clauses.num_vars)
        self.touched = own(clauses.max_degree + 1)

    def reset_variable(self, var: int) -> None:
        false, total = self.false_literal(var), 0
        for place in self.places(false):
            total += self.count_in(self.cells[self.occurrences[place]]) == 1
        for place in self.places(false ^ 1):
            total -= self.count_in(self.cells[self.occurrences[place]]) == 2
        self.subscores[var], self.marks[var] = total, ELIGIBLE
        self.reconsider(var)

    def qualifies(self, var: int) -> bool:
        score = self.scores[var]
        has_merit: bool = (score - 1) * self.divisor + self.subscores[var] >= 0
        return has_merit & (score >= 0)

    def merit(self, var: int) -> int:
        merit: int = self.scores[var] + self.subscores[var] // self.divisor
        return merit

    def merit_at_dead_end(self, var: int) -> int:
        return self.merit(var) + self.age(var) // self.age_divisor

    def after_flip(self, var: int) -> None:
        before, false = self.subscores[var], self.false_literal(var)
        self.recount_subscores(false ^ 1, 1)
        self.recount_subscores(false, -1)
        self.subscores[var] = -before
        self.marks[var] &= LISTED
        self.reconsider(var)

    def recount_subscores(self, literal: int, change: int) -> None:
        """The literal's clauses have gained (1) or lost (-1) a true literal."""
        num_touched = 0
        for place in self.places(literal):
            clause = self.touched[num_touched] = self.occurrences[place]
            num_touched += self.count_in(self.cells[clause]) <= 2 + (change > 0)
        for i in range(num_touched):
            now = self.count_in(self.cells[self.touched[i]])
            if_false = int(now == 1) - int(now - change == 1)
            if_true = int(now - change == 2) - int(now == 2)
            for place in self.clause_places(self.touched[i]):
                other = self.literals[place]
                self.subscores[other >> 1] += choose(self.truth(other) != 0, if_true, if_false)
                self.enlist(other >> 1, self.qualifies(other >> 1), ELIGIBLE)
