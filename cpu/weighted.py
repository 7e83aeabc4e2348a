"""Hard and soft clauses as the kernels see them."""

from functools import cached_property

import numpy as np
from numpy import int32, uint64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses

# Costs that are this far apart, with none between them, belong to different priorities.
PRIORITY_GAP = 1024


class WeightedClauses(Clauses):
    """The last ones are soft, and have `costs`: each above 0, and all together below 2^64 - 1."""

    def __init__(
        self,
        num_vars: int,
        starts: NDArray[int32],
        literals: NDArray[int32],
        costs: NDArray[uint64],
    ) -> None:
        super().__init__(num_vars, starts, literals)
        self.costs, self.num_soft = costs, len(costs)
        self.num_hard = self.num_clauses - self.num_soft
        self.total_cost = int(costs.sum())

    @property
    def has_priorities(self) -> bool:
        costs = np.unique(self.costs).astype(float)
        return bool((costs[1:] > PRIORITY_GAP * costs[:-1]).any())

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.costs != self.costs[:1]).any())

    @property
    def mean_cost(self) -> float:
        return self.total_cost / self.num_soft if self.num_soft else 1.0

    @property
    def mean_soft_length(self) -> float:
        return int(self.starts[-1] - self.starts[self.num_hard]) / max(self.num_soft, 1)

    @cached_property
    def relative_costs(self) -> NDArray[np.float64]:
        """Their mean is 1."""
        return self.costs / self.mean_cost


def weighted(clauses: Clauses) -> WeightedClauses:
    assert isinstance(clauses, WeightedClauses)
    return clauses


def partly_soft(clauses: Clauses) -> WeightedClauses:
    """With two thirds of them soft, at various costs."""
    costs = 1 + np.arange(2 * clauses.num_clauses // 3, dtype=uint64) ** 5 % 97
    return WeightedClauses(clauses.num_vars, clauses.starts, clauses.literals, costs)
