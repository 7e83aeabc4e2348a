"""False hard clauses and false soft ones in lists of their own, and what the soft ones cost."""

from typing import ClassVar

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from cpu.clauses import Clauses
from cpu.layouts.scores import Scores
from cpu.native.kernel import Fixed, Shared, helper
from cpu.native.parts import also_writes, hook
from cpu.native.words import choose, expect, rarely, signed, wrapping_add
from cpu.params import Params
from cpu.walker import STEP_FUEL
from cpu.weighted import partly_soft, weighted

_TOP_BIT = signed(1 << 63)
_ALL_ONES = -1


@helper
def is_below(one: int, other: int) -> bool:
    """As unsigned words."""
    return one ^ _TOP_BIT < other ^ _TOP_BIT


def _cost_table(clauses: Clauses) -> NDArray[int64]:
    return np.insert(weighted(clauses).costs, 0, 0).view(int64)


@also_writes(
    *("false_clauses", "false_place", "flips", "num_false"),
    *("low_false", "best_false", "trail_size"),
)
class Costs(Scores):
    """`num_false`, and so `low_false` and `best_false`, are penalties: unsigned words that hold a
    feasible assignment's cost, and for any other the cost of all soft clauses plus the number of
    false hard ones. The false soft clauses lie in `false_clauses` from `num_hard` on."""

    weighted: ClassVar[bool] = True
    nothing_yet: ClassVar[int] = _ALL_ONES

    num_hard: Fixed
    total_cost: Fixed
    cost_table: Shared[int64]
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
        self.cost_table = clauses.derived(_cost_table)

    def soft_number(self, clause: int) -> int:
        """From 1. All hard clauses share entry 0 of a table, which then needs no branch."""
        return max(clause - self.num_hard + 1, 0)

    def add_false(self, clause: int) -> None:
        is_soft = clause >= self.num_hard
        place = choose(is_soft, self.num_hard + self.false_soft, self.false_hard)
        self.false_clauses[place], self.false_place[clause] = clause, place
        self.false_soft += is_soft
        self.false_hard += 1 - is_soft
        self.cost = wrapping_add(self.cost, self.cost_table[self.soft_number(clause)])
        self.note_false(clause)

    def remove_false(self, clause: int) -> None:
        is_soft = clause >= self.num_hard
        self.false_soft -= is_soft
        self.false_hard -= 1 - is_soft
        end = choose(is_soft, self.num_hard + self.false_soft, self.false_hard)
        place, last = self.false_place[clause], self.false_clauses[end]
        expect(self.false_clauses[place] == clause)
        self.false_clauses[place], self.false_place[last] = last, place
        self.cost = wrapping_add(self.cost, -self.cost_table[self.soft_number(clause)])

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

    @hook
    def note_low(self) -> None:
        """A try has begun, or has reached its lowest penalty so far."""

    def forget_low(self) -> None:
        self.set_low_aside()
        self.low_false = _ALL_ONES
        self.false_hard = self.false_soft = self.cost = 0
