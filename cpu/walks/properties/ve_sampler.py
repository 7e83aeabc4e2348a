"""VE-Sampler (Tompkins and Hoos 2010): each step draws one of six sub-controllers.

The first takes a free move if there is one, else any. The others flip the candidate with the
greatest |p1|^a1 + clw(length) |p2|^a2, where |p| is a property scaled to [0, 1] over the clause.
"""

import numpy as np
from numpy import float64, int64, uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART, Walker
from flocksat.cpu.walks.properties import names
from flocksat.cpu.walks.properties.values import LOTS, VariableProperties, lots

CONTROLLERS = range(1, 7)
CLAUSE_RULES = "random", "oldest", "frequent"
RANDOM_CLAUSE, OLDEST_CLAUSE, FREQUENT_CLAUSE = range(len(CLAUSE_RULES))
# Powers come from a table with this many steps, since `pow` rounds differently on each backend.
_STEPS = 1024


def _controller_lots(params: Params) -> np.ndarray:
    return lots([params[f"w{c}"] for c in CONTROLLERS], "sub-controllers")


@also_writes("merits", "other_merits")
class VeSampler(VariableProperties):
    always_free: Fixed
    normalises: Fixed
    ranks_clauses: Fixed
    controller_lots: Shared[uint8]
    clause_rules: Shared[int64]
    term_properties: Shared[int64]
    term_powers: Shared[float64]
    length_factors: Shared[float64]
    controller: int
    next_to_rank: int
    highest_ranked: int
    false_since: Own[int64]
    times_false: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        terms = [(c, term) for c in CONTROLLERS[1:] for term in ("greedy", "div")]
        used = [params[f"{term}{c}"] for c, term in terms if params[f"w{c}"]]
        self.prepare_properties(clauses, params, ["break", *used])
        self.always_free, self.normalises = params["free"] == "yes", params["normalise"] == "yes"
        self.controller_lots = _controller_lots(params)
        rules = [CLAUSE_RULES.index(params[f"clause{c}"]) for c in CONTROLLERS]
        self.clause_rules, self.ranks_clauses = np.array(rules, int64), any(rules)
        self.term_properties = np.array(
            [names.ALL.index(params[f"{t}{c}"]) for c, t in terms], int64
        )
        unit = np.linspace(0, 1, _STEPS + 1)
        powers = np.concatenate([unit ** params[f"{term}_power{c}"] for c, term in terms])
        self.term_powers = powers.astype(np.float32).astype(float64)
        factors = [params[f"{k}{c}"] for c in CONTROLLERS[1:] for k in ("short", "ternary", "long")]
        self.length_factors = np.array(factors, float64)
        self.false_since = own(clauses.num_clauses * self.ranks_clauses)
        self.times_false = own(clauses.num_clauses * self.ranks_clauses)

    def note_false(self, clause: int) -> None:
        if self.ranks_clauses:
            self.false_since[clause] = self.flips
            self.times_false[clause] += 1

    def rank(self, rule: int, clause: int) -> int:
        rank: int = -self.false_since[clause] if rule == OLDEST_CLAUSE else self.times_false[clause]
        return rank

    def clause_by(self, rule: int) -> int:
        """The answer holds only once `next_to_rank` is back at 0."""
        if rule == RANDOM_CLAUSE:
            return self.select_false()
        best = self.highest_ranked if self.next_to_rank else self.false_clauses[0]
        best_rank, end = self.rank(rule, best), min(self.next_to_rank + LIST_PART, self.num_false)
        self.fuel -= end - self.next_to_rank
        for place in range(self.next_to_rank, end):
            clause = self.false_clauses[place]
            if self.rank(rule, clause) > best_rank:
                best, best_rank = clause, self.rank(rule, clause)
        self.highest_ranked, self.next_to_rank = best, 0 if end == self.num_false else end
        return self.highest_ranked

    def step(self) -> bool:
        if self.next_to_rank == 0:
            self.controller = self.controller_lots[self.below(LOTS)]
        controller = self.controller
        clause = self.clause_by(self.clause_rules[controller])
        if self.next_to_rank:
            return False
        size = self.focus_on(clause)
        free_moves = 0
        for i in range(size):
            var = self.candidate(i) >> 1
            self.merits[i] = self.makes[var] == self.scores[var]
            free_moves += self.makes[var] == self.scores[var]
        if controller and not (self.always_free and free_moves):
            self.evaluate(controller - 1, size)
        self.flip_with_history(self.note_choice(self.greatest(size), size))
        return True

    def evaluate(self, expression: int, size: int) -> None:
        for i in range(size):
            self.other_merits[i] = 0.0
        length_factor = self.length_factors[3 * expression + (size > 2) + (size > 3)]
        for term in range(2 * expression, 2 * expression + 2):
            least = self.measure(self.term_properties[term], size)
            if self.normalises:
                self.scale_merits(term, least, size)
            for i in range(size):
                self.other_merits[i] += times(length_factor if term & 1 else 1.0, self.merits[i])
        for i in range(size):
            self.merits[i] = self.other_merits[i]

    def scale_merits(self, term: int, least: float, size: int) -> None:
        spread = 0.0
        for i in range(size):
            spread = max(spread, self.merits[i] - least)
        for i in range(size):
            scaled = (self.merits[i] - least) / spread if spread > 0 else 0.0
            self.merits[i] = self.term_powers[
                term * (_STEPS + 1) + int(times(scaled, _STEPS) + 0.5)
            ]


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    _controller_lots(params)  # refuses weights that are all 0
    return on_scores(clauses, params, VeSampler)
