"""Clause-weight transfer: DDFW (Ishtaiwi et al. 2005) with TaSSAT's amounts (Chowdhury, Codel
and Heule 2024). Flip the best improving variable. If there is none, each false clause takes
weight from a satisfied neighbour.

Weights are integers, so their total is conserved exactly and scores never drift.
"""

from numpy import int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect, rarely
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART, Walker
from flocksat.cpu.walks.sideways import PATIENCE, Sideways

FIRST_WEIGHT = 1 << 13
_MAX_WEIGHT = 1 << 30
_CLAUSE_BITS = (1 << 32) - 1
_ABOVE_ALL_RANKS = (_MAX_WEIGHT + 1) << 32
_RATE_BITS = 16
_DONOR_TRIES = 64
# After so many takers in a row without a donor, the false clauses hold all the spare weight.
_FAILURES_IN_A_DEADLOCK = 8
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
    without_a_donor: int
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

    @hook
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

    @hook
    def heaviest_neighbour(self, clause: int) -> int:
        """-1 if none will do."""
        neighbour, weight = self.heaviest_satisfied(clause)
        return neighbour if weight >= self.lightest_donor else -1

    def heaviest_satisfied(self, clause: int) -> tuple[int, int]:
        """Among the clauses that share a literal with it, the last of equals; and its weight,
        which is -1 if none is satisfied."""
        best = -1
        for i in self.clause_places(clause):
            best = max(best, self.scan_ranks(self.literals[i]))
        return best & _CLAUSE_BITS, best >> 32

    def rank(self, clause: int, weight: int) -> int:
        """One comparison of ranks orders by weight, and then by number."""
        return weight * (1 << 32) | clause

    def rank_if_satisfied(self, clause: int) -> int:
        return choose(self.cells[clause] != 0, self.rank(clause, self.weights[clause]), -1)

    def scan_ranks(self, literal: int) -> int:
        top = -1
        for place in self.places(literal):
            top = max(top, self.rank_if_satisfied(self.occurrences[place]))
        return top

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
        self.without_a_donor = choose(donor < 0, self.without_a_donor + 1, 0)
        if rarely(donor < 0):
            if self.without_a_donor >= _FAILURES_IN_A_DEADLOCK:
                self.fruitless_steps = PATIENCE
            return
        had = self.weights[donor]
        usual = self.base_gift + (had * self.gift_rate >> _RATE_BITS)
        gift = min(choose(had == FIRST_WEIGHT, self.first_gift, usual), had)
        gift = min(gift, _MAX_WEIGHT - self.weights[clause])
        expect(0 <= gift <= had and self.cells[donor] != 0 and self.cells[clause] == 0)
        self.weights[donor] = had - gift
        self.weights[clause] += gift
        self.hand_over(donor, clause, gift)

    @hook
    def hand_over(self, donor: int, taker: int, gift: int) -> None:
        """Bring the scores up to date."""
        self.relieve_donor(donor, gift)
        self.raise_clause(taker, gift)

    def relieve_donor(self, donor: int, gift: int) -> None:
        critical = self.count_in(self.cells[donor]) == 1
        self.raise_score(self.xor_in(self.cells[donor]) * critical, gift * critical)


@also_writes("weights")
class TransferWithBounds(Transfer):
    """The same walk with fewer scans. A satisfied clause only loses weight, so a bound on the ranks
    of a literal's satisfied clauses needs raising only when a flip satisfies one.

    The bound's own clause is the one that gives, and so falls. A second bound, on all the others,
    often names the next donor without a scan.
    """

    rank_bounds: Own[int64]
    second_bounds: Own[int64]
    # `rank_if_satisfied` in one load. On a large formula, the cache misses would outweigh that.
    ranks: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.rank_bounds, self.second_bounds = own(2 * clauses.num_vars), own(2 * clauses.num_vars)
        self.ranks = own(0 if self.large else clauses.num_clauses)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)
        for literal in range(2 * var, 2 * var + 2):
            self.rank_bounds[literal] = self.second_bounds[literal] = _ABOVE_ALL_RANKS

    def keep_rank(self, clause: int, rank: int) -> None:
        if not self.large:
            self.ranks[clause] = rank

    def rank_now(self, clause: int) -> int:
        return self.rank_if_satisfied(clause) if self.large else self.ranks[clause]

    def reset_clause(self, clause: int) -> None:
        self.weights[clause] = FIRST_WEIGHT
        self.keep_rank(clause, self.rank(clause, FIRST_WEIGHT))

    def note_false(self, clause: int) -> None:
        self.keep_rank(clause, -1)

    def note_satisfied(self, clause: int, weight: int, literal: int) -> None:
        rank, bound = self.rank(clause, weight), self.rank_bounds[literal]
        self.keep_rank(clause, rank)
        runner_up = choose((bound & _CLAUSE_BITS) == clause, -1, min(bound, rank))
        self.second_bounds[literal] = max(self.second_bounds[literal], runner_up)
        self.rank_bounds[literal] = max(bound, rank)

    def hand_over(self, donor: int, taker: int, gift: int) -> None:
        self.keep_rank(donor, self.rank(donor, self.weights[donor]))
        self.relieve_donor(donor, gift)
        self.raise_clause(taker, gift)

    def heaviest_neighbour(self, clause: int) -> int:
        floor = best = self.rank(0, self.lightest_donor) - 1
        for i in self.clause_places(clause):
            if self.rank_bounds[self.literals[i]] > best:
                best = max(best, self.tighten_bounds(self.literals[i]))
        return choose(best > floor, best & _CLAUSE_BITS, -1)

    def tighten_bounds(self, literal: int) -> int:
        """Gives the top rank among the literal's satisfied clauses."""
        second = self.second_bounds[literal]
        top = self.rank_now(self.rank_bounds[literal] & _CLAUSE_BITS)
        top = max(top, self.rank_now(second & _CLAUSE_BITS) if second >= 0 else -1)
        if top < second:
            top = second = -1
            for place in self.places(literal):
                rank = self.rank_now(self.occurrences[place])
                top, second = max(top, rank), max(second, min(top, rank))
            self.second_bounds[literal] = second
        self.rank_bounds[literal] = top
        return top


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    rule = Transfer if params.portable else TransferWithBounds
    return on_scores(clauses, params, rule, weighted=True)
