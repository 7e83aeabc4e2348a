"""Sweep, fix the variables that lean furthest, and sweep again."""

from collections.abc import Generator, Iterator

import numpy as np
from numpy import float32, int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.survey.graph import TRUE_ODDS, edges_of, random_graph
from flocksat.cpu.survey.packing import packed
from flocksat.cpu.survey.sweep import log_unit
from flocksat.cpu.survey.sweeper import Sweeper
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.survey.fixing import FixedLiterals

# Sums of whole numbers do not depend on the order in which numpy adds them.
_WHOLE = 1 << 24
# What Python adds to a sweep of the smallest graph.
_FUEL_A_CALL = 10_000


def _mean(sizes: NDArray[float32]) -> float:
    return int((sizes * _WHOLE).astype(int32).sum(dtype=int64)) / _WHOLE / max(len(sizes), 1)


class Decimation:
    """One try, from random odds. Its slow methods yield the fuel that they have burnt.

    The graph keeps fixed variables until it is worth packing. `_origins` has the form's number for
    each of its variables, and `_places` the other way round.
    """

    def __init__(
        self, clauses: Clauses, rho: float, sweeper: Sweeper, chance: np.random.BitGenerator
    ) -> None:
        self.fixed = FixedLiterals(clauses)
        self._clauses, self._sweeper = clauses, sweeper
        self._constants = rho, log_unit(clauses.max_degree)
        self._graph = random_graph(clauses.derived(edges_of), chance)
        self._origins = np.arange(clauses.num_vars, dtype=int32)
        self._places = self._origins.copy()
        self._wasted_sweeps = 0.0
        sweeper.load(self._graph, *self._constants)
        self._read_odds()

    def _odds(self) -> NDArray[float32]:
        """A row for each sign."""
        return self._graph.odds.reshape(2, -1)[:, : len(self._origins)]

    def _read_odds(self) -> None:
        positive, negative = self._odds()
        self._free = np.flatnonzero(np.minimum(positive, negative) > 0)
        forced_false, forced_true = 1 / (1 + positive[self._free]), 1 / (1 + negative[self._free])
        self._bias = forced_true - forced_false
        # Ranking by this rather than by the bias leaves more variables free at the end.
        self._certainty = np.maximum(forced_true, forced_false)

    def sweep(self, count: int) -> Iterator[int]:
        if self._wasted_sweeps > self._sweeper.packing_cost:
            self._pack()
        edges = self._graph.edges
        for done in range(0, count, self._sweeper.at_once):
            self._sweeper.sweep(now := min(self._sweeper.at_once, count - done))
            yield now * (len(edges.slots) + _FUEL_A_CALL)
        self._read_odds()
        # A fixed variable takes its own edges with it, and the rest of half of its clauses.
        dead_a_variable = 1 + (len(edges.slots) / max(edges.num_places, 1) - 1) / 2
        self._wasted_sweeps += count * dead_a_variable * (1 - len(self._free) / edges.stride)

    def _pack(self) -> None:
        self._sweeper.unload()
        self._graph, kept = packed(self._graph)
        self._origins = self._origins[kept]
        self._places[self._origins] = np.arange(len(kept))
        self._wasted_sweeps = 0.0
        self._sweeper.load(self._graph, *self._constants)

    def converge(self, tolerance: float, most_sweeps: int) -> Generator[int, None, bool]:
        """Whether a sweep has changed the biases by less than `tolerance`, on average."""
        for _ in range(most_sweeps):
            before = self._bias
            yield from self.sweep(1)
            if _mean(np.abs(self._bias - before)) < tolerance:
                return True
        return False

    @property
    def num_free(self) -> int:
        return len(self._free)

    def mean_bias(self) -> float:
        return _mean(np.abs(self._bias))

    def fix(self, count: int) -> None:
        """The most certain free variables, the lowest first among equals. Sweep before again."""
        bar = np.partition(self._certainty, -count)[-count]
        above = np.flatnonzero(self._certainty >= bar)
        chosen = above[np.argsort(-self._certainty[above], kind="stable")[:count]]
        made_true = self.fixed.add(2 * self._origins[self._free[chosen]] + (self._bias[chosen] < 0))
        signs, places = made_true & 1, self._places[made_true >> 1]
        self._odds()[signs, places], self._odds()[1 - signs, places] = TRUE_ODDS, 0

    def leanings(self) -> TruthValues:
        """The fixed values, and for every other variable the likelier one."""
        values = np.zeros(self._clauses.num_vars, np.bool_)
        values[self._origins] = np.greater_equal(*self._odds())
        values[self.fixed.literals >> 1] = self.fixed.literals & 1 == 0
        return values
