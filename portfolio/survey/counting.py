"""Count the clauses that an assignment leaves false."""

import numpy as np
from numpy import int32, uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.simplify.form import TruthValues


def count_false(clauses: Clauses, values: TruthValues) -> int:
    counter = FalseCounter()
    counter.num_clauses = clauses.num_clauses
    counter.starts, counter.literals = clauses.starts, clauses.literals
    counter.values = values.view(np.uint8)
    run_once(counter)
    return counter.num_false


class FalseCounter(Kernel):
    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    values: Shared[uint8]
    num_false: int

    def run(self) -> None:
        for clause in range(self.num_clauses):
            is_true = 0
            for i in range(self.starts[clause], self.starts[clause + 1]):
                is_true |= self.values[self.literals[i] >> 1] ^ self.literals[i] & 1
            self.num_false += 1 - is_true
