"""The compiled writer of clauses, for formulas too large to wait for numpy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once

_LF, _SPACE, _MINUS, _ZERO = b"\n -0"
_MOST_DIGITS = 10
# A product and a shift divide a number under 2^31 by ten, without Python's care for signs.
_TENTH, _TENTH_BITS = 0xCCCCCCCD, 35


def printed_clauses(starts: NDArray[Any], literals: NDArray[Any]) -> Iterator[bytes]:
    printer = Printer()
    printer.num_clauses = len(starts) - 1
    printer.starts, printer.literals = (np.ascontiguousarray(a, int64) for a in (starts, literals))
    printer.text = text = np.empty((_MOST_DIGITS + 2) * len(literals) + 2 * len(starts), uint8)
    run_once(printer)
    yield text[: printer.size].tobytes()


class Printer(Kernel):
    num_clauses: Fixed
    starts: Shared[int64]
    literals: Shared[int64]
    text: Shared[uint8]
    size: int

    def run(self) -> None:
        for clause in range(self.num_clauses):
            for i in range(self.starts[clause], self.starts[clause + 1]):
                self.text[self.size] = _MINUS
                self.size += self.literals[i] < 0
                self.put_digits(abs(self.literals[i]))
                self.put(_SPACE)
            self.put(_ZERO)
            self.put(_LF)

    def put(self, byte: int) -> None:
        self.text[self.size] = byte
        self.size += 1

    def put_digits(self, number: int) -> None:
        digits, power = 1, 10
        for _ in range(_MOST_DIGITS - 1):
            digits += number >= power
            power *= 10
        self.size += digits
        for place in range(digits):
            rest = number * _TENTH >> _TENTH_BITS
            self.text[self.size - 1 - place] = _ZERO + number - 10 * rest
            number = rest
