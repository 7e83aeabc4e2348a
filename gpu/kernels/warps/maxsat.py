"""The wide loops of MaxSAT's walkers. Their weighting and their start stay in `cpu`."""

from typing import ClassVar

from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import multiply_high
from flocksat.cpu.walker import LIST_PART
from flocksat.cpu.walks.maxsat.linear import Linear
from flocksat.cpu.walks.maxsat.loop import WeightingLoop
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    first_lane,
    from_lane,
    lane,
    narrow,
    sync_warp,
    wide,
)
from flocksat.gpu.kernels.warps.improving import WarpImproving
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import ROUND_FUEL

_LIST_SIZES = "false_hard", "false_soft"


class WarpWeighting(WarpImproving, WeightingLoop):
    placed: ClassVar[Placement] = Placement(
        in_registers=(*_LIST_SIZES, "cost", "chores"),
        narrow=(*_LIST_SIZES, "num_hard", "chores", "next_item"),
        wide=("num_false", "low_false", "best_false"),
    )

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


@also_writes("scores")
class WarpLinear(WarpWeighting, Linear):
    """The lanes share a row's terms."""

    def count_clauses(self, first: int) -> None:
        sync_warp()
        for row in range(first, min(first + LANES, self.num_clauses)):
            self.count_clause(row)

    def rescore(self, row: int, old_lack: int, old_slope: float) -> None:
        lack, slope = self.lacks[row], self.slopes[row]
        spare, first, end = -max(lack, old_lack), self.starts[row], self.starts[row + 1]
        rise = self.row_penalty(slope, lack) - self.row_penalty(old_slope, old_lack)
        while first < end and self.coefficients[first] > spare:
            var, is_raised, term = narrow(0), False, first + lane()
            sync_warp()
            if term < end:
                var = self.literals[term] >> 1
                change = rise - self.rise_if_flipped(term, lack, slope, old_lack, old_slope)
                alone(self).scores[var] = score = self.scores[var] + change
                is_raised = (change > 0) & (score > 0)
            self.list_lanes(is_raised, var)
            self.fuel -= ROUND_FUEL
            first += LANES

    def best_helper(self, row: int, latest: int) -> int:
        best, end = narrow(NO_VARIABLE), self.starts[row + 1]
        for first in range(self.starts[row], end, LANES):
            term = min(first + lane(), end - 1)
            var = self.literals[term] >> 1
            score, flip = self.scores[var], self.last_flip[var]
            is_fit = self.can_help(term) & (flip <= latest)
            better = ballot(is_fit)
            while better:
                other = max(best, 0)
                is_ahead = self.outranks(score, flip, self.scores[other], self.last_flip[other])
                better = ballot(is_fit & ((best < 0) | is_ahead))
                if better:
                    best = from_lane(var, first_lane(better))
            self.fuel -= ROUND_FUEL
        return best
