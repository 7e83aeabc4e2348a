"""Scores and promising variables by a warp.

A variable is listed by the raise that takes it above 0, and the list's order breaks ties. So when
several lanes raise one variable, each works out the score that the CPU would have seen.
"""

from typing import ClassVar

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import NO_VARIABLE, Promising
from flocksat.cpu.native.kernel import own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import rarely
from flocksat.cpu.params import Params
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    first_lane,
    from_lane,
    lane,
    lanes_with,
    narrow,
    rank_in,
    starting_at,
    sync_warp,
    wide,
    without_first_lane,
)
from flocksat.gpu.kernels.warps.listed import WarpListed
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL

_LIST_VARIABLES = "num_promising", "num_shelved"
# A clause, its count of true literals, the XOR of their variables, and its weight if that matters.
_Changed = tuple[int, int, int, int]


@also_writes("cells", "last_flip", "num_promising", "promising", "scores")
class WarpScores(WarpListed, Promising):
    most_registers: ClassVar[int] = 96
    placed: ClassVar[Placement] = Placement(
        in_registers=_LIST_VARIABLES,
        narrow=(*_LIST_VARIABLES, "next_to_scan", "kept_so_far", "best_so_far"),
        stages=((), ("scores", "last_flip", "promising"), ("cells", "weights")),
    )

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.gained = own(0)
        self.lost = own(0)

    def count_clauses(self, first: int) -> None:
        self.count_cells(first, self.num_clauses)

    def count_cells(self, first: int, end: int) -> None:
        clause, count, critical = first + lane(), narrow(-1), narrow(0)
        if clause < end:
            cell = alone(self).fill_cell(clause)
            count, critical = narrow(self.count_in(cell)), narrow(self.xor_in(cell))
        self.change_scores(critical, -self.weight_if(count == 1, clause), False)
        votes = ballot(count == 0)
        self.add_voted(votes, clause)
        self.raise_voted(votes, clause, self.weight_if(count == 0, clause), NO_VARIABLE, False)

    def reset_variables(self, first: int) -> None:
        var = first + lane()
        self.list_lanes(var < self.num_vars and self.scores[var] > 0, var)

    def weight_if(self, condition: bool, clause: int) -> int:
        return narrow(self.weight(clause) if condition else 0)

    @hook
    def is_promised(self, before: int, amount: int) -> bool:
        """Whether a raise of that score lists its variable."""
        return (before <= 0) & (before + amount > 0)

    @hook
    def list_lanes(self, is_promising: bool, var: int) -> None:
        votes = ballot(is_promising)
        if is_promising:
            alone(self).promising[self.num_promising + rank_in(votes)] = var
        self.num_promising += count_lanes(votes)

    def change_scores(self, var: int, amount: int, may_promise: bool) -> None:
        """Each lane adds its amount, in the order of the lanes. With 0 it takes no part."""
        peers, is_promising = lanes_with(var if amount else ~lane()), False
        sync_warp()
        if rarely(ballot(rank_in(peers) != 0) != 0):
            is_promising = self.change_in_turn(var, amount, peers)
        elif amount:
            is_promising = alone(self).add_to_score(var, amount)
        if may_promise:
            self.list_lanes(is_promising, var)
        sync_warp()

    def add_to_score(self, var: int, amount: int) -> bool:
        """By a lane alone. Says whether that lists the variable."""
        before = self.scores[var]
        self.scores[var] = before + amount
        return self.is_promised(before, amount)

    def change_in_turn(self, var: int, amount: int, peers: int) -> bool:
        """Some lanes have the same variable."""
        is_last, earlier = count_lanes(peers) == rank_in(peers) + 1, wide(0)
        followed = ballot(not is_last)
        while followed:
            giver = first_lane(followed)
            given = from_lane(amount, giver)
            if (peers >> giver & 1 != 0) & (giver < lane()):
                earlier += given
            followed = without_first_lane(followed)
        before = self.scores[var] + earlier if amount else 0
        sync_warp()
        if is_last & (amount != 0):
            alone(self).scores[var] = before + amount
        return self.is_promised(before, amount)

    def change_clause(self, clause: int, amount: int, spared: int, may_promise: bool) -> None:
        """Add to the score of each variable of a clause but `spared`. None stands twice in it."""
        start, end = self.clause_span(clause)
        sync_warp()
        self.change_round(start, end, amount, spared, may_promise)
        if rarely(end - start > LANES):
            for first in range(start + LANES, end, LANES):
                self.change_round(first, end, amount, spared, may_promise)
        sync_warp()

    def change_round(
        self, first: int, end: int, amount: int, spared: int, may_promise: bool
    ) -> None:
        var, is_promising = narrow(0), False
        if first + lane() < end:
            var = self.literals[first + lane()] >> 1
            is_promising = var != spared and alone(self).add_to_score(var, amount)
        if may_promise:
            self.list_lanes(is_promising, var)
        self.fuel -= ROUND_FUEL

    def raise_clause(self, clause: int, amount: int) -> None:
        self.change_clause(clause, narrow(amount), NO_VARIABLE, True)

    def raise_voted(
        self, votes: int, clause: int, weight: int, spared: int, may_promise: bool
    ) -> None:
        while votes:
            holder = first_lane(votes)
            voted, amount = from_lane(clause, holder), from_lane(weight, holder)
            self.change_clause(voted, amount, spared, may_promise)
            votes = without_first_lane(votes)

    def flip(self, literal: int) -> None:
        """The literal's clauses and then its negation's are one list. Every raise must come before
        every lowering, so a list that is longer than the warp takes two passes."""
        var, is_negative = narrow(literal) >> 1, narrow(literal) & 1 != 0
        self.toggle(var)
        starts = starting_at(self.occurrence_starts, 2 * var)
        start, middle, end = starts[0], starts[1], starts[2]
        gaining, num_gaining = (middle, end - middle) if is_negative else (start, middle - start)
        losing, total = start - num_gaining if is_negative else start, end - start
        if total <= LANES:
            gains = lane() < num_gaining
            place = lane() + (gaining if gains else losing)
            changed = self.clause_at(place, lane() < total, var, self.count_unit(gains))
            self.raise_round(var, gains, changed)
            self.lower_round(var, gains, changed)
        else:
            for first in range(0, total, LANES):
                i = first + lane()
                gains, place = i < num_gaining, i + (gaining if i < num_gaining else losing)
                changed = self.clause_at(place, i < total, var, self.count_unit(gains))
                self.raise_round(var, gains, changed)
            for first in range(0, total, LANES):
                i = first + lane()
                gains, place = i < num_gaining, i + (gaining if i < num_gaining else losing)
                self.lower_round(var, gains, self.clause_at(place, i < total, 0, 0))
        self.last_flip[var] = self.flips + 1
        self.negate_score(var)

    def clause_at(self, place: int, exists: bool, var: int, unit: int) -> _Changed:
        """Of this lane's occurrence, after its cell has gained or lost `var`, if `unit` says so."""
        clause, count, critical, weight = narrow(0), narrow(-1), narrow(0), narrow(0)
        if exists:
            clause = self.occurrences[place]
            cell = (self.cells[clause] ^ var) + unit
            if unit:
                alone(self).cells[clause] = cell
            count, critical = narrow(self.count_in(cell)), narrow(self.xor_in(cell))
            weight = self.weight_if(count <= 2, clause)
        return clause, count, critical, weight

    def raise_round(self, var: int, gains: bool, changed: _Changed) -> None:
        clause, count, critical, weight = changed
        self.change_scores(critical ^ var, weight if gains & (count == 2) else 0, True)
        broken = ballot(count == 0)
        if broken:
            self.add_voted(broken, clause)
            self.raise_voted(broken, clause, weight, var, True)
        self.fuel -= 4 * ROUND_FUEL

    def lower_round(self, var: int, gains: bool, changed: _Changed) -> None:
        clause, count, critical, weight = changed
        self.change_scores(critical, -weight if (count == 1) & (not gains) else 0, False)
        made = ballot((count == 1) & gains)
        while made:
            holder = first_lane(made)
            voted = from_lane(clause, holder)
            self.remove_false(voted)
            self.change_clause(voted, -from_lane(weight, holder), var, False)
            made = without_first_lane(made)

    def false_literal(self, var: int) -> int:
        positive = 2 * narrow(var)
        return positive + self.truth(positive)

    @hook
    def note_scanned(self, var: int, stays: bool) -> None:
        """By a lane alone."""

    def count_unit(self, gains: bool) -> int:
        return (1 if gains else -1) << self.variable_bits

    def scan_promising(self, start: int, end: int, best: int, kept: int) -> tuple[int, int]:
        best_score = 0 if best == NO_VARIABLE else self.scores[best]
        best_flip = 0 if best == NO_VARIABLE else self.last_flip[best]
        for first in range(start, end, LANES):
            var, score, flip = narrow(0), wide(0), wide(0)
            if first + lane() < end:
                var = self.promising[first + lane()]
                score, flip = self.scores[var], self.last_flip[var]
                alone(self).note_scanned(var, score > 0)
            staying = ballot(score > 0)
            sync_warp()
            if score > 0:
                alone(self).promising[kept + rank_in(staying)] = var
            kept += count_lanes(staying)
            # The first lane to beat the best so far is the one that a scan in order would take.
            while True:
                better = ballot(self.outranks(score, flip, best_score, best_flip))
                if not better:
                    break
                best = from_lane(var, first_lane(better))
                best_score, best_flip = self.scores[best], self.last_flip[best]
            self.fuel -= 2 * ROUND_FUEL
        sync_warp()
        return best, kept
