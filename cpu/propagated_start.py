"""A start by unit propagation: variables get random values in a random order, and each value is
followed by what it implies. Where that ends in a conflict, the other value is taken. If that
fails too, its conflicts are left to the walk."""

from typing import Any

import numpy as np
from numpy import int32, int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import CERTAIN
from flocksat.cpu.native.kernel import Fixed, Own, Shared, helper, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect, multiply_high, wrapping_add
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_DRAW_FUEL = 4
_LONGEST_STRIDE, _VISITS_AT_ONCE, _USUAL_DEGREE = 32, 256, 4
# A warp would shift a narrow integer out, where a product with this is wide.
_HIGH_UNIT, _LOW_HALF = 1 << 32, 0xFFFFFFFF


def _clause_sums(clauses: Clauses) -> NDArray[int64]:
    return np.add.reduceat(_term(clauses.literals.astype(int64)), clauses.starts[:-1])


@helper
def _term(literal: Any) -> Any:
    """In a sum of these, the low half counts the literals. If that is 1, the high half is it."""
    return literal * _HIGH_UNIT + 1


@helper
def last_literal(clause_sum: int, lost_sum: int) -> int:
    """The one that a clause has not lost, or -1 if it has more or fewer."""
    rest = wrapping_add(clause_sum, -lost_sum)
    return choose(rest & _LOW_HALF == 1, rest >> 32, -1)


