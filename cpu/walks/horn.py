"""Searches for the renaming that leaves the fewest non-Horn clauses.

WalkSAT and probSAT are the SAT rules on the Horn layout. They start from a non-Horn clause,
which misleads them when it is long; annealing does not.
"""

import numpy as np
from numpy import int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import CERTAIN
from flocksat.cpu.layouts.horn import Horn
from flocksat.cpu.native.kernel import Fixed, Shared, compose
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.probsat import MultilevelProbSat
from flocksat.cpu.walks.walksat import WalkSat

_STAGES = 32
_LOSSES = 64


class WalkSatWithMake(WalkSat, Horn):
    """A move is free when it makes at least as many clauses Horn as it breaks."""

    def cost_of(self, i: int) -> int:
        return self.break_of(i) - self.make_of(i)


class Annealer(Horn):
    """Every proposal counts as a flip. Each cooling is half as long again as the last."""

    first_stage: Fixed
    accept_odds: Shared[int64]
    stage: int
    stage_length: int
    stage_end: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.first_stage = max(clauses.num_vars * params["sweeps"] // _STAGES, 2)
        temperatures = np.geomspace(params["hot"], params["cold"], _STAGES)
        odds = np.exp(-np.arange(_LOSSES) / temperatures[:, None])
        self.accept_odds = np.rint(CERTAIN * odds).astype(int64).ravel()

    def clear_rule(self) -> None:
        self.stage, self.stage_length = 0, self.first_stage
        self.stage_end = self.flips + self.stage_length

    def step(self) -> bool:
        if self.flips >= self.stage_end:
            self.stage = (self.stage + 1) % _STAGES
            self.stage_length += self.stage_length // 2 * (self.stage == 0)
            self.stage_end = self.flips + self.stage_length
        literal = self.false_literal(self.below(self.num_vars))
        loss = self.tally(literal, 1) - self.tally(literal ^ 1, 2)
        if self.happens(self.accept_odds[self.stage * _LOSSES + min(max(loss, 0), _LOSSES - 1)]):
            self.flip(literal)
        return True


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    if params.algorithm == "anneal":
        return compose(Annealer)
    if params.algorithm == "probsat":
        return compose(MultilevelProbSat, Horn, lowest_level=0)
    return compose(WalkSatWithMake) if params["make"] == "yes" else compose(WalkSat, Horn)
