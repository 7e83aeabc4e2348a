"""A walk over linear rows, which starts from the weighting of NuPBO (Chu et al. 2023): violated
hard rows become heavier, and the costs do when the walker is feasible."""

import numpy as np
from numpy import float64, int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.cells import WIDE_CELLS
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.linear import LinearClauses, as_linear
from flocksat.cpu.native.kernel import Fixed, FixedReal, Shared, compose
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import rarely, times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.maxsat.loop import BURDEN_HARD
from flocksat.cpu.walks.maxsat.sums import RowSums
from flocksat.cpu.weighted import PRIORITY_GAP

_RESCALE = 2
# The penalty of a row of weight 1 that lacks a term of mean size. It is large, so that dropping
# fractions changes little.
_UNIT = 1 << 12
# No row's penalty is higher, so that scores fit in a word.
_HIGHEST_PENALTY = 2.0**48
# Priorities are brought this near to each other, and all lie within this span.
_NARROWED_GAP, _WIDEST_SPAN = 64, 2.0**24


def _priorities(rows: LinearClauses) -> tuple[NDArray[float64], NDArray[float64]]:
    """Each soft row's cost, and the mean cost of its priority. The lowest priority's is 1."""
    distinct, places = np.unique(rows.costs.astype(float), return_inverse=True)
    ratios = np.r_[1, distinct[1:] / distinct[:-1]]
    is_gap = ratios > PRIORITY_GAP
    costs = np.where(is_gap, _NARROWED_GAP, ratios).cumprod()[places]
    levels = is_gap.cumsum()[places]
    means = np.bincount(levels, costs) / np.bincount(levels)
    unit = max(means[0], means[-1] / _WIDEST_SPAN)
    return costs / unit, means[levels] / unit


def _steps(rows: LinearClauses) -> NDArray[float64]:
    """A row's slope at the weight 1. A hard row is as heavy as the lowest priority among its
    variables, so that it can hold against a high one and still let a low one be felt."""
    sizes, lengths = np.ones(rows.num_clauses), rows.lengths()
    if rows.num_soft:
        costs, means = _priorities(rows)
        variables, of_vars = rows.literals >> 1, np.zeros(rows.num_vars)
        in_soft = variables[rows.starts[rows.num_hard] :]
        np.maximum.at(of_vars, in_soft, means.repeat(lengths[rows.num_hard :]))
        of_vars[of_vars == 0] = means.max()
        sizes = np.minimum.reduceat(of_vars[variables], rows.starts[:-1])
        sizes[rows.num_hard :] = costs
    steps: NDArray[float64] = np.maximum(_UNIT * sizes, 1) * lengths / rows.totals
    steps[rows.first_elastic :] = np.maximum(_UNIT * sizes, 1)[rows.first_elastic :]
    return steps


def _steepest(rows: LinearClauses) -> NDArray[float64]:
    return _HIGHEST_PENALTY / rows.totals


@also_writes("slopes")
class Linear(RowSums):
    """A soft row's slope is its step times `applied_scale`. That catches up with `scale` only when
    it is a part `grain` behind, since every soft row must then be visited.

    What one side of an equation gains, its `partner` loses in part. So the equation gets a price,
    as in a Lagrangian relaxation, and the barrier between two of its solutions stays low.
    """

    soft_step: FixedReal
    grain: FixedReal
    price: FixedReal
    keep: FixedReal
    lagging_odds: Fixed
    swap_odds: Fixed
    tenure: Fixed
    steps: Shared[float64]
    steepest: Shared[float64]
    partners: Shared[int32]
    scale: float
    applied_scale: float
    # The row that an escape has just violated, plus 1, and what that escape has lost.
    broken_row: int
    loss: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(rows := as_linear(clauses), params)
        self.soft_step, self.grain = params["soft_step"], params["grain"]
        self.price, self.keep, self.tenure = params["price"], params["keep"], params["tenure"]
        self.lagging_odds, self.swap_odds = as_odds(params["lagging"]), as_odds(params["swap"])
        self.steps, self.steepest = rows.derived(_steps), rows.derived(_steepest)
        self.partners = rows.partners

    def clear_rule(self) -> None:
        least = 0.0 if self.num_hard else 1.0
        self.scale = self.applied_scale = max(times(self.scale, self.keep), least)
        self.broken_row = 0

    def reset_clause(self, clause: int) -> None:
        if clause < self.num_hard:
            slope = times(self.slopes[clause], self.keep) + self.steps[clause]
        else:
            slope = times(self.applied_scale, self.steps[clause])
        self.slopes[clause] = min(slope, self.steepest[clause])

    def step(self) -> bool:
        var, escapes = self.second_of_a_swap(), False
        if var == NO_VARIABLE and not self.chores:
            var = self.improving_variable()
        if var == NO_VARIABLE:
            var, escapes = self.leave_optimum(), True
        if rarely(var == UNFINISHED):
            return False
        violated, self.loss = self.false_hard, -self.scores[var]
        self.flip_variable(var)
        if escapes and self.false_hard >= max(violated, 1) and self.happens(self.swap_odds):
            self.broken_row = self.false_clauses[self.false_hard - 1] + 1
        return True

    def second_of_a_swap(self) -> int:
        """The best variable to mend the broken row, if the two flips together gain."""
        var, row = NO_VARIABLE + 0 * self.flips, self.broken_row - 1
        if row >= 0:
            self.broken_row = 0
            best = self.best_helper(row, self.flips - 1)
            if best >= 0 and self.scores[best] > self.loss:
                var = best
        return var

    def in_a_false_clause(self) -> int:
        row, var = self.select_false(), NO_VARIABLE + 0 * self.flips
        if not self.happens(self.walk_odds):
            var = self.best_helper(row, max(self.flips - self.tenure, self.try_began))
        if var < 0:
            var = self.any_helper(row)
        return var

    def plan_chores(self) -> int:
        if self.false_hard == 0 or (self.lags() and self.happens(self.lagging_odds)):
            self.scale += self.soft_step
            if self.scale > times(self.applied_scale, 1 + self.grain):
                self.applied_scale = self.scale
                return BURDEN_HARD | _RESCALE
        return BURDEN_HARD

    def burden(self, clause: int, amount: int) -> None:
        step, partner = self.steps[clause], self.partners[clause]
        if self.slopes[clause] < self.steepest[clause]:
            self.set_slope(clause, self.slopes[clause] + step)
            if partner >= 0 and self.price > 0:
                self.set_slope(partner, self.slopes[partner] - times(self.price, step))

    def do_chore(self, chore: int) -> bool:
        for place in self.next_part(self.num_clauses - self.num_hard):
            row = self.num_hard + place
            self.set_slope(row, min(times(self.applied_scale, self.steps[row]), self.steepest[row]))
        return self.next_item == self.num_clauses - self.num_hard


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    """It keeps no cells, so one kernel serves every formula."""
    return compose(Linear, **WIDE_CELLS)
