"""The wide loops of MaxSAT's walkers. Their weighting and their start stay in `cpu`."""

from typing import ClassVar

from cpu.clauses import Clauses
from cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from cpu.native.kernel import own
from cpu.native.parts import also_writes, overrules
from cpu.native.words import multiply_high
from cpu.params import Params
from cpu.walker import LIST_PART
from cpu.walks.maxsat.loop import WeightingLoop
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
from gpu.kernels.warps.placement import Placement
from gpu.kernels.warps.scores import WarpScores
from gpu.kernels.warps.walker import ROUND_FUEL

_LIST_SIZES = "false_hard", "false_soft"


@also_writes("cells", "is_listed", "num_promising", "promising")
class WarpWeighting(WarpScores, WeightingLoop):
    most_registers: ClassVar[int] = 128
    placed: ClassVar[Placement] = Placement(
        in_registers=(*_LIST_SIZES, "cost", "chores"),
        narrow=(*_LIST_SIZES, "num_hard", "chores", "next_item"),
        stages=((), ("is_listed",)),
        wide=("num_false", "low_false", "best_false"),
    )

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.false_clauses = own(clauses.num_clauses)

    def add_voted(self, votes: int, clause: int) -> None:
        self.add_one_by_one(votes, clause)

    def is_promised(self, before: int, amount: int) -> bool:
        return (amount >= 0) & (before + amount > 0)

    @overrules
    def flip(self, literal: int) -> None:
        var = literal >> 1
        score = self.begin_flip(var)
        self.recount_lanes(literal, True)
        self.recount_lanes(literal ^ 1, False)
        self.end_flip(var, score)

    def recount_lanes(self, literal: int, gains: bool) -> None:
        """The critical variables between two clauses that change are served together."""
        var, sign = literal >> 1, narrow(1 if gains else -1)
        end = self.occurrence_starts[literal + 1]
        for first in range(self.occurrence_starts[literal], end, LANES):
            clause, others, critical = narrow(0), narrow(-1), narrow(0)
            sync_warp()
            if first + lane() < end:
                clause = self.occurrences[first + lane()]
                old = self.cells[clause]
                alone(self).cells[clause] = new = (old ^ var) + self.count_unit(gains)
                rest = old if gains else new
                others, critical = narrow(self.count_in(rest)), narrow(self.xor_in(rest))
            changed, served = ballot(others == 0), narrow(0)
            while served < LANES:
                stop = first_lane(changed) if changed else narrow(LANES)
                is_due = (others == 1) & (lane() >= served) & (lane() < stop)
                if ballot(is_due):
                    self.change_scores(critical, sign * self.weight_if(is_due, clause), gains)
                if changed:
                    self.change_falsity(from_lane(clause, stop), gains)
                changed, served = without_first_lane(changed), stop + 1
            self.fuel -= 4 * ROUND_FUEL

    def change_falsity(self, clause: int, gains: bool) -> None:
        weight = narrow(self.weights[clause])
        if gains:
            self.remove_false(clause)
        else:
            self.add_false(clause)
        self.change_clause(clause, -weight if gains else weight, NO_VARIABLE, not gains)

    def list_lanes(self, is_promising: bool, var: int) -> None:
        """Of several lanes that have one variable, the first lists it."""
        sync_warp()
        is_new = is_promising and self.is_listed[var] == 0
        is_new &= rank_in(lanes_with(var if is_new else ~lane())) == 0
        votes = ballot(is_new)
        sync_warp()
        if is_new:
            alone(self).promising[self.num_promising + rank_in(votes)] = var
            alone(self).is_listed[var] = 1
        self.num_promising += count_lanes(votes)
        sync_warp()

    def best_of_all(self) -> int:
        sync_warp()
        for place in range(lane(), self.num_promising, LANES):
            var = self.promising[place]
            alone(self).is_listed[var] = self.scores[var] > 0
        sync_warp()
        best, self.num_promising = self.scan_promising(0, self.num_promising, NO_VARIABLE, 0)
        return best

    def best_of_draws(self, count: int) -> int:
        """Each lane makes a draw. Those up to the first that changes the list are the CPU's."""
        best, left, tries = narrow(UNFINISHED), narrow(count), narrow(0)
        while left > 0 and tries < LIST_PART and self.num_promising > 0:
            made = min(min(left, LIST_PART - tries), LANES)
            place = narrow(multiply_high(self.foresee_word(lane() + 1), self.num_promising))
            var = self.promising[place]
            stale = ballot((self.scores[var] <= 0) & (lane() < made))
            sound = first_lane(stale) if stale else made
            score = self.scores[var] if lane() < sound else wide(0)
            best = self.best_of_lanes(best, var, score, self.last_flip[var])
            made = min(sound + 1, made)
            self.skip_words(made)
            left, tries = left - sound, tries + made
            if stale:
                self.unlist(from_lane(place, sound))
            self.fuel -= 2 * ROUND_FUEL
        return best if self.num_promising else narrow(NO_VARIABLE)

    def best_of_lanes(self, best: int, var: int, score: int, flip: int) -> int:
        """The first lane to beat the best so far is the one that a scan in order would take."""
        while True:
            best_score = wide(0) if best < 0 else self.scores[best]
            best_flip = wide(0) if best < 0 else self.last_flip[best]
            better = ballot(self.outranks(score, flip, best_score, best_flip))
            if not better:
                return best
            best = from_lane(var, first_lane(better))
