"""A list of improving variables, from which the best of a sample can be drawn."""

from numpy import uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART

_OUT_OF_REACH = -(1 << 62)


@also_writes("cells", "last_flip", "num_promising", "promising", "scores")
class Improving(Promising):
    """A variable is listed when a raise leaves its score above 0, and by its own flip if that
    `undoes`. One that no longer improves is dropped when a scan or a draw meets it."""

    undoes: Fixed
    is_listed: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.undoes = params.get("undo") == "yes"
        self.promising, self.is_listed = own(clauses.num_vars + 1), own(clauses.num_vars)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)
        self.is_listed[var] = 0

    def list_if_improving(self, var: int) -> None:
        self.list_if(self.scores[var] > 0, var)

    def list_if(self, is_improving: bool, var: int) -> None:
        if is_improving:
            self.promising[self.num_promising] = var
            self.num_promising += 1 - self.is_listed[var]
            self.is_listed[var] = 1

    def raise_score(self, var: int, amount: int) -> None:
        self.scores[var] = score = self.scores[var] + amount
        self.list_if(score > 0, var)

    def flip(self, literal: int) -> None:
        """With branches, unlike that of `Scores`: up to half the flips undo the one before, which
        a processor foresees."""
        var, unit = literal >> 1, 1 << self.variable_bits
        score = self.begin_flip(var)
        if self.large:
            self.prefetch_cells(var)
        for place in self.places(literal):
            clause = self.occurrences[place]
            cell = self.cells[clause]
            self.cells[clause] = (cell ^ var) + unit
            if cell == 0:
                self.remove_false(clause)
                weight = self.weights[clause]
                for i in self.clause_places(clause):
                    self.lower_score(self.literals[i] >> 1, weight)
            elif self.count_in(cell) == 1:
                self.raise_score(self.xor_in(cell), self.weights[clause])
        for place in self.places(literal ^ 1):
            clause = self.occurrences[place]
            self.cells[clause] = cell = (self.cells[clause] ^ var) - unit
            if cell == 0:
                self.add_false(clause)
                self.raise_clause(clause, self.weights[clause])
            elif self.count_in(cell) == 1:
                self.lower_score(self.xor_in(cell), self.weights[clause])
        self.end_flip(var, score)

    def begin_flip(self, var: int) -> int:
        """Gives its score, which is put out of reach of the flip's own raises."""
        self.toggle(var)
        score: int = self.scores[var]
        self.scores[var] = _OUT_OF_REACH
        return score

    def end_flip(self, var: int, old_score: int) -> None:
        self.scores[var], self.last_flip[var] = -old_score, self.flips + 1
        self.list_if((old_score < 0) & (self.undoes != 0), var)

    def scanned(self, var: int, stays: bool) -> int:
        self.is_listed[var] = stays
        return self.merit(var)

    def unlist(self, place: int) -> None:
        self.is_listed[self.promising[place]] = 0
        self.num_promising -= 1
        self.promising[place] = self.promising[self.num_promising]

    def best_of_all(self) -> int:
        best, self.num_promising = self.scan_promising(0, self.num_promising, NO_VARIABLE, 0)
        return best

    def best_of_draws(self, count: int) -> int:
        """With replacement. NO_VARIABLE if none improves, UNFINISHED if none has been met yet."""
        best, best_score, best_flip, tries = UNFINISHED + 0 * count, 0, 0, 0
        while count > 0 and tries < LIST_PART and self.num_promising > 0:
            place = self.below(self.num_promising)
            var = self.promising[place]
            score, flip = self.scores[var], self.last_flip[var]
            tries += 1
            if score > 0:
                count -= 1
                better = self.outranks(score, flip, best_score, best_flip)
                best = choose(better, var, best)
                best_score = choose(better, score, best_score)
                best_flip = choose(better, flip, best_flip)
            else:
                self.unlist(place)
        self.fuel -= self.scan_fuel * tries
        return best if self.num_promising else NO_VARIABLE
