"""Looking up 32 literals at once in a small assignment, with the byte shuffles of AVX2.

A shuffle picks among 16 bytes, which hold 128 values, so a larger assignment takes several.
A literal's code is two bytes: a selector, and the mask of its bit in the selected byte.
`cpu.native.shuffle_code` has the vector form.
"""

import functools
from typing import Any

import numpy as np
from numpy import uint8
from numpy.typing import NDArray

from flocksat.cpu.native.blueprint import aligned_zeros

LANES, VECTOR_BYTES = 32, 64
MOST_VARIABLES = 1023
# A selector's low four bits are the place in a part. Then comes the sign, and the part's number
# runs down from the top bit, which is the one that shuffles and blends look at.
SIGN_BIT = 4


def parts_for(num_vars: int) -> int:
    """The 16-byte parts, a power of two, that hold the values and the constant after them."""
    return 1 << (num_vars >> 7).bit_length()


@functools.cache
def _selectors_and_masks() -> NDArray[uint8]:
    literal = np.arange(2 * MOST_VARIABLES + 2)
    part = (literal >> 8 & 1) << 7 | (literal >> 9 & 1) << 6 | (literal >> 10) << 5
    selectors = literal >> 4 & 15 | (literal & 1) << SIGN_BIT | part
    return np.array([selectors, 1 << (literal >> 1 & 7)], uint8)


def shuffle_codes(literals: NDArray[Any]) -> NDArray[uint8]:
    """For each LANES literals, their selectors and then their masks."""
    lanes = literals.reshape(-1, LANES)
    codes = aligned_zeros(2 * lanes.size, uint8).reshape(-1, 2, LANES)
    codes[:, 0], codes[:, 1] = (table.take(lanes) for table in _selectors_and_masks())
    return codes.ravel()


def false_lanes(codes: Any, start: int, count: int, values: Any, parts: int) -> int:
    """A mask of the lanes in which each of `count` vectors names a false literal. `count` and
    `parts` are constants. Compile it only where `loader.has_byte_shuffles()`."""
    mask = (1 << LANES) - 1
    for first in range(start, start + count * VECTOR_BYTES, VECTOR_BYTES):
        for lane in range(LANES):
            selector, bit = codes[first + lane], codes[first + LANES + lane]
            part = (selector >> 7 | selector >> 5 & 2 | selector >> 3 & 4) % parts
            byte = 16 * part + (selector & 15)
            value = values[byte >> 2] >> 8 * (byte & 3) & bit != 0
            mask &= ~((value ^ selector >> SIGN_BIT & 1) << lane)
    return mask
