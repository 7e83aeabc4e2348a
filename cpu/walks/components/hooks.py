"""What the loop asks of its greedy step and of its clause weights. By default it has neither."""

from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.parts import also_writes, hook


@also_writes("scores")
class GreedyHooks(Scores):
    @hook
    def greedy_variable(self) -> int:
        """Or NO_VARIABLE, or UNFINISHED. It is asked before every flip."""
        return NO_VARIABLE

    @hook
    def after_flip(self, var: int) -> None:
        """The scores are up to date, but the flip is not yet counted."""

    @hook
    def shift_score(self, var: int, amount: int) -> None:
        """By a change of weight, either way."""
        self.scores[var] += amount

    @hook
    def reconsider(self, var: int) -> None:
        """Its score may have changed without a call of any hook."""

    @hook
    def merit_at_dead_end(self, var: int) -> int:
        """What Novelty ranks by."""
        score: int = self.scores[var]
        return score


class WeightHooks(Scores):
    @hook
    def clear_weights(self) -> None:
        """Called first when a try is set up."""

    @hook
    def begin_weighing(self) -> None:
        """Called at each dead end."""

    @hook
    def weigh(self) -> bool:
        """Do a bounded part of the change, and say whether that was the last."""
        return True

    @hook
    def is_above_mean_weight(self, score: int) -> bool:
        return score > 1
