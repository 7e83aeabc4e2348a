"""Captain Jack (Tompkins, Balint and Hoos 2011): each step draws the properties to judge by."""

import numpy as np
from numpy import int64, uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED, Promising
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.properties import names
from flocksat.cpu.walks.properties.values import (
    BREAK,
    EPSILON,
    FLIPS,
    LOTS,
    RAND,
    REL_FLIPS,
    REL_SCORE,
    SCORE,
    VariableProperties,
    lots,
)

GREEDY_STEP, MIXED_STEP, DIVERSIFYING_STEP = range(len(names.STEP_TYPES))


@also_writes("merits", "other_merits", "running_sum")
class CaptainJack(VariableProperties, Promising):
    takes_promising: Fixed
    step_lots: Shared[uint8]
    max_odds: Shared[int64]
    greedy_lots: Shared[uint8]
    diversifying_lots: Shared[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        used = [name for name in (*names.GREEDY, *names.DIVERSIFYING) if params[name]]
        self.prepare_properties(clauses, params, used)
        self.takes_promising = params["promising"] == "yes"
        self.step_lots, self.greedy_lots, self.diversifying_lots = _all_lots(params)
        keys = [
            f"max_{step}_{length}" for length in names.LENGTH_CLASSES for step in names.STEP_TYPES
        ]
        self.max_odds = np.array([as_odds(params[key]) for key in keys], int64)

    def step(self) -> bool:
        if not self.takes_promising:
            self.forget_promising()
        var = self.best_promising()
        if var == UNFINISHED:
            return False
        if var == NO_VARIABLE:
            size = self.focus()
            var = self.note_choice(self.pick(size), size)
        self.flip_with_history(var)
        return True

    def pick(self, size: int) -> int:
        length_class = (size > 2) + (size > 3) + (size > 9)
        kind = self.step_lots[length_class * LOTS + self.below(LOTS)]
        for i in range(size):
            self.other_merits[i] = 1.0
        for turn in range(int(kind == DIVERSIFYING_STEP), 1 + (kind != GREEDY_STEP)):
            lot = self.below(LOTS)
            which = RAND + self.diversifying_lots[lot] if turn else self.greedy_lots[lot]
            shift = self.shift(which, self.measure(which, size))
            for i in range(size):
                self.other_merits[i] = times(self.other_merits[i], self.merits[i] + shift)
        total = 0.0
        for i in range(size):
            self.merits[i] = self.other_merits[i]
            total += max(self.merits[i], 0.0)
            self.running_sum[i] = total
        if self.happens(self.max_odds[3 * length_class + kind]):
            return self.greatest(size)
        return self.spin(size) if total > 0 else self.below(size)

    def shift(self, which: int, least: float) -> float:
        """What makes a property positive throughout the clause."""
        if which == SCORE or which == BREAK or which == FLIPS or which == REL_FLIPS:
            return 1 - least
        return EPSILON - least if which == REL_SCORE else 0.0


def _all_lots(params: Params) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    steps = [
        lots([params[f"{step}_{length}"] for step in names.STEP_TYPES], f"steps at length {length}")
        for length in names.LENGTH_CLASSES
    ]
    greedy = lots([params[name] for name in names.GREEDY], "greedy properties")
    diversifying = lots([params[name] for name in names.DIVERSIFYING], "diversifying properties")
    return np.concatenate(steps), greedy, diversifying


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    _all_lots(params)  # refuses weights that are all 0
    return on_scores(clauses, params, CaptainJack)
