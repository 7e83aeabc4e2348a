"""YalSAT's change of strategy (Biere 2014): at most restarts, probSAT draws how to walk next."""

import math

from numpy import uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.restarts import ALL_ONES
from flocksat.cpu.walks.sampling import OCTAVE, LogProbSat

_FIRST_TRIES = 2
_OWN_ODDS, _EVEN_ODDS = as_odds(0.25), as_odds(0.5)
_HEAVIEST = 7
# How a clause's weight in a break goes with its length.
FALLING, LEVEL, RISING = range(3)
# A slope is the penalty for each unit of break. At this one, only the least break has a chance.
EAGER = 64 * OCTAVE
_BASES = {3: 2.5, 4: 2.85, 5: 3.7, 6: 5.1, 7: 7.4}


class DrawnStrategies(LogProbSat):
    """The first two tries, and then one in four, follow the spec. Their `slope` is 0."""

    own_top_weight: Fixed
    steep_slope: Fixed
    tries: int
    slope: int
    wanders: int
    trend: int
    top_weight: int
    forced_now: int
    allowed_now: int
    clause_weights: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.own_top_weight = params["length_weight"]
        self.steep_slope = round(OCTAVE * math.log2(_BASES[min(max(clauses.longest, 3), 7)]))
        self.clause_weights = own(clauses.num_clauses)

    def goes_back(self) -> bool:
        self.tries += 1
        if self.tries <= _FIRST_TRIES or self.happens(_OWN_ODDS):
            self.follow_the_spec()
            return self.pool_used > 0
        self.draw_strategy()
        return self.happens(_EVEN_ODDS) and self.pool_used > 0

    def follow_the_spec(self) -> None:
        self.slope = self.wanders = 0
        self.trend, self.top_weight = FALLING, self.own_top_weight
        self.forced_now, self.allowed_now = self.forced_ones, self.allowed_ones

    def draw_strategy(self) -> None:
        sampling_slope = choose(self.happens(_EVEN_ODDS), self.steep_slope, OCTAVE)
        self.slope = choose(self.happens(_EVEN_ODDS), EAGER, sampling_slope)
        self.wanders = self.below(2)
        self.trend, self.top_weight = self.below(3), 1 + self.below(_HEAVIEST)
        start = self.below(3)
        self.forced_now, self.allowed_now = ALL_ONES * (start == 1), ALL_ONES * (start != 0)

    def polarised(self, chance: int) -> int:
        return chance & self.allowed_now | self.forced_now

    def reset_clause(self, clause: int) -> None:
        length = self.starts[clause + 1] - self.starts[clause]
        if self.trend == FALLING:
            self.clause_weights[clause] = max(self.top_weight - length, 1)
        elif self.trend == LEVEL:
            self.clause_weights[clause] = self.top_weight
        else:
            self.clause_weights[clause] = min(self.top_weight, length)

    def length_weight(self, clause: int) -> int:
        weight: int = self.clause_weights[clause]
        return weight

    def penalty_of(self, i: int) -> int:
        count = self.break_of(i)
        return self.slope * count if self.slope else self.penalties[count]

    def pick(self, size: int) -> int:
        least = self.list_penalties(size)
        if self.wanders and least > 0 and self.happens(_EVEN_ODDS):
            return self.below(size)
        return self.sample_by_penalty(size, least)
