"""False hard clauses and false soft ones in lists of their own, and what the soft ones cost."""

from typing import ClassVar

from numpy import int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Fixed, Shared, helper
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect, rarely, signed, wrapping_add
from flocksat.cpu.params import Params
from flocksat.cpu.walker import STEP_FUEL
from flocksat.cpu.weighted import partly_soft, weighted

_TOP_BIT = signed(1 << 63)
_ALL_ONES = -1


@helper
def is_below(one: int, other: int) -> bool:
    """As unsigned words."""
    return one ^ _TOP_BIT < other ^ _TOP_BIT


@also_writes(
    *("false_clauses", "false_place", "flips", "num_false"),
    *("low_false", "best_false"),
)
class Costs(Scores):
    """`num_false`, and so `low_false` and `best_false`, are penalties: unsigned words that hold a
    feasible assignment's cost, and for any other the cost of all soft clauses plus the number of
    false hard ones. The false soft clauses lie in `false_clauses` from `num_hard` on, and
    `note_false` hears only of those. A walk ends at a penalty that is low `enough`."""

    weighted: ClassVar[bool] = True
    nothing_yet: ClassVar[int] = _ALL_ONES

    num_hard: Fixed
    total_cost: Fixed
    enough: Fixed
    soft_costs: Shared[int64]
    false_hard: int
    false_soft: int
    cost: int

    @classmethod
    def as_probe(cls, clauses: Clauses) -> Clauses:
        return partly_soft(clauses)

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.num_hard = weighted(clauses).num_hard
        self.total_cost = signed(weighted(clauses).total_cost)
        self.enough = signed(params.enough)
        self.soft_costs = weighted(clauses).costs.view(int64)

    def add_false(self, clause: int) -> None:
        if clause < self.num_hard:
            place = self.false_hard
            self.false_hard += 1
        else:
            place = self.num_hard + self.false_soft
            self.false_soft += 1
            self.cost = wrapping_add(self.cost, self.soft_costs[clause - self.num_hard])
            self.note_false(clause)
        self.false_clauses[place], self.false_place[clause] = clause, place

    def remove_false(self, clause: int) -> None:
        if clause < self.num_hard:
            self.false_hard -= 1
            end = self.false_hard
        else:
            self.false_soft -= 1
            end = self.num_hard + self.false_soft
            self.cost = wrapping_add(self.cost, -self.soft_costs[clause - self.num_hard])
        place, last = self.false_place[clause], self.false_clauses[end]
        expect(self.false_clauses[place] == clause)
        self.false_clauses[place], self.false_place[last] = last, place

    def clause_start(self, clause: int) -> int:
        start: int = self.starts[clause]
        return start

    def select_false(self) -> int:
        """A hard one, if any is false."""
        is_feasible = self.false_hard == 0
        place = self.below(choose(is_feasible, self.false_soft, self.false_hard))
        clause: int = self.false_clauses[place + self.num_hard * is_feasible]
        return clause

    def penalty(self) -> int:
        if self.false_hard == 0:
            return self.cost
        penalty = wrapping_add(self.total_cost, self.false_hard)
        return choose(is_below(penalty, self.total_cost), _ALL_ONES, penalty)

    def is_feasible(self, penalty: int) -> bool:
        return not is_below(self.total_cost, penalty)

    def count_flip(self) -> None:
        self.flips += 1
        self.fuel -= STEP_FUEL
        self.num_false = self.penalty()
        if rarely(is_below(self.num_false, self.low_false)):
            self.keep_low()

    def keep_low(self) -> None:
        self.keep_low_values()
        self.low_false = self.num_false = self.penalty()
        if is_below(self.low_false, self.best_false):
            self.best_false = self.low_false
        self.note_low()
        if not is_below(self.enough, self.low_false):
            self.num_false = 0

    @hook
    def note_low(self) -> None:
        """A try has begun, or has reached its lowest penalty so far."""

    def forget_low(self) -> None:
        self.set_low_aside()
        self.low_false = _ALL_ONES
        self.false_hard = self.false_soft = self.cost = 0