@also_writes("stream", "values", "num_false", "set_up_done")
class PropagatedStart(Walker):
    """`settled` lists the true literals in order: those from `last_choice` on are the last
    decision's, and those from `followed` on have yet to be propagated. `shuffled` has the literals
    that are drawn; the rest of it is XORed onto `var_order`, so that zeros need no setting up."""

    holder_starts: Shared[int32]
    holders: Shared[int32]
    clause_sums: Shared[int64]
    var_order: Shared[int32]
    true_odds: Shared[int64]
    has_odds: Fixed
    num_lots: Fixed
    num_leading: Fixed
    num_drawn: int
    num_decided: int
    stride: int
    num_settled: int
    followed: int
    last_choice: int
    may_regret: int
    has_clashed: int
    is_flawed: int
    to_wipe: int
    to_visit: Own[int64]
    shuffled: Own[int32]
    settled: Own[int32]
    is_settled: Own[uint8]
    lost_sums: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.holder_starts, self.holders = clauses.occurrences()
        self.clause_sums = clauses.derived(_clause_sums)
        every = np.arange(clauses.num_vars, dtype=int32)
        self.var_order, self.num_leading = lots = params.lots or (every, 0)
        if params.odds is not None:
            self.has_odds, self.true_odds = True, np.rint(params.odds * CERTAIN).astype(int64)
        self.to_visit = own(_VISITS_AT_ONCE + _USUAL_DEGREE + clauses.max_degree)
        self.num_lots = len(lots[0])
        self.shuffled, self.settled = own(self.num_lots), own(clauses.num_vars + 1)
        self.is_settled, self.lost_sums = own(2 * clauses.num_vars), own(clauses.num_clauses)

    def has_a_start(self) -> bool:
        return self.has_propagated()

    def has_propagated(self) -> bool:
        if self.set_up_done > 0:
            return True
        if self.flips == 0 and self.stream == 0:  # apart from the walk's own numbers
            self.stream = self.scramble(self.scramble(~self.seed))
        while self.fuel > 0:
            if self.to_wipe > 0:
                self.wipe_item()
            elif self.has_clashed and self.may_regret:
                self.take_back_literal()
            elif self.followed < self.num_settled:
                self.follow_literals()
            elif self.num_settled < self.num_vars:
                self.decide_next()
            elif self.is_flawed:
                return True
            else:
                self.take_model()
                return False
        return False

    def take_model(self) -> None:
        """The walk ends here, so its layout need not be built."""
        self.forget_low()
        self.draw_assignment()
        self.num_false, self.set_up_done = 0, 2 * self.num_vars + self.num_clauses + 1
        self.keep_low()

    def draw_assignment(self) -> None:
        self.take_propagated()

    def take_propagated(self) -> None:
        expect(self.num_settled == self.num_vars)
        for word in range(self.num_words):
            bits = 0
            for place in range(min(32, self.num_vars - 32 * word)):
                bits |= self.is_settled[64 * word + 2 * place] << place
            self.values[word] = bits
        self.to_wipe = max(2 * self.num_vars, max(self.num_clauses, self.num_lots))
        self.num_settled = self.followed = self.may_regret = self.is_flawed = 0

    @hook
    def wipe_item(self) -> None:
        self.wipe_propagation()

    def wipe_propagation(self) -> None:
        self.to_wipe -= 1
        self.fuel -= 1
        self.is_settled[min(self.to_wipe, 2 * self.num_vars - 1)] = 0
        self.lost_sums[min(self.to_wipe, self.num_clauses - 1)] = 0
        self.shuffled[min(self.to_wipe, self.num_lots - 1)] = 0
        self.num_drawn = self.num_decided = 0

    def decide_next(self) -> None:
        """Several at once, which is faster. Without a conflict that ends as one by one would."""
        self.stride = min(self.stride + 1, _LONGEST_STRIDE)
        end = min(self.num_decided + self.stride, self.num_lots)
        while self.num_drawn < end:
            self.draw_literal()
        self.last_choice, self.may_regret = self.num_settled, 1
        for place in range(self.num_decided, end):
            self.require_true(self.shuffled[place])
        self.stride, self.num_decided, self.has_clashed = end - self.num_decided, end, 0
        self.fuel -= _DRAW_FUEL * self.stride

    def draw_literal(self) -> None:
        """One step of Fisher and Yates's shuffle, among the leading lots while there are any."""
        here, chance = self.num_drawn, self.random_word()
        end = choose(here < self.num_leading, self.num_leading, self.num_lots)
        there = here + multiply_high(chance, end - here)
        var = self.var_order[there] ^ self.shuffled[there]
        self.shuffled[there] = self.var_order[there] ^ self.var_order[here] ^ self.shuffled[here]
        self.shuffled[here] = 2 * var + (~self.start_word(var >> 5, chance) >> (var & 31) & 1)
        if self.has_odds:
            self.shuffled[here] = 2 * var + (chance & _LOW_HALF >= self.true_odds[var])
        self.num_drawn += 1

    def require_true(self, literal: int) -> None:
        """Without a branch, which could not be foreseen."""
        is_false = self.is_settled[literal ^ 1]
        self.settled[self.num_settled] = literal
        self.num_settled += (self.is_settled[literal] | is_false) ^ 1
        self.is_settled[literal] = is_false ^ 1
        self.has_clashed |= is_false

    def follow_literals(self) -> None:
        """Their clauses are listed first, so that no branch depends on a list's length."""
        size, last = 0, min(self.num_settled, self.followed + _VISITS_AT_ONCE)
        while self.followed < last and size < _VISITS_AT_ONCE:
            false = self.settled[self.followed] ^ 1
            self.followed += 1
            first, end = self.holder_starts[false], self.holder_starts[false + 1]
            for i in range(_USUAL_DEGREE):
                self.to_visit[size + i] = (first + i) * _HIGH_UNIT | false
            for i in range(_USUAL_DEGREE, end - first):
                self.to_visit[size + i] = (first + i) * _HIGH_UNIT | false
            size += end - first
        self.fuel -= size + 1
        for i in range(size):
            clause, false = self.holders[self.to_visit[i] >> 32], self.to_visit[i] & _LOW_HALF
            self.lost_sums[clause] = lost = wrapping_add(self.lost_sums[clause], _term(false))
            rest = wrapping_add(self.clause_sums[clause], -lost)
            is_unit = rest & _LOW_HALF == 1
            self.follow_clause(clause, choose(is_unit, rest >> 32, false ^ 1), is_unit)
        self.is_flawed |= self.has_clashed & ~self.may_regret

    @hook
    def follow_clause(self, clause: int, literal: int, is_unit: bool) -> None:
        """It has lost a literal. `literal` is its last one if it `is_unit`, and else a true one."""
        self.require_true(literal)

    @hook
    def note_regret(self) -> None:
        """The last decision has been taken back."""

    def take_back_literal(self) -> None:
        self.num_settled -= 1
        literal = self.settled[self.num_settled]
        self.is_settled[literal] = 0
        self.fuel -= 1
        if self.followed > self.num_settled:
            self.followed = self.num_settled
            first, end = self.holder_starts[literal ^ 1], self.holder_starts[(literal ^ 1) + 1]
            self.fuel -= end - first
            for i in range(first, end):
                clause = self.holders[i]
                self.lost_sums[clause] = wrapping_add(self.lost_sums[clause], -_term(literal ^ 1))
        if self.num_settled == self.last_choice:
            self.may_regret = 0
            self.note_regret()
            if self.stride == 1:
                self.require_true(literal ^ 1)
            else:  # again, with fewer at once
                self.num_decided -= self.stride
            self.stride >>= 2
