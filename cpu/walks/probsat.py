"""probSAT (Balint and Schöning 2012): in a false clause, flip x with probability ∝ f(x)."""

import numpy as np
from numpy import int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.choice import Needs, layout_for
from flocksat.cpu.layouts.counters import MOST_LEVELS
from flocksat.cpu.native.kernel import Shared, compose
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.sampling import LogProbSat, WeightedChoice, largest_weight, log_factor
from flocksat.cpu.walks.strategies import DrawnStrategies


@also_writes("running_total")
class ProbSat(WeightedChoice):
    """f of the break alone, from one table."""

    break_weights: Shared[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        log_f = log_factor(params, 1, np.arange(clauses.max_degree + 1.0))
        weights = np.exp2(log_f - log_f.max()) * largest_weight(clauses)
        self.break_weights = np.maximum(weights, 1).astype(int64)

    def pick(self, size: int) -> int:
        return self.sample(size, self.running_totals(size))

    @hook
    def running_totals(self, size: int) -> int:
        """Fill `running_total`, and give the last."""
        return self.add_up_weights(size)

    def add_up_weights(self, size: int) -> int:
        total = 0
        for i in range(size):
            total += self.break_weights[self.break_of(i)]
            self.running_total[i] = total
        return total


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
    by_length = params["length_weight"] > 3 or params.get("strategy") == "drawn"
    return Needs(int(params["cm"] == neutral), max([1, *higher]), by_length)


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    asked = needs(params)
    rule = MultilevelProbSat if asked.tallies else LogProbSat if asked.by_length else ProbSat
    if params.get("strategy") == "drawn":
        if asked.tallies:
            raise ValueError("strategy=drawn has neither make nor multilevel break")
        rule = DrawnStrategies
    parts, constants = layout_for(clauses, params, asked)
    return compose(rule, *parts, **constants)
