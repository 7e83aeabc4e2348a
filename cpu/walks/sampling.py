"""Drawing a candidate in proportion to probSAT's f.

Weights are integers, so that every backend samples alike. The least is 1 and their sum is
under 2^63, whatever the parameters.
"""

import numpy as np
from numpy import float64, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes, required_hook
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_OCTAVE_BITS = 10
OCTAVE = 1 << _OCTAVE_BITS


def largest_weight(clauses: Clauses) -> float:
    return 2.0**62 / clauses.longest


def log_factor(params: Params, level: int, counts: NDArray[float64]) -> NDArray[float64]:
    """log2 of f's factor for these values of break_level, or of make at level 0."""
    constant = params[{0: "cm", 1: "cb"}.get(level, f"cb{level}")]
    factor: NDArray[float64]
    if params["fn"] == "exp":
        factor = counts * np.log2(max(constant, 2.0**-64))
    elif level == 0:
        factor = constant * np.log2(np.maximum(counts, 2.0**-64))
    else:
        factor = constant * np.log2(1 + counts / (params["eps"] if level == 1 else 1))
    return np.negative(factor) if level else factor


class WeightedChoice(Walker):
    running_total: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.running_total = own(clauses.longest)

    def sample(self, size: int, total: int) -> int:
        return self.count_at_most(self.running_total, size, self.below(total))


@also_writes("running_total")
class PenaltySampler(WeightedChoice):
    """For weights too steep for one table. A penalty is minus the logarithm of one, in fixed point,
    and the best candidate gets the largest weight."""

    octave_weights: Shared[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        octave = np.exp2(-np.arange(OCTAVE) / OCTAVE)
        self.octave_weights = (octave * largest_weight(clauses)).astype(int64)

    @required_hook
    def penalty_of(self, i: int) -> int:
        raise NotImplementedError

    def list_penalties(self, size: int) -> int:
        """In `running_total`. Gives the least."""
        least = 1 << 62
        for i in range(size):
            self.running_total[i] = self.penalty_of(i)
            least = min(least, self.running_total[i])
        return least

    def sample_by_penalty(self, size: int, least: int) -> int:
        total = 0
        for i in range(size):
            excess = self.running_total[i] - least
            octaves = min(excess >> _OCTAVE_BITS, 62)
            total += self.octave_weights[excess & (OCTAVE - 1)] >> octaves | 1
            self.running_total[i] = total
        return self.sample(size, total)


class LogProbSat(PenaltySampler, FalseList):
    table_size: Fixed
    penalties: Shared[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        heaviest = max(params["length_weight"], 1) if self.by_length else 1
        self.table_size = clauses.max_degree * heaviest + 1
        counts = np.arange(self.table_size, dtype=float64)
        levels = range(self.lowest_level, self.levels + 1)
        log_factors = np.concatenate([log_factor(params, level, counts) for level in levels])
        self.penalties = np.rint(-OCTAVE * log_factors).astype(int64)

    def penalty_of(self, i: int) -> int:
        penalty: int = self.penalties[self.break_of(i)]
        return penalty

    def pick(self, size: int) -> int:
        return self.sample_by_penalty(size, self.list_penalties(size))
