"""The wide loops of MaxSAT's walkers. Their weighting and their start stay in `cpu`."""

from typing import ClassVar

from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.native.words import multiply_high
from flocksat.cpu.walker import LIST_PART
from flocksat.cpu.walks.maxsat.loop import WeightingLoop
from flocksat.gpu.kernels.lanes import (
    LANES,
    ballot,
    first_lane,
    from_lane,
    lane,
    narrow,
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
