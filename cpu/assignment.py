"""A walker's assignment, one bit a variable, and the best one that it has seen."""

from typing import Any, ClassVar

import numpy as np
from numpy import int32, uint32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.kernel import Fixed, Kernel, Own, own
from flocksat.cpu.native.words import expect
from flocksat.cpu.params import Params

# Above any count of clauses, and still a 32-bit number.
NOTHING_YET = (1 << 31) - 1


def pack(values: NDArray[np.bool_]) -> NDArray[uint32]:
    padded = np.zeros((len(values) // 32 + 1) * 32, np.bool_)
    padded[: len(values)] = values
    return np.packbits(padded, bitorder="little").view(uint32)


def unpack(words: NDArray[uint32], num_vars: int) -> NDArray[np.bool_]:
    return np.unpackbits(words.view(np.uint8), count=num_vars, bitorder="little").view(np.bool_)


def best_values(state: State) -> NDArray[np.bool_]:
    """The assignment that left `state["best_false"]` clauses false."""
    kept = "low_values" if state["low_false"] == state["best_false"] else "earlier_values"
    return unpack(state.array(kept), vars(state.blueprint.kernel)["num_vars"])


class Assignment(Kernel):
    """The bit after the last variable stays 0, which gives layouts two constant literals.

    "Low" is the best since the last restart, "best" the best ever. Copying the assignment at
    each new low would be quadratic, so the flips since the last low are kept as a trail.
    """

    # What `low_false` and `best_false` hold while there is no assignment for them.
    nothing_yet: ClassVar[int] = NOTHING_YET

    num_vars: Fixed
    num_words: Fixed
    num_false: int
    low_false: int
    best_false: int
    trail_size: int
    values: Own[uint32]
    low_values: Own[uint32]
    earlier_values: Own[uint32]
    trail: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        """Set the fields on the host. Every part of a walker extends this."""
        self.num_vars = clauses.num_vars
        self.num_words = clauses.num_vars // 32 + 1
        self.values = own(self.num_words)
        self.low_values = own(self.num_words)
        self.earlier_values = own(self.num_words)
        self.trail = own(self.num_words + 1)
        self.low_false = self.best_false = self.nothing_yet

    def truth(self, literal: int) -> int:
        """1 for a true literal, else 0."""
        truth: int = ((self.values[literal >> 6] >> (literal >> 1 & 31)) ^ literal) & 1
        return truth

    def false_literal(self, var: int) -> int:
        return 2 * var + self.truth(2 * var)

    def toggle(self, var: int) -> None:
        expect(0 <= var < self.num_vars)
        self.values[var >> 5] ^= 1 << (var & 31)
        place = min(self.trail_size, self.num_words)
        self.trail[place], self.trail_size = var, place + 1

    def copy_assignment(
        self, to: Own[Any], start: int, source: Own[Any], source_start: int
    ) -> None:
        for word in range(self.num_words):
            to[start + word] = source[source_start + word]

    def keep_low(self) -> None:
        expect(0 <= self.num_false < self.low_false)
        self.keep_low_values()
        self.low_false = self.num_false
        self.best_false = min(self.best_false, self.num_false)

    def keep_low_values(self) -> None:
        expect(self.truth(2 * self.num_vars) == 0)
        if self.trail_size > self.num_words:
            self.copy_assignment(self.low_values, 0, self.values, 0)
        else:
            for i in range(self.trail_size):
                self.low_values[self.trail[i] >> 5] ^= 1 << (self.trail[i] & 31)
        self.trail_size = 0

    def forget_low(self) -> None:
        expect(self.best_false <= self.low_false)
        self.set_low_aside()
        self.low_false = NOTHING_YET

    def set_low_aside(self) -> None:
        if self.low_false == self.best_false:
            self.copy_assignment(self.earlier_values, 0, self.low_values, 0)
        self.trail_size = NOTHING_YET
