"""The distribution of a series' flips, in memory that does not grow with its runs."""

import numpy as np

from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.search.uses import NO_COUNT, Runs

# With more different lengths than this, each keeps only its leading bits.
_MOST_EXACT, _BITS_KEPT = 1 << 17, 12


class Tally:
    def __init__(self) -> None:
        self.runs = self.solved = self.flips = 0
        self._lengths = self._counts = np.zeros(0, np.int64)
        self._is_coarse = False
        self.lowest: Cost | None = None

    def add(self, runs: Runs) -> None:
        solved = runs.flips[runs.solved]
        self.runs, self.solved = self.runs + len(runs.flips), self.solved + len(solved)
        self.flips += int(runs.flips.sum())
        if len(runs.seeds) and (fewest := int(runs.best_unsat.min())) != NO_COUNT:
            lowest = Cost(fewest, int(runs.cost[runs.best_unsat == fewest].min()))
            self.lowest = min(lowest, self.lowest or lowest)
        lengths = np.concatenate([self._lengths, solved])
        self._is_coarse |= len(self._lengths) > _MOST_EXACT
        if self._is_coarse:
            dropped = np.maximum(np.frexp(lengths)[1] - _BITS_KEPT, 0)
            lengths = lengths >> dropped << dropped
        self._lengths, places = np.unique(lengths, return_inverse=True)
        counts = np.concatenate([self._counts, np.ones(len(solved), np.int64)])
        self._counts = np.bincount(places, counts).astype(np.int64)

    def quantile(self, percent: int) -> int | None:
        """The flips within which that part of all runs is solved. None if fewer are."""
        place = int(np.searchsorted(100 * self._counts.cumsum(), percent * self.runs))
        return int(self._lengths[place]) if place < len(self._lengths) else None
