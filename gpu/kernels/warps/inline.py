"""The inline layout by a warp. A variable's two rows lie together and have 32 places, so one
ballot gives both its break mask and its make mask."""

from typing import ClassVar

from numpy import int32, uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.inline import Inline
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    from_lane,
    lane,
    low_bit,
    rank_in,
    starting_at,
    sync_warp,
    wide,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL, WarpWalker

_HALF = LANES // 2
_BREAKING_LANES = (1 << _HALF) - 1
_LAST_PLACES = -(1 << 31) | 1 << _HALF - 1


@also_writes("next_to_relist", "num_false", "num_listed", "num_relisted")
class WarpInline(WarpWalker, Inline):
    """The lower lanes hold the row of the literal that a flip makes false, the upper its own."""

    placed: ClassVar[Placement] = Placement(
        in_registers=("num_listed",),
        narrow=("num_listed", "capacity", "next_to_relist", "num_relisted"),
        short_arrays=dict.fromkeys(
            ("drawn", "firsts", "seconds", "votes", "breaks", "running_total", "costs", "tied"), 3
        ),
        stages=((), ("listed",)),
    )

    drawn: Own[int32]
    firsts: Own[int32]
    seconds: Own[int32]
    votes: Own[int32]
    breaks: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.listed = own(3 * (self.room + clauses.max_degree + 2 * LANES))

    def list_false(self, first: int, place: int) -> int:
        """List those of 32 clauses that are false, from `place` on. Gives their number."""
        is_false = self.true_in_lanes(first) == 0
        votes = ballot(is_false)
        if is_false:
            alone(self).list_clause(place + rank_in(votes), first + lane())
        return count_lanes(votes)

    def count_clauses(self, first: int) -> None:
        self.num_listed += self.list_false(first, self.num_listed)
        self.num_false = self.num_listed
        if self.num_listed > self.room:
            self.give_up()

    def is_untidy(self) -> bool:
        return self.num_listed > self.room

    def tidy(self) -> None:
        if self.room < self.capacity:
            self.give_up()
            return
        first, place = self.next_to_relist, self.num_relisted
        self.fuel -= 3 * ROUND_FUEL
        sync_warp()
        place += self.list_false(first, place)
        if first + LANES < self.num_clauses:
            self.next_to_relist, self.num_relisted = first + LANES, place
        else:
            self.next_to_relist = self.num_relisted = 0
            self.num_listed = place

    def is_either_true(self, a: int, b: int) -> bool:
        return low_bit(self.truth_bits(a) | self.truth_bits(b)) != 0

    def focus(self) -> int:
        while True:
            # Each lane looks after one of an entry's literals.
            column = starting_at(alone(self).listed, min(lane(), 2))
            entry = starting_at(column, 3 * self.draw_place(self.num_listed))
            self.num_listed -= 1
            literal, moved = entry[0], column[3 * self.num_listed]
            sync_warp()
            entry[0] = moved
            if not ballot(self.is_either_true(literal, literal)):
                for i in range(3):
                    self.drawn[i] = from_lane(literal, i)
                return wide(3 if self.all_ternary or self.drawn[2] != self.always_false() else 2)

    def candidate(self, i: int) -> int:
        literal: int = self.drawn[i]
        return literal

    def break_of(self, i: int) -> int:
        count: int = self.breaks[i]
        return count

    def load_partners(self, i: int, literal: int) -> None:
        pair = starting_at(self.rows, LANES * (literal ^ (lane() < _HALF)) + (lane() & _HALF - 1))
        self.firsts[i], self.seconds[i] = pair[0], pair[_HALF]

    def step(self) -> bool:
        if rarely(self.is_untidy()):
            self.tidy()
            return False
        size = self.focus()
        for i in range(3):  # all are loaded before the first ballot, so that the waits overlap
            self.load_partners(i, self.candidate(min(i, size - 1)))
        for i in range(3):
            self.votes[i] = ballot(not self.is_either_true(self.firsts[i], self.seconds[i]))
            self.breaks[i] = count_lanes(self.votes[i] & _BREAKING_LANES)
        is_used = min(min(self.firsts[0], self.firsts[1]), self.firsts[2]) <= self.always_false()
        may_overflow = ballot(is_used) & _LAST_PLACES != 0
        if rarely(may_overflow):
            for i in range(size):
                self.breaks[i] += self.overflow_pairs(self.candidate(i) ^ 1, False)
        self.flip_voted(self.pick(size), may_overflow)
        return True

    def flip_voted(self, i: int, may_overflow: bool) -> None:
        literal, votes = self.candidate(i), self.votes[i]
        broken = votes & _BREAKING_LANES
        sync_warp()
        if broken >> lane() & 1:
            entry = starting_at(alone(self).listed, 3 * (self.num_listed + rank_in(broken)))
            entry[0], entry[1], entry[2] = literal ^ 1, self.firsts[i], self.seconds[i]
        self.num_listed += count_lanes(broken)
        self.num_false += 2 * count_lanes(broken) - count_lanes(votes)
        if rarely(may_overflow):
            more_broken = self.overflow_pairs(literal ^ 1, True)
            self.num_listed += more_broken
            self.num_false += more_broken - self.overflow_pairs(literal, False)
        self.make_true(literal)  # it waits for the warp, which shows the list to all


class WarpInlineBytes(WarpInline):
    """Each literal's truth has a byte too, if shared memory has room: one load then reads it."""

    placed: ClassVar[Placement] = Placement(stages=((), ("truths",)))

    truths: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.truths = own(2 * clauses.num_vars + 2)

    def clear_variable(self, var: int) -> None:
        for literal in 2 * var, 2 * var + 1, self.always_false() + 1:
            self.truths[literal] = self.truth(literal)

    def is_either_true(self, a: int, b: int) -> bool:
        is_true: bool = self.truths[a] | self.truths[b] != 0
        return is_true

    def make_true(self, literal: int) -> None:
        self.toggle(literal >> 1)
        alone(self).truths[literal], alone(self).truths[literal ^ 1] = 1, 0  # all lanes alike
