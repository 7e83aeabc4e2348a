"""Scores over linear rows, in the place of those over clauses."""

from numpy import float64, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.linear import as_linear, partly_linear
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook, overrules
from flocksat.cpu.native.words import choose, times
from flocksat.cpu.params import Params
from flocksat.cpu.walks.maxsat.loop import WeightingLoop


@also_writes("cost", "scores")
class RowSums(WeightingLoop):
    """A row's `lack` is its bound less its sum, or for an XOR 1 if it is violated. Its penalty is
    a lack above 0 times its `slope`, without the fraction. A variable's score is the fall in the
    rows' penalties if it is flipped. Nothing is kept for a pair of variables, so memory is linear
    in the terms."""

    first_elastic: Fixed
    coefficients: Shared[int64]
    occurrence_coefficients: Shared[int64]
    bounds: Shared[int64]
    lacks: Own[int64]
    slopes: Own[float64]

    @classmethod
    def as_probe(cls, clauses: Clauses) -> Clauses:
        return partly_linear(clauses)

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(rows := as_linear(clauses), params)
        self.coefficients, self.bounds = rows.coefficients, rows.bounds
        self.occurrence_coefficients = rows.occurrence_coefficients
        self.first_elastic = rows.first_elastic
        self.lacks, self.slopes = own(rows.num_clauses), own(rows.num_clauses)
        self.cells, self.weights = own(0), own(0)

    def row_penalty(self, slope: float, lack: int) -> int:
        return int(times(slope, max(lack, 0)))

    def lack_after(self, lack: int, coefficient: int, truth: int) -> int:
        """If a literal that has this truth is flipped."""
        return choose(coefficient == 0, 1 - lack, lack + (2 * truth - 1) * coefficient)

    def charge(self, row: int, before: int, after: int) -> None:
        """The first unit that an elastic row lacks is paid for as any soft row is."""
        if row >= self.first_elastic:
            self.cost += self.soft_costs[row - self.num_hard] * (max(after, 1) - max(before, 1))

    @overrules
    def count_clause(self, clause: int) -> None:
        lack = self.bounds[clause]
        for i in self.clause_places(clause):
            if self.truth(self.literals[i]):
                lack = self.lack_after(lack, self.coefficients[i], 0)
        self.lacks[clause] = lack
        self.charge(clause, 1, lack)
        if lack > 0:
            self.add_false(clause)
        slope = self.slopes[clause]
        for i in self.clause_places(clause):
            after = self.lack_after(lack, self.coefficients[i], self.truth(self.literals[i]))
            gain = self.row_penalty(slope, lack) - self.row_penalty(slope, after)
            self.scores[self.literals[i] >> 1] += gain

    def flip_variable(self, var: int) -> None:
        literal = self.false_literal(var)
        score = self.begin_flip(var)
        for was_true in range(2):
            for place in self.places(literal ^ was_true):
                row = self.occurrences[place]
                before = self.lacks[row]
                after = self.lack_after(before, self.occurrence_coefficients[place], was_true)
                self.lacks[row] = after
                self.charge(row, before, after)
                if (before > 0) != (after > 0):
                    if after > 0:
                        self.add_false(row)
                    else:
                        self.remove_false(row)
                if self.starts[row + 1] - self.starts[row] > 1:
                    self.rescore(row, before, self.slopes[row])
        self.end_flip(var, score)

    def set_slope(self, row: int, slope: float) -> None:
        before = self.slopes[row]
        self.slopes[row] = slope
        self.rescore(row, self.lacks[row], before)

    @hook
    def rescore(self, row: int, old_lack: int, old_slope: float) -> None:
        """A term that fits in what the row has to spare, before and after, has no part in it."""
        lack, slope = self.lacks[row], self.slopes[row]
        spare, first, end = -max(lack, old_lack), self.starts[row], self.starts[row + 1]
        rise, i = self.row_penalty(slope, lack) - self.row_penalty(old_slope, old_lack), first + 0
        while i < end and self.coefficients[i] > spare:
            var = self.literals[i] >> 1
            change = rise - self.rise_if_flipped(i, lack, slope, old_lack, old_slope)
            self.scores[var] = score = self.scores[var] + change
            self.list_if((change > 0) & (score > 0), var)
            i += 1
        self.fuel -= 2 + 2 * (i - first)

    def rise_if_flipped(
        self, term: int, lack: int, slope: float, old_lack: int, old_slope: float
    ) -> int:
        coefficient, truth = self.coefficients[term], self.truth(self.literals[term])
        now = self.row_penalty(slope, self.lack_after(lack, coefficient, truth))
        return now - self.row_penalty(old_slope, self.lack_after(old_lack, coefficient, truth))

    def can_help(self, term: int) -> bool:
        """Whether a flip of its variable would lower the lack of its violated row."""
        return (self.truth(self.literals[term]) == 0) | (self.coefficients[term] == 0)

    @hook
    def best_helper(self, row: int, latest: int) -> int:
        """Of the variables whose last flip is no later than that; or NO_VARIABLE."""
        best, best_score, best_flip = NO_VARIABLE + 0 * latest, 0, 0
        for i in self.clause_places(row):
            var = self.literals[i] >> 1
            score, flip = self.scores[var], self.last_flip[var]
            is_better = (best < 0) | self.outranks(score, flip, best_score, best_flip)
            if self.can_help(i) & (flip <= latest) & is_better:
                best, best_score, best_flip = var, score, flip
        return best

    def any_helper(self, row: int) -> int:
        """The first from a random place on. A violated row always has one."""
        first, end = self.starts[row], self.starts[row + 1]
        i = first + self.below(end - first)
        while not self.can_help(i):
            i = choose(i + 1 == end, first, i + 1)
            self.fuel -= 1
        var: int = self.literals[i] >> 1
        return var
