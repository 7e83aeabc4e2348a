"""Lucky passes: decide every variable alike, in the file's own order, and propagate.

Encoders tend to number inputs before what follows from them, so a pass solves some formulas on
which every walk stalls. No other order does as well.
"""

import numpy as np

from cpu.clauses import Clauses
from cpu.native.kernel import Fixed
from cpu.native.loader import run_once
from portfolio.simplify.form import TruthValues
from portfolio.simplify.units import Propagator

# A pass's number has a bit for its value, and one for its direction.
_TRUE, _BACKWARDS, _PASSES = 1, 2, 4
# For all passes together. One that succeeds takes about a visit a literal, but reversed decisions
# could make it quadratic.
_VISITS_A_LITERAL, _FREE_VISITS = 2, 200_000


def lucky_model(clauses: Clauses) -> tuple[TruthValues, str] | None:
    """With a sentence on the pass that found it. The clauses have no units."""
    passes = LuckyPasses()
    trail = passes.attach(clauses)
    passes.num_vars = clauses.num_vars
    passes.visit_limit = _VISITS_A_LITERAL * len(clauses.literals) + _FREE_VISITS
    run_once(passes, impatient=True)
    if passes.number == _PASSES:
        return None
    values = np.zeros(clauses.num_vars, np.bool_)
    values[trail >> 1] = trail & 1 == 0
    value = "true" if passes.number & _TRUE else "false"
    start = "last" if passes.number & _BACKWARDS else "first"
    return values, f"a lucky pass found it: {value} where possible, from the {start} variable on"


class LuckyPasses(Propagator):
    num_vars: Fixed
    visit_limit: Fixed
    number: int

    def run(self) -> None:
        while self.number < _PASSES and not self.is_lucky():
            self.number = _PASSES if self.visits > self.visit_limit else self.number + 1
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
            literal = 2 * var + 1 - (self.number & _TRUE)
            if self.is_true[literal] | self.is_true[literal ^ 1]:
                continue
            if self.visits > self.visit_limit:
                return False
            if not self.suppose(literal) and not self.suppose(literal ^ 1):
                return False
        return True
