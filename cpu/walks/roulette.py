"""Choosing a candidate in proportion to a real-valued weight."""

from numpy import float64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.words import times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker


class Roulette(Walker):
    running_sum: Own[float64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.running_sum = own(clauses.longest)

    def spin(self, size: int) -> int:
        """The caller has put the running sum of `size` weights in `running_sum`."""
        threshold = times(self.fraction(), self.running_sum[size - 1])
        return self.count_at_most(self.running_sum, size, threshold)

    def power(self, base: float, exponent: int) -> float:
        """By multiplication, since `pow` rounds differently on each backend."""
        if exponent == 4:
            return times(times(base, base), times(base, base))
        result = 1.0
        for _ in range(exponent):
            result = times(result, base)
        return result
