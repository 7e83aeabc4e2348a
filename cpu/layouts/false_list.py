"""The base of the layouts that know their false clauses by number.

They all add and remove false clauses in the same order, so they all take the same walk.
"""

from typing import ClassVar

from numpy import int32

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.native.kernel import Fixed, Own, own
from cpu.walker import Walker


class FalseList(Walker):
    """An array of the false clauses; the last one fills a hole."""

    cyclic: ClassVar[bool] = False
    break_first: ClassVar[bool] = False
    # The rule asks about clauses with `lowest_level` to `levels` true literals.
    lowest_level: ClassVar[int] = 1
    levels: ClassVar[int] = 1

    common_length: Fixed
    clause: int
    first: int
    false_clauses: Own[int32]
    false_place: Own[int32]
    made: Own[int32]
    broken: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.common_length = clauses.longest if clauses.shortest == clauses.longest else 0
        self.false_clauses = self.false_place = own(clauses.num_clauses)
        self.made = self.broken = own(clauses.max_degree + 1)

    def clause_start(self, clause: int) -> int:
        # A product saves a cache miss on uniform formulas.
        return clause * self.common_length if self.common_length else self.starts[clause]

    def add_false(self, clause: int) -> None:
        self.false_clauses[self.num_false] = clause
        self.false_place[clause] = self.num_false
        self.num_false += 1

    def remove_false(self, clause: int) -> None:
        self.num_false -= 1
        place, last = self.false_place[clause], self.false_clauses[self.num_false]
        self.false_clauses[place] = last
        self.false_place[last] = place

    def select_false(self) -> int:
        place = self.flips % self.num_false if self.cyclic else self.draw_place(self.num_false)
        clause: int = self.false_clauses[place]
        return clause

    def settle(self, num_made: int, num_broken: int) -> None:
        """Apply the clauses that a flip has put in `made` and `broken`."""
        if self.break_first:
            for i in range(num_broken):
                self.add_false(self.broken[i])
        for i in range(num_made):
            self.remove_false(self.made[i])
        if not self.break_first:
            for i in range(num_broken):
                self.add_false(self.broken[i])

    def focus(self) -> int:
        self.clause = self.select_false()
        self.first = self.clause_start(self.clause)
        return self.clause_start(self.clause + 1) - self.first

    def candidate(self, i: int) -> int:
        literal: int = self.literals[self.first + i]
        return literal

    def flip_candidate(self, i: int) -> None:
        self.flip(self.candidate(i))

    def break_at(self, i: int, level: int) -> int:
        """The clauses that flipping candidate i would take down from `level` true literals."""
        return self.tally(self.candidate(i) ^ 1, level)

    def make_of(self, i: int) -> int:
        return self.tally(self.candidate(i), 0)

    def tally(self, literal: int, level: int) -> int:
        """The literal's clauses that have exactly `level` true literals."""
        raise NotImplementedError

    def flip(self, literal: int) -> None:
        """Make a false literal true."""
        raise NotImplementedError
