"""The loop of SATenstein's kind (KhudaBukhsh and others 2009): a greedy flip if there is one, and
otherwise an escape and a change of weights."""

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.native.kernel import Fixed
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.cpu.walks.components.hooks import GreedyHooks, WeightHooks
from flocksat.cpu.walks.components.novelty import Novelty
from flocksat.cpu.walks.sideways import PATIENCE, Sideways


class Loop(Novelty, Sideways, GreedyHooks, WeightHooks):
    """At a dead end Novelty chooses a flip, before or after the weights change. A walker that
    `waits` changes only the weights, but for a rare flip instead."""

    walk_odds: Fixed
    waits: Fixed
    weighs_first: Fixed
    anywhere_odds: Fixed
    flat_odds: Fixed
    is_weighing: int
    chosen: int
    fruitless_steps: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.walk_odds = as_odds(params["wp"])
        self.waits = params["escape"] == "wait"
        self.weighs_first = params["escape"] == "reweighed"
        self.anywhere_odds, self.flat_odds = as_odds(params["anywhere"]), as_odds(params["flat"])

    def clear_rule(self) -> None:
        self.clear_noise()
        self.clear_weights()

    def step(self) -> bool:
        var = self.chosen if rarely(self.is_weighing != 0) else self.choose_flip()
        if self.is_weighing or var == NO_VARIABLE:
            var = self.at_dead_end(var)
        if var < 0:
            return False
        self.fruitless_steps = 0
        self.before_flip(var)
        self.flip_variable(var)
        self.after_flip(var)
        self.adapt_noise()
        return True

    def choose_flip(self) -> int:
        """NO_VARIABLE at a dead end."""
        if not rarely(self.next_sideways != 0):
            var = self.greedy_variable()
            if var != UNFINISHED and self.walk_odds and self.happens(self.walk_odds):
                return self.any_in_a_false_clause()
            if var != NO_VARIABLE or not self.waits:
                return var
            self.fruitless_steps += 1
            if rarely(self.fruitless_steps > PATIENCE) or not self.weighted:
                return self.any_in_a_false_clause()
            if self.anywhere_odds and self.happens(self.anywhere_odds):
                return self.below(self.num_vars)
            if not (self.flat_odds and self.happens(self.flat_odds)):
                return var
            self.begin_sideways()
        return self.sideways_variable()

    def at_dead_end(self, chosen: int) -> int:
        """The weights may take several steps to change. `chosen` is then kept from the first."""
        if not rarely(self.is_weighing != 0):
            if not self.waits and not self.weighs_first:
                chosen = self.novel_variable()
            self.begin_weighing()
        if rarely(not self.weigh()):
            self.is_weighing, self.chosen = 1, chosen
            return UNFINISHED
        self.is_weighing = 0
        return self.novel_variable() if self.weighs_first else chosen
