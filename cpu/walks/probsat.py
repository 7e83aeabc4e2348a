"""probSAT (Balint and Schöning 2012): in a false clause, flip x with probability ∝ f(break(x))."""

import numpy as np
from numpy import int64

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts.choice import layout_for
from cpu.native.kernel import Own, Shared, compose, own
from cpu.walker import Walker


class ProbSat(Walker):
    break_weights: Shared[int64]
    running_total: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        breaks = np.arange(clauses.max_degree + 1)
        if params["fn"] == "poly":
            f = (1 + breaks / params["eps"]) ** -params["cb"]
        else:
            f = params["cb"] ** -breaks.astype(float)
        self.break_weights = np.maximum(f * (2.0**62 / clauses.longest), 1).astype(int64)
        self.running_total = own(clauses.longest)

    def pick(self, size: int) -> int:
        total = 0
        for i in range(size):
            total += self.break_weights[self.break_of(i)]
            self.running_total[i] = total
        threshold = self.below(total)
        chosen = 0
        for i in range(size - 1):
            chosen += self.running_total[i] <= threshold
        return chosen


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    parts, constants = layout_for(clauses, params)
    return compose(ProbSat, *parts, **constants)
