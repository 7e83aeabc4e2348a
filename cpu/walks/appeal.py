"""Sparrow's draw from a false clause, in proportion to c1^min(score, 0) * (1 + (age / c3)^c2)."""

import numpy as np
from numpy import float64, int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Fixed, FixedReal, Shared
from flocksat.cpu.native.parts import also_writes, hook, required_hook
from flocksat.cpu.native.words import highest_bit, times
from flocksat.cpu.params import Params
from flocksat.cpu.walks.roulette import Roulette
from flocksat.cpu.walks.sampling import OCTAVE, PenaltySampler

SCORE_RANGE = 300
# An age counts with this many bits after its first, so it is right to within 0.8%.
_AGE_BITS = 6


def score_powers(base: float) -> NDArray[float64]:
    """base ** score at index SCORE_RANGE + score, held far enough from 0 and infinity that
    sums and products stay finite."""
    exponents = np.arange(-SCORE_RANGE, SCORE_RANGE + 1) * np.log10(base)
    powers: NDArray[float64] = 10.0 ** exponents.clip(-100, 100)
    return powers


class Appeal(Scores):
    @required_hook
    def sample_variable(self) -> int:
        raise NotImplementedError


class IntegerAppeal(Appeal, PenaltySampler):
    """By logarithms in fixed point."""

    score_penalty: Fixed
    age_bonuses: Shared[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.score_penalty = round(OCTAVE * np.log2(params["c1"]))
        places = np.arange((64 - _AGE_BITS) << _AGE_BITS)
        unit = np.exp2(dropped := np.maximum((places >> _AGE_BITS) - 1, 0))
        middle_ages = (places - (dropped << _AGE_BITS)) * unit + (unit - 1) / 2
        terms = (middle_ages / params["c3"]) ** params["c2"]
        self.age_bonuses = np.rint(OCTAVE * np.log2(1 + terms)).astype(int32)

    def penalty_of(self, i: int) -> int:
        var = self.candidate(i) >> 1
        age = self.age(var)
        dropped = highest_bit(age | 1 << _AGE_BITS) - _AGE_BITS
        bonus = self.age_bonuses[(dropped << _AGE_BITS) + (age >> dropped)]
        penalty: int = -self.score_penalty * max(min(self.scores[var], 0), -SCORE_RANGE) - bonus
        return penalty

    def sample_variable(self) -> int:
        size = self.focus()
        return self.candidate(self.sample_by_penalty(size, self.list_penalties(size))) >> 1


@also_writes("running_sum")
class RealAppeal(Appeal, Roulette):
    score_powers: Shared[float64]
    age_exponent: Fixed
    age_scale: FixedReal

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.score_powers = score_powers(params["c1"])
        self.age_exponent, self.age_scale = params["c2"], 1 / params["c3"]

    def sample_variable(self) -> int:
        size = self.focus()
        total = 0.0
        for i in range(size):
            total += self.appeal(self.candidate(i) >> 1)
            self.running_sum[i] = total
        return self.candidate(self.spin(size)) >> 1

    @hook
    def appeal(self, var: int) -> float:
        score = max(min(self.scores[var], 0), -SCORE_RANGE)
        return times(self.score_powers[SCORE_RANGE + score], 1.0 + self.age_term(var))

    def age_term(self, var: int) -> float:
        return self.power(times(self.age(var), self.age_scale), self.age_exponent)
