"""A start by unit propagation: variables get random values in a random order, and each value is
followed by what it implies. Where that ends in a conflict, the other value is taken. If that
fails too, its conflicts are left to the walk."""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from cpu.clauses import Clauses
from cpu.native.kernel import Fixed, Own, Shared, own
from cpu.native.parts import also_writes
from cpu.native.words import choose, expect, multiply_high
from cpu.params import Params
from cpu.walker import Walker

_DRAW_FUEL = 4


def _links(clauses: Clauses) -> NDArray[int32]:
    """For each occurrence, the other literal of a binary clause, or else `~clause`."""
    occurrences = clauses.occurrences()[1]
    own_literals = np.repeat(np.arange(2 * clauses.num_vars, dtype=int32), clauses.degrees)
    firsts = clauses.starts[occurrences]
    is_binary = clauses.starts[occurrences + 1] - firsts == 2
    both = clauses.literals[firsts] ^ clauses.literals.take(firsts + 1, mode="clip")
    return np.where(is_binary, both ^ own_literals, ~occurrences)


@also_writes("stream", "values", "num_false", "set_up_done")
class PropagatedStart(Walker):
    """`settled` lists the true literals in order: those from `last_choice` on are the last
    decision's, and those from `followed` on have yet to be propagated. `shuffled` is XORed onto
    `var_order`, so that a state of zeros needs no setting up."""

    link_starts: Shared[int32]
    links: Shared[int32]
    var_order: Shared[int32]
    num_lots: Fixed
    num_leading: Fixed
    num_drawn: int
    num_settled: int
    followed: int
    last_choice: int
    may_regret: int
    has_clashed: int
    is_flawed: int
    to_wipe: int
    shuffled: Own[int32]
    settled: Own[int32]
    is_settled: Own[uint8]
    falsified: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.link_starts, self.links = clauses.occurrences()[0], clauses.derived(_links)
        every = np.arange(clauses.num_vars, dtype=int32)
        self.var_order, self.num_leading = lots = params.lots or (every, 0)
        self.num_lots = len(lots[0])
        self.shuffled, self.settled = own(self.num_lots), own(clauses.num_vars + 1)
        self.is_settled, self.falsified = own(2 * clauses.num_vars), own(clauses.num_clauses)

    def has_a_start(self) -> bool:
        if self.set_up_done > 0:
            return True
        if self.flips == 0 and self.num_drawn == 0:  # apart from the walk's own numbers
            self.stream = self.scramble(self.scramble(~self.seed))
        while self.fuel > 0:
            if self.to_wipe > 0:
                self.wipe_item()
            elif self.has_clashed and self.may_regret:
                self.take_back_literal()
            elif self.followed < self.num_settled:
                self.follow_literal()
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
        expect(self.num_settled == self.num_vars)
        for word in range(self.num_words):
            bits = 0
            for place in range(min(32, self.num_vars - 32 * word)):
                bits |= self.is_settled[64 * word + 2 * place] << place
            self.values[word] = bits
        self.to_wipe = max(2 * self.num_vars, self.num_clauses)
        self.num_settled = self.followed = self.may_regret = self.is_flawed = 0

    def wipe_item(self) -> None:
        """The order stays as it is, since any will do to shuffle from."""
        self.to_wipe -= 1
        self.fuel -= 1
        self.is_settled[min(self.to_wipe, 2 * self.num_vars - 1)] = 0
        self.falsified[min(self.to_wipe, self.num_clauses - 1)] = 0
        self.num_drawn = 0

    def decide_next(self) -> None:
        """One step of Fisher and Yates's shuffle, among the leading lots while there are any."""
        here, chance = self.num_drawn, self.random_word()
        end = choose(here < self.num_leading, self.num_leading, self.num_lots)
        there = here + multiply_high(chance, end - here)
        var = self.var_order[there] ^ self.shuffled[there]
        self.shuffled[there] = self.var_order[there] ^ self.var_order[here] ^ self.shuffled[here]
        self.shuffled[here] = self.var_order[here] ^ var
        self.num_drawn += 1
        self.fuel -= _DRAW_FUEL
        self.last_choice, self.may_regret = self.num_settled, 1
        self.require_true(2 * var + (~self.start_word(var >> 5, chance) >> (var & 31) & 1))
        self.has_clashed = 0

    def require_true(self, literal: int) -> None:
        """Without a branch, which could not be foreseen."""
        is_false = self.is_settled[literal ^ 1]
        self.settled[self.num_settled] = literal
        self.num_settled += (self.is_settled[literal] | is_false) ^ 1
        self.is_settled[literal] = is_false ^ 1
        self.has_clashed |= is_false

    def follow_literal(self) -> None:
        false = self.settled[self.followed] ^ 1
        self.followed += 1
        first, end = self.link_starts[false], self.link_starts[false + 1]
        self.fuel -= 1 + end - first
        for i in range(first, end):
            link = self.links[i]
            if link >= 0:
                self.require_true(link)
            else:
                self.falsified[~link] += 1
                if self.falsified[~link] == self.starts[~link + 1] - self.starts[~link] - 1:
                    self.require_true(self.last_hope(~link))
        self.is_flawed |= self.has_clashed & ~self.may_regret

    def last_hope(self, clause: int) -> int:
        """Its one literal that is not false, or any if all are."""
        first, last = self.starts[clause], self.starts[clause + 1] - 1
        for i in range(first, last):
            if self.is_settled[self.literals[i] ^ 1] == 0:
                last = i
        literal: int = self.literals[last]
        return literal

    def take_back_literal(self) -> None:
        self.num_settled -= 1
        literal = self.settled[self.num_settled]
        self.is_settled[literal] = 0
        self.fuel -= 1
        if self.followed > self.num_settled:
            self.followed = self.num_settled
            first, end = self.link_starts[literal ^ 1], self.link_starts[(literal ^ 1) + 1]
            self.fuel -= end - first
            for i in range(first, end):
                if self.links[i] < 0:
                    self.falsified[~self.links[i]] -= 1
        if self.num_settled == self.last_choice:
            self.may_regret = 0
            self.require_true(literal ^ 1)
