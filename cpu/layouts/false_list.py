"""The base of the layouts that know their false clauses by number.

They all add and remove false clauses in the same order, so they all take the same walk.
"""

from typing import Any, ClassVar

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook, required_hook
from flocksat.cpu.native.words import expect, prefetch
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker


def _length_weights(clauses: Clauses, most: int) -> NDArray[uint8]:
    return np.maximum(most - clauses.lengths(), 1).astype(uint8)


@also_writes("num_false")
class FalseList(Walker):
    """An array of the false clauses; the last one fills a hole."""

    cyclic: ClassVar[bool] = False
    break_first: ClassVar[bool] = False
    # The rule asks about clauses with `lowest_level` to `levels` true literals.
    lowest_level: ClassVar[int] = 1
    levels: ClassVar[int] = 1
    # A short clause counts more than once in a break.
    by_length: ClassVar[bool] = False

    common_length: Fixed
    length_weights: Shared[uint8]
    clause: int
    first: int
    false_clauses: Own[int32]
    false_place: Own[int32]
    made: Own[int32]
    broken: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.common_length = clauses.longest if clauses.shortest == clauses.longest else 0
        self.false_clauses = own(clauses.num_clauses)
        self.false_place = own(clauses.num_clauses)
        self.made = own(clauses.max_degree + 1)
        self.broken = own(clauses.max_degree + 1)
        if self.by_length:
            self.length_weights = clauses.derived(_length_weights, params["length_weight"])

    def length_weight(self, clause: int) -> int:
        return self.length_weights[clause] if self.by_length else 1

    def weight_of_made(self, num_made: int) -> int:
        total = 0
        for i in range(num_made):
            total += self.length_weight(self.made[i])
        return total

    def clause_start(self, clause: int) -> int:
        # A product saves a cache miss on uniform formulas.
        return clause * self.common_length if self.common_length else self.starts[clause]

    def put_in_set(self, members: Own[Any], places: Own[Any], size: int, item: int) -> int:
        """A set is an array of its members, with each item's place there. Gives the new size."""
        expect(size >= 0)
        members[size], places[item] = item, size
        return size + 1

    def take_from_set(self, members: Own[Any], places: Own[Any], size: int, item: int) -> int:
        """The last member fills the hole. Gives the new size."""
        place, last = places[item], members[size - 1]
        expect(members[place] == item)
        members[place], places[last] = last, place
        return size - 1

    def add_false(self, clause: int) -> None:
        members, places = self.false_clauses, self.false_place
        self.num_false = self.put_in_set(members, places, self.num_false, clause)
        self.note_false(clause)
        self.prefetch_literals(clause)

    def prefetch_literals(self, clause: int) -> None:
        """Of no use unless the formula is uniform: to find another's start is itself a miss."""
        prefetch(self.literals, clause * self.common_length)

    def prefetch_next_clause(self) -> None:
        """Its literals arrive during the flip. A flip in 3-SAT is too short for that to pay."""
        if self.common_length > 3:
            self.prefetch_literals(self.likely_next_clause())

    def likely_next_clause(self) -> int:
        place = min(self.foresee_place(1, self.num_false), self.num_false - 1)
        clause: int = self.false_clauses[place]
        return clause

    @hook
    def note_false(self, clause: int) -> None:
        """For rules that keep the history of clauses."""

    def remove_false(self, clause: int) -> None:
        members, places = self.false_clauses, self.false_place
        self.num_false = self.take_from_set(members, places, self.num_false, clause)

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
        return self.focus_on(self.select_false())

    def focus_on(self, clause: int) -> int:
        expect(self.num_false > 0)
        self.clause = clause
        self.first = self.clause_start(self.clause)
        return self.clause_start(self.clause + 1) - self.first

    def candidate(self, i: int) -> int:
        literal: int = self.literals[self.first + i]
        return literal

    def flip_candidate(self, i: int) -> None:
        self.flip(self.candidate(i))

    def break_at(self, i: int, level: int) -> int:
        """The clauses that flipping candidate i would take down from `level` true literals.
        Ask for a candidate's level 1 first."""
        return self.break_of(i) if level == 1 else self.tally(self.candidate(i) ^ 1, level)

    def make_of(self, i: int) -> int:
        return self.tally(self.candidate(i), 0)

    @required_hook
    def count_true_clause(self, clause: int) -> None:
        """`count_clause`, for a part that has other rows beside the layout's clauses."""
        raise NotImplementedError

    @hook
    def measure_all(self, size: int) -> None:
        """Called by a rule that has its own candidates, before it asks for their breaks."""

    @required_hook
    def tally(self, literal: int, level: int) -> int:
        """The literal's clauses that have exactly `level` true literals."""
        raise NotImplementedError

    @required_hook
    def flip(self, literal: int) -> None:
        """Make a false literal true."""
        raise NotImplementedError
