"""Improve a model by calls of a CDCL solver that each ask for one more soft row."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.search.cdcl.oracle import Oracle

_CONFLICTS_A_CALL = 1000
# So many soft rows may be given up for one.
_MOST_GIVEN_UP = 30
# A limit on the sum is encoded if the cost times the number of cheaper soft rows is at most this.
_MOST_PARTIAL_SUMS, _CALLS_UNDER_A_LIMIT = 30_000, 20


class Improver:
    """It moves its `values` to any model that costs no more. `gains` counts those that cost less.

    A pass tries each false soft row, the dear ones first. Passes of two kinds take turns. In one,
    the solver's phases alone keep it near the model, as in Polosat (Nadel 2020). The other assumes
    the rows that hold, and gives up the cheapest of each core. If the costs are few and small, a
    third kind asks outright for a lower sum. Where there is none, the model `is_optimal`.
    """

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._random = oracle, np.random.default_rng(0)
        self.values, self._holds, self.cost = oracle.values, oracle.holds, oracle.cost
        self.gains, self.is_optimal = 0, False
        # A cost, and the literal that asks for less.
        self._limit: tuple[int, int] | None = None
        self._phases: list[int] | None = None
        self._places = {x: place for place, x in enumerate(oracle.selectors.tolist())}

    def hear(self, values: NDArray[np.bool_]) -> None:
        self._move_to(values, *self._oracle.judged(values))

    def take_model(self) -> None:
        """The oracle's last."""
        oracle = self._oracle
        self.gains += oracle.cost < self.cost
        self._move_to(oracle.values, oracle.holds, oracle.cost)

    def _move_to(self, values: NDArray[np.bool_], holds: NDArray[np.bool_], cost: int) -> None:
        if cost <= self.cost:
            self.values, self._holds, self.cost, self._phases = values, holds, cost, None

    def calls(self) -> Iterator[None]:
        """It yields after each call of the solver, for ever."""
        assumes = False
        while True:
            yield from self._ask_for_less()
            gains, oracle = self.gains, self._oracle
            has_held = self._holds.copy()
            keys = oracle.weights * self._random.uniform(0.7, 1, len(has_held))
            for row in sorted(np.flatnonzero(~has_held).tolist(), key=lambda row: -keys[row]):
                if not (has_held[row] or self._holds[row]):
                    yield from self._ask_for(row, keys if assumes else None, has_held)
            assumes ^= self.gains == gains
            yield

    def _set_phases(self) -> None:
        if self._phases is None:
            self._phases = [*as_model(self.values).tolist(), *self._oracle.selectors.tolist()]
        self._oracle.solver.set_phases(self._phases)

    def _ask_for_less(self) -> Iterator[None]:
        oracle, calls = self._oracle, 0
        while calls < _CALLS_UNDER_A_LIMIT:
            if self.cost * int((oracle.weights < self.cost).sum()) > _MOST_PARTIAL_SUMS:
                return
            if not self._limit or self._limit[0] != self.cost:
                if self._limit:
                    oracle.solver.add_clause([-self._limit[1]])
                self._limit, calls = (self.cost, oracle.limit_below(self.cost)), 0
            if calls == 0:
                self._set_phases()
            status, calls = oracle.solve([self._limit[1]], _CONFLICTS_A_CALL), calls + 1
            self.is_optimal = status is False
            if status:
                self.take_model()
            yield

    def _ask_for(
        self, row: int, keys: NDArray[np.float64] | None, has_held: NDArray[np.bool_]
    ) -> Iterator[None]:
        oracle, wanted = self._oracle, int(self._oracle.selectors[row])
        is_kept = self._holds.copy() if keys is not None else np.zeros_like(self._holds)
        for _ in range(_MOST_GIVEN_UP):
            self._set_phases()
            status = oracle.solve([wanted, *oracle.selectors[is_kept].tolist()], _CONFLICTS_A_CALL)
            core = oracle.solver.get_core() or [] if status is False else []
            if status:
                has_held |= oracle.holds
                self.take_model()
            yield
            blamed = [self._places[x] for x in core if x != wanted]
            if not blamed or keys is None:
                return
            cheapest = min(blamed, key=keys.__getitem__)
            if oracle.weights[cheapest] > 2 * int(oracle.weights[row]):
                return
            is_kept &= oracle.selectors != oracle.selectors[cheapest]
