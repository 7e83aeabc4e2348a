"""probSAT (Balint and Schöning 2012): in a false clause, flip x with probability ∝ f(x).

Weights are integers, so that every backend samples alike. The least is 1 and their sum is
under 2^63, whatever the parameters.
"""

import numpy as np
from numpy import float64, int64
from numpy.typing import NDArray

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.choice import Needs, layout_for
from cpu.layouts.counters import MOST_LEVELS
from cpu.layouts.false_list import FalseList
from cpu.native.kernel import Fixed, Own, Shared, compose, own
from cpu.native.parts import also_writes
from cpu.walker import Walker

_OCTAVE_BITS = 10
_OCTAVE = 1 << _OCTAVE_BITS


def _largest_weight(clauses: Clauses) -> float:
    return 2.0**62 / clauses.longest


def _log_factor(params: Params, level: int, counts: NDArray[float64]) -> NDArray[float64]:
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


class Sampler(Walker):
    running_total: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.running_total = own(clauses.longest)

    def sample(self, size: int, total: int) -> int:
        return self.count_at_most(self.running_total, size, self.below(total))


@also_writes("running_total")
class ProbSat(Sampler):
    """f of the break alone, from one table."""

    break_weights: Shared[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        log_f = _log_factor(params, 1, np.arange(clauses.max_degree + 1.0))
        weights = np.exp2(log_f - log_f.max()) * _largest_weight(clauses)
        self.break_weights = np.maximum(weights, 1).astype(int64)

    def pick(self, size: int) -> int:
        total = 0
        for i in range(size):
            total += self.break_weights[self.break_of(i)]
            self.running_total[i] = total
        return self.sample(size, total)


@also_writes("running_total")
class LogProbSat(Sampler, FalseList):
    """For an f too steep for one table of weights. Its logarithm is kept in fixed point, and
    the best candidate gets the largest weight."""

    table_size: Fixed
    penalties: Shared[int64]
    octave_weights: Shared[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.table_size = (
            clauses.max_degree * (params["length_weight"] if self.by_length else 1) + 1
        )
        counts = np.arange(self.table_size, dtype=float64)
        levels = range(self.lowest_level, self.levels + 1)
        log_factors = np.concatenate([_log_factor(params, level, counts) for level in levels])
        self.penalties = np.rint(-_OCTAVE * log_factors).astype(int64)
        octave = np.exp2(-np.arange(_OCTAVE) / _OCTAVE)
        self.octave_weights = (octave * _largest_weight(clauses)).astype(int64)

    def penalty_of(self, i: int) -> int:
        penalty: int = self.penalties[self.break_of(i)]
        return penalty

    def pick(self, size: int) -> int:
        least = 1 << 62
        for i in range(size):
            self.running_total[i] = self.penalty_of(i)
            least = min(least, self.running_total[i])
        total = 0
        for i in range(size):
            excess = self.running_total[i] - least
            octaves = min(excess >> _OCTAVE_BITS, 62)
            total += self.octave_weights[excess & (_OCTAVE - 1)] >> octaves | 1
            self.running_total[i] = total
        return self.sample(size, total)


class MultilevelProbSat(LogProbSat):
    """f as a product over make and the levels of break (Balint et al. 2014)."""

    def penalty_of(self, i: int) -> int:
        penalty = 0
        for level in range(self.lowest_level, self.levels + 1):
            count = self.break_at(i, level) if level else self.make_of(i)
            penalty += self.penalties[(level - self.lowest_level) * self.table_size + count]
        return penalty


def needs(params: Params) -> Needs:
    neutral = 1 if params["fn"] == "exp" else 0
    higher = [level for level in range(2, MOST_LEVELS + 1) if params[f"cb{level}"] != neutral]
    return Needs(int(params["cm"] == neutral), max([1, *higher]), params["length_weight"] > 3)


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    asked = needs(params)
    rule = MultilevelProbSat if asked.tallies else LogProbSat if asked.by_length else ProbSat
    parts, constants = layout_for(clauses, params, asked)
    return compose(rule, *parts, **constants)
