"""Scores and promising variables by a warp.

A variable is listed by the raise that takes it above 0, and the list's order breaks ties. So when
several lanes raise one variable, each works out the score that the CPU would have seen.
"""

from typing import ClassVar

from cpu.clauses import Clauses
from cpu.layouts.promising import NO_VARIABLE, Promising
from cpu.native.kernel import own
from cpu.native.parts import also_writes, hook
from cpu.params import Params
from gpu.kernels.lanes import (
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
    sync_warp,
    wide,
    without_first_lane,
)
from gpu.kernels.warps.listed import WarpListed
from gpu.kernels.warps.placement import Placement
from gpu.kernels.warps.walker import ROUND_FUEL

_LIST_VARIABLES = "num_promising", "num_shelved"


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
        self.change_voted(votes, clause, 1, NO_VARIABLE, False)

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
        peers, earlier = lanes_with(var if amount else ~lane()), wide(0)
        is_last = count_lanes(peers) == rank_in(peers) + 1
        followed = ballot(not is_last)
        while followed:
            giver = first_lane(followed)
            given = from_lane(amount, giver)
            if (peers >> giver & 1 != 0) & (giver < lane()):
                earlier += given
            followed = without_first_lane(followed)
        sync_warp()
        before = self.scores[var] + earlier if amount else 0
        sync_warp()
        if is_last & (amount != 0):
            alone(self).scores[var] = before + amount
        if may_promise:
            self.list_lanes(self.is_promised(before, amount), var)
        sync_warp()

    def change_clause(self, clause: int, amount: int, spared: int, may_promise: bool) -> None:
        """Add to the score of each variable of a clause but `spared`. None stands twice in it."""
        start, end = self.clause_start(clause), self.clause_start(clause + 1)
        sync_warp()
        for first in range(start, end, LANES):
            var, is_promising = spared, False
            if first + lane() < end:
                var = self.literals[first + lane()] >> 1
            if var != spared:
                before = self.scores[var]
                alone(self).scores[var] = before + amount
                is_promising = self.is_promised(before, amount)
            if may_promise:
                self.list_lanes(is_promising, var)
            self.fuel -= ROUND_FUEL
        sync_warp()

    def raise_clause(self, clause: int, amount: int) -> None:
        self.change_clause(clause, narrow(amount), NO_VARIABLE, True)

    def change_voted(
        self, votes: int, clause: int, sign: int, spared: int, may_promise: bool
    ) -> None:
        while votes:
            voted = from_lane(clause, first_lane(votes))
            self.change_clause(voted, sign * narrow(self.weight(voted)), spared, may_promise)
            votes = without_first_lane(votes)

    def flip(self, literal: int) -> None:
        """Two passes over the literal's clauses and then its negation's, as one list: every raise
        must come before every lowering."""
        var = literal >> 1
        self.toggle(var)
        gaining, losing = self.occurrence_starts[literal], self.occurrence_starts[literal ^ 1]
        num_gaining = self.occurrence_starts[literal + 1] - gaining
        total = num_gaining + self.occurrence_starts[(literal ^ 1) + 1] - losing
        losing -= num_gaining
        for first in range(0, total, LANES):
            i = first + lane()
            gains, clause, count, other = i < num_gaining, narrow(0), narrow(-1), narrow(0)
            if i < total:
                clause = self.occurrences[i + (gaining if gains else losing)]
                cell = (self.cells[clause] ^ var) + self.count_unit(gains)
                alone(self).cells[clause] = cell
                count, other = narrow(self.count_in(cell)), narrow(self.xor_in(cell)) ^ var
            self.change_scores(other, self.weight_if(gains & (count == 2), clause), True)
            broken = ballot(count == 0)
            if broken:
                self.add_voted(broken, clause)
                self.change_voted(broken, clause, 1, var, True)
            self.fuel -= 4 * ROUND_FUEL
        for first in range(0, total, LANES):
            i = first + lane()
            gains, clause, is_critical, other = i < num_gaining, narrow(0), False, narrow(0)
            if i < total:
                clause = self.occurrences[i + (gaining if gains else losing)]
                cell = self.cells[clause]
                is_critical, other = self.count_in(cell) == 1, narrow(self.xor_in(cell))
            self.change_scores(other, -self.weight_if(is_critical & (not gains), clause), False)
            made = ballot(is_critical & gains)
            self.remove_voted(made, clause)
            self.change_voted(made, clause, -1, var, False)
        self.last_flip[var] = self.flips + 1
        self.negate_score(var)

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
