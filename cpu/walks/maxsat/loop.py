"""The search that NuWLS (Chu, Cai and Luo 2023) and SPB-MaxSAT (Zheng et al. 2024) share: flip an
improving variable, and where there is none, change weights and flip in a false clause."""

from numpy import uint32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.decimated_start import DecimatedStart
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.costs import Costs, is_below
from flocksat.cpu.layouts.improving import Improving
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.parts import also_writes, hook, overrules, required_hook
from flocksat.cpu.native.words import choose, rarely
from flocksat.cpu.params import Params
from flocksat.cpu.restarts import NEVER
from flocksat.cpu.walker import LIST_PART

# A search weight has 32 bits.
HEAVIEST = 1 << 30
# What a local optimum leaves to do, from the lowest bit up. Schemes have the bits between these.
BURDEN_HARD, ESCAPE = 1, 1 << 8
# Where a try starts.
_AFRESH, _OWN_BEST, _OFFER = range(3)
# Flips, besides one a clause, for which a walker tries to meet the hard clauses by itself.
_PATIENCE = 50_000


@also_writes("next_restart", "values", "weights")
class WeightingLoop(Costs, Improving, DecimatedStart):
    """The host may change three fields between slices. `bound` is a cost that another walker has
    reached. If it `has_offer`, then `offer` is an assignment of that cost. A walker takes it
    if it finds no feasible one, or in the place of a best of its own that is dearer."""

    draws: Fixed
    stray_odds: Fixed
    walk_odds: Fixed
    hard_step: Fixed
    decimates: Fixed
    returns_to_best: Fixed
    bound: Fixed
    has_offer: Fixed
    offer: Shared[uint32]
    chores: int
    next_item: int
    origin: int
    was_feasible: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.draws, self.hard_step = params["draws"], params["hard_step"]
        self.stray_odds, self.walk_odds = as_odds(params["rd"]), as_odds(params["rw"])
        self.decimates = params["start"] != "free"
        self.returns_to_best = params["restart_from"] == "best"
        self.bound = self.nothing_yet

    def step(self) -> bool:
        var = NO_VARIABLE if self.chores else self.improving_variable()
        if var == NO_VARIABLE:
            var = self.leave_optimum()
        if rarely(var == UNFINISHED):
            return False
        self.flip_variable(var)
        return True

    def improving_variable(self) -> int:
        strays = self.happens(self.stray_odds)
        if strays | (self.num_promising > self.draws):
            return self.best_of_draws(choose(strays, 1, self.draws))
        return self.best_of_all()

    def leave_optimum(self) -> int:
        if self.chores == 0:
            self.chores = self.plan_chores() | ESCAPE
            if rarely(not self.is_feasible(self.best_false)) and self.has_offer:
                patience = _PATIENCE + self.num_clauses
                self.next_restart = min(self.next_restart, max(self.flips, patience))
        while self.chores != ESCAPE:
            chore = self.chores & -self.chores
            is_done = self.burden_hard() if chore == BURDEN_HARD else self.do_chore(chore)
            if rarely(not is_done):
                return UNFINISHED
            self.chores, self.next_item = self.chores ^ chore, 0
        self.chores = 0
        return self.in_a_false_clause()

    def in_a_false_clause(self) -> int:
        clause = self.select_false()
        first, end = self.clause_start(clause), self.clause_start(clause + 1)
        if self.happens(self.walk_odds):
            first += self.below(end - first)
            end = first + 1
        self.fuel -= end - first
        best: int = self.literals[first] >> 1
        best_score, best_flip = self.scores[best], self.last_flip[best]
        for i in range(first + 1, end):
            var = self.literals[i] >> 1
            score, flip = self.scores[var], self.last_flip[var]
            better = self.outranks(score, flip, best_score, best_flip)
            best = choose(better, var, best)
            best_score = choose(better, score, best_score)
            best_flip = choose(better, flip, best_flip)
        return best

    @required_hook
    def plan_chores(self) -> int:
        """At a local optimum: the bits of the changes of weight that it calls for."""
        raise NotImplementedError

    @required_hook
    def do_chore(self, chore: int) -> bool:
        """Do its `next_part`, and say whether that was the last."""
        raise NotImplementedError

    def next_part(self, size: int) -> range:
        """Of a list that a chore works through."""
        first = self.next_item
        self.next_item = min(first + LIST_PART, size)
        self.fuel -= self.next_item - first
        return range(first, self.next_item)

    def burden_hard(self) -> bool:
        for place in self.next_part(self.false_hard):
            clause = self.false_clauses[place]
            self.note_burden(clause)
            self.burden(clause, self.hard_step)
        return self.next_item == self.false_hard

    @hook
    def note_burden(self, clause: int) -> None:
        """A hard clause is about to become heavier."""

    def burden(self, clause: int, amount: int) -> None:
        """It is false."""
        amount = min(amount, HEAVIEST - self.weights[clause])
        self.weights[clause] += amount
        self.raise_clause(clause, amount)

    def lags(self) -> bool:
        """Whether the soft clauses cost no less than the best feasible assignment does."""
        best = choose(is_below(self.bound, self.best_false), self.bound, self.best_false)
        return self.is_feasible(best) and not is_below(self.cost, best)

    def starts_light(self) -> bool:
        """Until hard clauses have been met, soft ones are not to stand in their way."""
        return self.num_hard > 0 and not self.was_feasible

    def note_low(self) -> None:
        if self.false_hard == 0 and self.next_restart != NEVER:
            self.next_restart = self.flips + self.interval * self.luby_term

    def end_interval(self) -> bool:
        self.schedule_restart()
        self.was_feasible = self.is_feasible(self.low_false)
        self.chores = self.next_item = 0
        if not self.is_feasible(self.best_false):
            self.origin = choose(self.has_offer != 0, _OFFER, _AFRESH)
        else:
            needs_its_best = self.returns_to_best != 0 or not self.was_feasible
            is_outdone = self.has_offer != 0 and is_below(self.bound, self.best_false)
            self.origin = choose(needs_its_best, choose(is_outdone, _OFFER, _OWN_BEST), _AFRESH)
        return True

    def has_a_start(self) -> bool:
        return self.origin != _AFRESH or not self.starts_decimated() or self.has_propagated()

    def starts_decimated(self) -> bool:
        return self.decimates != 0 and not (self.has_initial != 0 and self.flips == 0)

    @overrules
    def assign(self) -> None:
        if self.origin == _OWN_BEST:
            self.copy_assignment(self.values, 0, self.earlier_values, 0)
        elif self.origin == _OFFER:
            for word in range(self.num_words):
                self.values[word] = self.offer[word]
        elif self.starts_decimated():
            self.take_propagated()
        else:
            self.draw_by_chance()
            self.clear_spare_bits()
