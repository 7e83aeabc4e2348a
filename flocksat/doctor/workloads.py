"""The formulas of `flocksat doctor --full`, at sizes for a card and for a far slower device."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flocksat.doctor.catalogue import RandomFormula
from flocksat.gpu.device import Device
from flocksat.gpu.discovery import open_device
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.soft import Lists
from flocksat.portfolio.questions.optimise import MaxSatQuestion

# It has no model, so a walk on it never ends.
ENDLESS = RandomFormula(3, 250, 4.8)
# Every card makes far more flips a second than this, and the emulator far fewer.
SLOWEST_CARD = 1e6


class Sizes(NamedTuple):
    """The formulas of the races and the study have models. `endless` has none, nor has
    `dense`. `ladder` has the sizes of 7-SAT at the threshold that the flock tries."""

    races: tuple[RandomFormula, ...]
    study: RandomFormula
    seeds: int
    survey: RandomFormula
    endless: RandomFormula
    weighted_variables: int
    dense: RandomFormula
    ladder: range


FOR_A_CARD = Sizes(
    races=(RandomFormula(5, 250, 21, seed=3), RandomFormula(7, 85, 86, seed=4)),
    study=RandomFormula(3, 250, 4.26, seed=5),
    seeds=20_000,
    survey=RandomFormula(3, 1_000_000, 4.2),
    endless=RandomFormula(3, 10_000, 4.8),
    weighted_variables=2000,
    dense=RandomFormula(7, 90, 95),
    ladder=range(60, 400, 5),
)
FOR_A_SLOW_DEVICE = Sizes(
    races=(RandomFormula(5, 30, 17), RandomFormula(7, 20, 60)),
    study=RandomFormula(3, 40, 3.5),
    seeds=200,
    survey=RandomFormula(3, 400, 3.5),
    endless=ENDLESS,
    weighted_variables=40,
    dense=RandomFormula(7, 12, 120),
    ladder=range(8, 16),
)


class Trial(NamedTuple):
    """What a step is given: a GPU, the time to measure for, and a folder for its files."""

    gpu: int
    seconds: float
    sizes: Sizes
    folder: Path

    @property
    def device(self) -> Device:
        return open_device(self.gpu)

    def file(self, formula: RandomFormula) -> Path:
        return formula.write(self.folder / "formula.cnf")


@functools.cache
def weighted_formula(variables: int) -> Formula:
    """Hard clauses of three positive literals, and a price for each true variable: a set cover."""
    random = np.random.default_rng(0)
    hard = [random.choice(variables, 3, replace=False) + 1 for _ in range(8 * variables)]
    soft, prices = -np.arange(1, variables + 1)[:, None], random.integers(1, 100, variables)
    return MaxSatQuestion.from_objects(Lists(np.array(hard), soft, prices.tolist()), lambda: None)
