"""Clause-weight transfer: DDFW (Ishtaiwi et al. 2005) with TaSSAT's amounts (Chowdhury, Codel
and Heule 2024). Flip the best improving variable. If there is none, each false clause takes
weight from a satisfied neighbour.

Weights are integers, so their total is conserved exactly and scores never drift.
"""

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.generator import as_odds
from cpu.layouts.cells import cell_constants
from cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from cpu.native.kernel import Fixed, compose
from cpu.native.parts import also_writes
from cpu.native.words import choose, rarely
from cpu.walker import LIST_PART, Walker
from cpu.walks.sideways import PATIENCE, Sideways

FIRST_WEIGHT = 1 << 13
_MAX_WEIGHT = 1 << 30
_RATE_BITS = 16
_DONOR_TRIES = 64
# Each of them visits all its neighbours.
_TAKERS_A_STEP = LIST_PART // 8


@also_writes("weights")
class Transfer(Promising, Sideways):
    """No flip goes uphill, so the promising variables are exactly the improving ones."""

    first_gift: Fixed
    base_gift: Fixed
    gift_rate: Fixed
    lightest_donor: Fixed
    stranger_odds: Fixed
    sideways_odds: Fixed
    fruitless_steps: int
    next_taker: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.first_gift = round(params["initpct"] * FIRST_WEIGHT)
        self.base_gift = round(params["basepct"] * FIRST_WEIGHT)
        self.gift_rate = round(params["currpct"] * (1 << _RATE_BITS))
        self.lightest_donor = round(params["donor"] * FIRST_WEIGHT)
        self.stranger_odds = as_odds(params["cspt"])
        self.sideways_odds = as_odds(params["sideways"])

    def reset_clause(self, clause: int) -> None:
        self.weights[clause] = FIRST_WEIGHT

    def step(self) -> bool:
        if self.next_taker == 0:
            var = self.downhill_or_sideways()
            if rarely(var == UNFINISHED):
                return False
            if var != NO_VARIABLE or rarely(self.fruitless_steps >= PATIENCE):
                self.move(var)
                return True
            self.fruitless_steps += 1
        end = min(self.next_taker + _TAKERS_A_STEP, self.num_false)
        for i in range(self.next_taker, end):
            self.take_weight(self.false_clauses[i])
        self.next_taker = 0 if end == self.num_false else end
        return False

    def downhill_or_sideways(self) -> int:
        if self.next_sideways == 0:
            var = self.best_promising()
            if var != NO_VARIABLE or not (self.sideways_odds and self.happens(self.sideways_odds)):
                return var
            self.begin_sideways()
        return self.sideways_variable()

    def move(self, var: int) -> None:
        forced = var == NO_VARIABLE
        if rarely(forced):
            var = self.any_in_a_false_clause()
        self.fruitless_steps = 0
        self.flip_variable(var)
        if rarely(forced):
            self.list_if_improving(var)

    def heaviest_neighbour(self, clause: int) -> int:
        """-1 if none will do."""
        neighbour, weight = self.heaviest_satisfied(clause)
        return neighbour if weight >= self.lightest_donor else -1

    def heaviest_satisfied(self, clause: int) -> tuple[int, int]:
        """Among the clauses that share a literal with it, the last of equals; and its weight,
        which is -1 if none is satisfied."""
        best = -1  # the weight in the high half, so that one comparison ranks both
        for i in self.clause_places(clause):
            for place in self.places(self.literals[i]):
                other = self.occurrences[place]
                ranked = choose(self.cells[other] != 0, self.weights[other] << 32 | other, best)
                best = max(best, ranked)
        return best & 0xFFFFFFFF, best >> 32

    def random_donor(self) -> int:
        for _ in range(_DONOR_TRIES):
            self.fuel -= 4
            clause = self.below(self.num_clauses)
            if (self.cells[clause] != 0) & (self.weights[clause] >= FIRST_WEIGHT):
                return clause
        return -1

    def take_weight(self, clause: int) -> None:
        self.fuel -= 12
        stranger = self.happens(self.stranger_odds)
        donor = -1 if stranger else self.heaviest_neighbour(clause)
        if donor < 0:
            donor = self.random_donor()
        if donor < 0:
            return
        had = self.weights[donor]
        usual = self.base_gift + (had * self.gift_rate >> _RATE_BITS)
        gift = min(choose(had == FIRST_WEIGHT, self.first_gift, usual), had)
        gift = min(gift, _MAX_WEIGHT - self.weights[clause])
        self.weights[donor] = had - gift
        self.weights[clause] += gift
        critical = self.count_in(self.cells[donor]) == 1
        self.raise_score(self.xor_in(self.cells[donor]) * critical, gift * critical)
        self.raise_clause(clause, gift)


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    return compose(Transfer, weighted=True, **cell_constants(clauses))
