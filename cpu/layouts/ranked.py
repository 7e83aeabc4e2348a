"""Unweighted scores kept in order, so that the best of all variables is found without a scan."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose, expect
from flocksat.cpu.params import Params


@also_writes("scores")
class Buckets(Scores):
    """`order` is sorted by score. A score changes by 1 at a time, which is one swap."""

    zero_bucket: Fixed
    order: Own[int32]
    order_place: Own[int32]
    bucket_starts: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        # Halfway through a flip, a score may be out by a literal's degree.
        self.zero_bucket = 2 * clauses.max_degree
        self.order = own(clauses.num_vars)
        self.order_place = own(clauses.num_vars)
        self.bucket_starts = own(2 * self.zero_bucket + 2)

    def clear_layout(self) -> None:
        for bucket in range(2 * self.zero_bucket + 2):
            self.bucket_starts[bucket] = self.num_vars * (bucket > self.zero_bucket)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)
        if self.flips == 0:
            self.order[var] = self.order_place[var] = var

    def reset_variable(self, var: int) -> None:
        self.reorder(var, 0, self.scores[var])

    def swap_into(self, var: int, place: int) -> None:
        other, vacated = self.order[place], self.order_place[var]
        self.order[vacated], self.order_place[other] = other, vacated
        self.order[place], self.order_place[var] = var, place

    def move_up(self, var: int, score: int) -> None:
        self.bucket_starts[self.zero_bucket + score + 1] -= 1
        self.swap_into(var, self.bucket_starts[self.zero_bucket + score + 1])

    def move_down(self, var: int, score: int) -> None:
        self.swap_into(var, self.bucket_starts[self.zero_bucket + score])
        self.bucket_starts[self.zero_bucket + score] += 1

    def reorder(self, var: int, before: int, after: int) -> None:
        for score in range(before, after):
            self.move_up(var, score)
        for score in range(before, after, -1):
            self.move_down(var, score)

    def raise_score(self, var: int, amount: int) -> None:
        if amount:
            expect(amount == 1)
            self.move_up(var, self.scores[var])
            self.scores[var] += 1

    def lower_score(self, var: int, amount: int) -> None:
        if amount:
            expect(amount == 1)
            self.move_down(var, self.scores[var])
            self.scores[var] -= 1

    def negate_score(self, var: int) -> None:
        self.reorder(var, self.scores[var], -self.scores[var])
        self.scores[var] = -self.scores[var]

    def best_start(self) -> int:
        """The variables of highest score are `order[best_start():]`."""
        start: int = self.bucket_starts[
            self.zero_bucket + self.scores[self.order[self.num_vars - 1]]
        ]
        return start


@also_writes("scores")
class Tournament(Scores):
    """A binary tree whose root is the variable of highest score, the oldest among equals.
    Node i has children 2i and 2i + 1, and variable v is leaf `num_vars + v`."""

    winners: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.winners = own(2 * clauses.num_vars)

    def reset_variable(self, var: int) -> None:
        # Children come before their parents when nodes are filled from the last.
        for node in range(2 * (self.num_vars - var) - 1, 2 * (self.num_vars - var) - 3, -1):
            if node >= self.num_vars:
                self.winners[node] = node - self.num_vars
            elif node:
                self.replay(node)

    def beats(self, var: int, other: int) -> bool:
        lead = self.scores[var] - self.scores[other]
        older: bool = self.last_flip[var] < self.last_flip[other]
        return bool(lead + older > 0)

    def replay(self, node: int) -> None:
        left, right = self.winners[2 * node], self.winners[2 * node + 1]
        self.winners[node] = choose(self.beats(right, left), right, left)

    def promote(self, var: int) -> None:
        node = (self.num_vars + var) >> 1
        while node and (self.winners[node] == var or self.beats(var, self.winners[node])):
            self.winners[node] = var
            node >>= 1

    def demote(self, var: int) -> None:
        node = (self.num_vars + var) >> 1
        while node and self.winners[node] == var:
            self.replay(node)
            node >>= 1

    def raise_score(self, var: int, amount: int) -> None:
        if amount:
            expect(amount == 1)
            self.scores[var] += 1
            self.promote(var)

    def lower_score(self, var: int, amount: int) -> None:
        if amount:
            expect(amount == 1)
            self.scores[var] -= 1
            self.demote(var)

    def negate_score(self, var: int) -> None:
        """The variable has also just become the youngest."""
        self.scores[var] = -self.scores[var]
        self.demote(var)
        self.promote(var)
