"""Every variable's score, make minus break, over weighted clauses, with XOR caching."""

from typing import ClassVar

from numpy import int32, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cells import Cells
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect
from flocksat.cpu.params import Params


@also_writes("broken", "made")
class Scores(Cells):
    """Rules watch scores by overriding `raise_score`, `lower_score` and `negate_score`.

    Within a flip every raise comes before every lowering, and an amount may be 0.
    """

    weighted: ClassVar[bool] = False
    keeps_make: ClassVar[bool] = False

    scores: Own[int64]
    weights: Own[int32]
    makes: Own[int32]
    last_flip: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.scores = own(clauses.num_vars)
        self.last_flip = own(clauses.num_vars)
        self.weights = own(clauses.num_clauses * self.weighted)
        self.makes = own(clauses.num_vars * self.keeps_make)

    def weight(self, clause: int) -> int:
        return self.weights[clause] if self.weighted else 1

    def age(self, var: int) -> int:
        """Steps since the variable's last flip: 1 for the flip just made."""
        age: int = self.flips + 1 - self.last_flip[var]
        return age

    def clause_places(self, clause: int) -> range:
        start, end = self.clause_start(clause), self.clause_start(clause + 1)
        self.fuel -= end - start
        return range(start, end)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)

    def clear_score(self, var: int) -> None:
        self.scores[var] = 0
        self.last_flip[var] = self.flips
        if self.keeps_make:
            self.makes[var] = 0

    def count_false(self, clause: int) -> None:
        for i in self.clause_places(clause):
            self.scores[self.literals[i] >> 1] += self.weight(clause)
            self.add_make(self.literals[i] >> 1, 1)

    def count_critical(self, clause: int, var: int) -> None:
        self.scores[var] -= self.weight(clause)

    @hook
    def add_make(self, var: int, change: int) -> None:
        if self.keeps_make:
            self.makes[var] += change

    @hook
    def note_satisfied(self, clause: int, weight: int, literal: int) -> None:
        """A flip has satisfied a false clause. Called for each of its literals."""

    @hook
    def raise_score(self, var: int, amount: int) -> None:
        self.scores[var] += amount

    def raise_clause(self, clause: int, amount: int) -> None:
        """A false clause has become heavier."""
        for place in self.clause_places(clause):
            self.raise_score(self.literals[place] >> 1, amount)

    @hook
    def lower_score(self, var: int, amount: int) -> None:
        self.scores[var] -= amount

    @hook
    def negate_score(self, var: int) -> None:
        self.scores[var] = -self.scores[var]

    def flip(self, literal: int) -> None:
        var = literal >> 1
        expect(self.truth(literal) == 0)
        if self.large:
            self.prefetch_cells(var)
        self.toggle(var)
        num_gained, num_lost = self.recount_flip(literal)
        self.fuel -= 2 * (num_gained + num_lost)
        num_made = self.relieve_critical(var, num_gained)
        num_broken = self.collect_broken(num_lost)
        for i in range(num_broken):
            self.add_false(self.broken[i])
            weight = self.weight(self.broken[i])
            for place in self.clause_places(self.broken[i]):
                other = self.literals[place] >> 1
                self.raise_score(other, choose(other == var, 0, weight))
                self.add_make(other, 1)
        for i in range(num_lost):
            cell = self.cells[self.lost[i]]
            # The count is 0 or 1, so the product charges only a clause that is now critical.
            # A false clause's XOR is 0, and variable 0 is then lowered by nothing.
            expect(self.count_in(cell) <= 1)
            self.lower_score(self.xor_in(cell), self.weight(self.lost[i]) * self.count_in(cell))
        for i in range(num_made):
            self.remove_false(self.made[i])
            weight = self.weight(self.made[i])
            for place in self.clause_places(self.made[i]):
                other = self.literals[place] >> 1
                self.lower_score(other, choose(other == var, 0, weight))
                self.add_make(other, -1)
                self.note_satisfied(self.made[i], weight, self.literals[place])
        self.last_flip[var] = self.flips + 1
        self.negate_score(var)

    @hook
    def recount_flip(self, literal: int) -> tuple[int, int]:
        """Fill `gained` and `lost`, and give their sizes."""
        return self.gain(literal), self.lose(literal ^ 1)

    def relieve_critical(self, var: int, num_gained: int) -> int:
        """Raise the variables that `var` has joined in a clause, and fill `made`."""
        num_made = 0
        for i in range(num_gained):
            clause = self.gained[i]
            others = self.count_in(self.cells[clause]) - 1
            expect((others == 0) | (others == 1))  # with 0, variable 0 is raised by nothing
            self.raise_score(self.xor_in(self.cells[clause]) ^ var, self.weight(clause) * others)
            self.made[num_made] = clause
            num_made += 1 - others
        return num_made

    def collect_broken(self, num_lost: int) -> int:
        num_broken = 0
        for i in range(num_lost):
            self.broken[num_broken] = self.lost[i]
            num_broken += self.cells[self.lost[i]] == 0
        return num_broken

    def any_in_a_false_clause(self) -> int:
        return self.candidate(self.below(self.focus())) >> 1

    def flip_variable(self, var: int) -> None:
        self.flip(self.false_literal(var))
