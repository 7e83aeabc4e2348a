"""Looking up 32 literals at once in a small assignment, with the byte shuffles of AVX2.

A shuffle picks among 16 bytes, which hold 128 values, so a larger assignment takes several.
A literal's code is two bytes: a selector, and the mask of its bit in the selected byte.
`cpu.native.shuffle_code` has the vector form.
"""

from typing import Any

from numpy import uint8
from numpy.typing import NDArray

from cpu.native.blueprint import aligned_zeros

LANES, VECTOR_BYTES = 32, 64
MOST_VARIABLES = 1023
# A selector's low four bits are the place in a part. Then comes the sign, and the part's number
# runs down from the top bit, which is the one that shuffles and blends look at.
SIGN_BIT = 4


def parts_for(num_vars: int) -> int:
    """The 16-byte parts, a power of two, that hold the values and the constant after them."""
    return 1 << (num_vars >> 7).bit_length()


def shuffle_codes(literals: NDArray[Any]) -> NDArray[uint8]:
    """For each LANES literals, their selectors and then their masks."""
    lanes = literals.reshape(-1, LANES)
    part = (lanes >> 8 & 1) << 7 | (lanes >> 9 & 1) << 6 | (lanes >> 10) << 5
    codes = aligned_zeros(2 * lanes.size, uint8).reshape(-1, 2, LANES)
    codes[:, 0] = lanes >> 4 & 15 | (lanes & 1) << SIGN_BIT | part
    codes[:, 1] = 1 << (lanes >> 1 & 7)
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
