"""The inline layout by a warp. A variable's two rows lie together and have 32 places, so one
ballot gives both its break mask and its make mask."""

from typing import ClassVar

from numpy import int32

from cpu.clauses import Clauses
from cpu.layouts.inline import Inline
from cpu.native.kernel import Own, own
from cpu.native.parts import also_writes
from cpu.native.words import rarely
from cpu.params import Params
from gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    lane,
    low_bit,
    narrow,
    rank_in,
    starting_at,
    sync_warp,
    wide,
)
from gpu.kernels.warps.placement import Placement
from gpu.kernels.warps.walker import ROUND_FUEL, WarpWalker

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

    def focus(self) -> int:
        while True:
            entry = starting_at(alone(self).listed, 3 * narrow(self.draw_place(self.num_listed)))
            self.num_listed -= 1
            last = starting_at(self.listed, 3 * self.num_listed)
            a, b, c, moved = entry[0], entry[1], entry[2], (last[0], last[1], last[2])
            sync_warp()
            entry[0], entry[1], entry[2] = moved  # all lanes store the same
            if not low_bit(self.truth_bits(a) | self.truth_bits(b) | self.truth_bits(c)):
                self.drawn[0], self.drawn[1], self.drawn[2] = a, b, c
                return wide(3 if self.all_ternary or c != self.always_false() else 2)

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
            either = self.truth_bits(self.firsts[i]) | self.truth_bits(self.seconds[i])
            self.votes[i] = ballot(not low_bit(either))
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
        self.toggle(literal >> 1)  # its stores wait for the warp, which shows the list to all
