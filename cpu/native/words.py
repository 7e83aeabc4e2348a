"""Operations on 64-bit words, which kernels hold as signed integers.

These bodies define the meaning; `cpu.native.scalar_code` gives each its instruction.
"""

from typing import Any

_ALL = (1 << 64) - 1


def signed(word: int) -> int:
    """The int64 with the same low 64 bits."""
    return ((word + (1 << 63)) & _ALL) - (1 << 63)


def wrapping_add(a: int, b: int) -> int:
    return signed(a + b)


def wrapping_multiply(a: int, b: int) -> int:
    return signed(a * b)


def multiply_high(a: int, b: int) -> int:
    """The upper half of the unsigned product."""
    return signed((a & _ALL) * (b & _ALL) >> 64)


def shift_down(word: int, places: int) -> int:
    """A right shift that brings in zeros."""
    return signed((word & _ALL) >> places)


def single_bit(place: int) -> int:
    return signed(1 << place)


def popcount(word: int) -> int:
    return (word & _ALL).bit_count()


def lowest_bit(word: int) -> int:
    """The place of the lowest set bit of a word that is not zero."""
    return (word & -word).bit_length() - 1


def highest_bit(word: int) -> int:
    """Of a positive word."""
    return int(word).bit_length() - 1


def without_lowest_bit(word: int) -> int:
    return signed(word & (word - 1))


def choose(condition: bool, if_true: int, if_false: int) -> int:
    """A conditional without a branch, for conditions that cannot be predicted."""
    return if_true if condition else if_false


def rarely(condition: bool) -> bool:
    """A condition whose code should be kept out of the hot loop."""
    return condition


def expect(invariant: bool) -> None:
    """An assertion that compiled code makes only under NUMBA_BOUNDSCHECK=1, as the tests run it."""
    assert invariant


def times(a: float, b: float) -> float:
    """A product that is never fused with an addition, so every backend rounds alike."""
    return float(a) * float(b)


def eight_bytes(text: Any, index: int) -> int:
    """From that element on, as one word, with the first byte lowest."""
    return int.from_bytes(bytes(text[index : index + 8])[:8], "little", signed=True)


def prefetch(array: Any, index: int) -> None:
    """Hint that an element will be needed soon. Any index is harmless."""
