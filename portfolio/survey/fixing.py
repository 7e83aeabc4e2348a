"""Fix variables, and whatever follows from them by unit propagation."""

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.simplify.units import Propagator


class FixedLiterals:
    """They never leave a clause false or unit. They are guesses, so they prove nothing."""

    def __init__(self, clauses: Clauses) -> None:
        self._fixer = Fixer()
        self._trail = self._fixer.attach(clauses)
        self._fixer.trail_size = self._fixer.is_stuck = 0

    @property
    def literals(self) -> NDArray[int32]:
        return self._trail[: self._fixer.trail_size]

    @property
    def is_stuck(self) -> bool:
        """Whether both values of some variable have led to a false clause."""
        return bool(self._fixer.is_stuck)

    def add(self, choices: NDArray[np.integer]) -> NDArray[int32]:
        """Gives the literals that become true. A choice that fails gives way to its negation."""
        before = self._fixer.trail_size
        self._fixer.choices, self._fixer.num_choices = choices.astype(int32), len(choices)
        run_once(self._fixer)
        return self.literals[before:]


class Fixer(Propagator):
    num_choices: Fixed
    choices: Shared[int32]
    is_stuck: int

    def run(self) -> None:
        for i in range(self.num_choices):
            literal = self.choices[i]
            is_open = not self.is_true[literal] and not self.is_true[literal ^ 1]
            if is_open and not self.suppose(literal) and not self.suppose(literal ^ 1):
                self.is_stuck = 1
                return
