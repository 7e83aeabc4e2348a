"""Lucky passes: decide every variable alike, in the file's own order, and propagate.

Encoders tend to number inputs before what follows from them, so a pass solves some formulas on
which every walk stalls. No other order does as well.
"""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.simplify.units import Propagator

# A pass's number has a bit for its value, and one for its direction.
_TRUE, _BACKWARDS, _PASSES = 1, 2, 4
# For all passes together. One that succeeds takes about a visit a literal, but reversed decisions
# could make it quadratic.
_VISITS_A_LITERAL, _FREE_VISITS = 2, 200_000
# A pass that has succeeded is tried again with one decision in so many the other way.
_VARIATIONS = 2, 16, 128


def lucky_model(clauses: Clauses, seed: int | None = None) -> TruthValues | None:
    """The clauses have no units. Given a `seed`, it tries for a model of that seed's own."""
    number, trail = _first_lucky(clauses, range(_PASSES), np.zeros(clauses.num_vars, uint8))
    if number == _PASSES:
        return None
    for one_in in () if seed is None else _VARIATIONS:
        reverses = np.random.PCG64(seed).random_raw(clauses.num_vars) % one_in == 0
        ended_at, varied = _first_lucky(clauses, range(number, number + 1), reverses.view(uint8))
        if ended_at == number:
            trail = varied
            break
    values = np.zeros(clauses.num_vars, np.bool_)
    values[trail >> 1] = trail & 1 == 0
    return values


def _first_lucky(
    clauses: Clauses, numbers: range, reverses: NDArray[uint8]
) -> tuple[int, NDArray[int32]]:
    """Its number and its true literals. If there is none, the number is `numbers.stop`."""
    passes = LuckyPasses()
    trail = passes.attach(clauses)
    passes.num_vars, passes.reverses = clauses.num_vars, reverses
    passes.number, passes.stop = numbers.start, numbers.stop
    passes.visit_limit = _VISITS_A_LITERAL * len(clauses.literals) + _FREE_VISITS
    run_once(passes, impatient=True)
    return passes.number, trail


class LuckyPasses(Propagator):
    num_vars: Fixed
    visit_limit: Fixed
    stop: Fixed
    reverses: Shared[uint8]
    number: int

    def run(self) -> None:
        while self.number < self.stop and not self.is_lucky():
            self.number = self.stop if self.visits > self.visit_limit else self.number + 1
            self.forget_all()

    def forget_all(self) -> None:
        """Quicker than `retract`, whose stores are scattered."""
        for clause in range(self.num_clauses):
            self.open_count[clause] = self.starts[clause + 1] - self.starts[clause]
        for i in range(self.trail_size):
            self.is_true[self.trail[i]] = 0
        self.trail_size = self.propagated = 0

    def is_lucky(self) -> bool:
        """A decision that ends in a conflict is reversed. If that fails too, so has the pass."""
        for place in range(self.num_vars):
            var = self.num_vars - 1 - place if self.number & _BACKWARDS else place
            literal = (2 * var + 1 - (self.number & _TRUE)) ^ self.reverses[var]
            if self.is_true[literal] | self.is_true[literal ^ 1]:
                continue
            if self.visits > self.visit_limit:
                return False
            if not self.suppose(literal) and not self.suppose(literal ^ 1):
                return False
        return True
