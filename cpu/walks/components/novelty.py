"""Novelty (McAllester, Selman and Kautz 1997): in a false clause flip the best variable, unless it
is the clause's youngest; then with the chance p, the noise, flip the second best."""

from typing import ClassVar

import numpy as np
from numpy import int32, int64, uint8

from flocksat.cpu.assignment import NOTHING_YET
from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import CERTAIN, as_odds
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.walks.components.hooks import GreedyHooks

_RATE_BITS = 24
_WORST = -(1 << 62)
# TNM's second noise, in percent, after one variable has falsified a clause this many times running.
_REPEAT_NOISE = 0, 20, 50, 65, 72, 78, 86, 90, 95, 98, 100
_MOST_REPEATS = len(_REPEAT_NOISE) - 1


def _rate(fraction: float) -> int:
    return round(fraction * (1 << _RATE_BITS))


class AdaptiveNoise(GreedyHooks):
    """Hoos 2002: the noise rises after each spell without progress, and falls with progress."""

    first_noise: Fixed
    adaptation: Fixed
    longest_spell: Fixed
    noise: int
    adjusted_at: int
    false_when_adjusted: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        is_fixed = params["noise"] == "fixed"
        self.first_noise = as_odds(params["p"]) * is_fixed
        self.adaptation = 0 if is_fixed else _rate(params["phi"])
        self.longest_spell = int(params["theta"] * clauses.num_clauses)

    def clear_noise(self) -> None:
        self.noise, self.adjusted_at = self.first_noise, self.flips
        self.false_when_adjusted = NOTHING_YET

    def adapt_noise(self) -> None:
        if self.adaptation:
            if self.flips + 1 - self.adjusted_at > self.longest_spell:
                self.noise += (CERTAIN - self.noise) * self.adaptation >> _RATE_BITS
            elif self.num_false < self.false_when_adjusted:
                self.noise -= self.noise * self.adaptation >> _RATE_BITS + 1
            else:
                return
            self.adjusted_at, self.false_when_adjusted = self.flips + 1, self.num_false


class TwoNoises(AdaptiveNoise):
    """TNM (Wei and Li 2009). While some variable is flipped far more often than the mean, a clause
    avoids the variable that has last made it false, the more so the more often it has."""

    has_two_noises: ClassVar[bool] = False

    unevenness: Fixed
    repeat_noises: Shared[int64]
    flipping: int
    most_flips: int
    flip_counts: Own[int64]
    falsifiers: Own[int32]
    repeats: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.unevenness = params["gamma"]
        self.repeat_noises = clauses.derived(_repeat_noises)
        self.flip_counts = own(clauses.num_vars * self.has_two_noises)
        self.falsifiers = own(clauses.num_clauses * self.has_two_noises)
        self.repeats = own(clauses.num_clauses * self.has_two_noises)

    def clear_variable(self, var: int) -> None:
        self.clear_score(var)
        if self.has_two_noises:
            self.flip_counts[var] = self.most_flips = 0
            self.flipping = NO_VARIABLE

    def before_flip(self, var: int) -> None:
        if self.has_two_noises:
            self.flipping = var
            self.flip_counts[var] += 1
            self.most_flips = max(self.most_flips, self.flip_counts[var])

    def note_false(self, clause: int) -> None:
        if self.has_two_noises:
            so_far = choose(self.falsifiers[clause] == self.flipping, self.repeats[clause], 0)
            self.repeats[clause] = min(so_far + 1, _MOST_REPEATS)
            self.falsifiers[clause] = self.flipping

    def noise_against(self, var: int, is_youngest: bool) -> int:
        """The odds of passing over the best variable of the selected clause."""
        if self.has_two_noises:
            mean = self.unevenness * (self.flips - self.try_began) // self.num_vars
            if self.most_flips > mean:
                is_falsifier = self.falsifiers[self.clause] == var
                return choose(is_falsifier, self.repeat_noises[self.repeats[self.clause]], 0)
        return choose(is_youngest, self.noise, 0)


def _repeat_noises(_: Clauses) -> np.ndarray:
    return np.array([as_odds(percent / 100) for percent in _REPEAT_NOISE], int64)


class Novelty(TwoNoises):
    """Ties go to the oldest variable, and then to the first."""

    oldest_odds: Fixed
    walk_rate: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.oldest_odds, self.walk_rate = as_odds(params["dp"]), _rate(params["walk_ratio"])

    def novel_variable(self) -> int:
        if self.walk_rate and self.happens(self.noise * self.walk_rate >> _RATE_BITS):
            return self.any_in_a_false_clause()
        size = self.focus()
        self.fuel -= size
        if self.oldest_odds and self.happens(self.oldest_odds):
            return self.oldest_candidate(size)
        best = second = self.candidate(0) >> 1
        best_merit, best_flip = self.merit_at_dead_end(best), self.last_flip[best]
        second_merit, second_flip, latest = best_merit + _WORST, best_flip, best_flip
        for i in range(1, size):
            var = self.candidate(i) >> 1
            merit, flip = self.merit_at_dead_end(var), self.last_flip[var]
            latest = max(latest, flip)
            is_best = merit + (flip < best_flip) > best_merit
            is_second = merit + (flip < second_flip) > second_merit
            second = choose(is_best, best, choose(is_second, var, second))
            second_merit = choose(is_best, best_merit, choose(is_second, merit, second_merit))
            second_flip = choose(is_best, best_flip, choose(is_second, flip, second_flip))
            best = choose(is_best, var, best)
            best_merit = choose(is_best, merit, best_merit)
            best_flip = choose(is_best, flip, best_flip)
        is_youngest = (best_flip == latest) & (latest > self.try_began)
        return choose(self.happens(self.noise_against(best, is_youngest)), second, best)

    def oldest_candidate(self, size: int) -> int:
        oldest = self.candidate(0) >> 1
        for i in range(1, size):
            var = self.candidate(i) >> 1
            oldest = choose(self.last_flip[var] < self.last_flip[oldest], var, oldest)
        return oldest
