"""A bit for each of 512 walkers, as one value that `&`, `|`, `^` and `~` work on.

Here it is a Python integer. `cpu.native.lane_bits_code` makes it one LLVM vector, which LLVM lowers
to AVX-512, AVX2 or NEON. In memory it is ROW_WORDS elements of an array of uint32.
"""

from typing import Any

ROW_WORDS = 16
ROW_LANES = 32 * ROW_WORDS
_ALL = (1 << ROW_LANES) - 1
_ONE_IN_EACH_WORD = _ALL // 0xFFFFFFFF


def load_bits(array: Any, index: int) -> Any:
    return int.from_bytes(array[index : index + ROW_WORDS], "little")


def store_bits(array: Any, index: int, bits: int) -> None:
    row = (bits & _ALL).to_bytes(4 * ROW_WORDS, "little")
    array[index : index + ROW_WORDS] = memoryview(row).cast("I")


def repeated(word: int) -> Any:
    """The low 32 bits of a word, in every word of a row."""
    return (word & 0xFFFFFFFF) * _ONE_IN_EACH_WORD


def select_bits(mask: int, if_set: int, if_clear: int) -> Any:
    return (mask & if_set) | (~mask & if_clear)


def majority(a: int, b: int, c: int) -> Any:
    return (a & b) | ((a ^ b) & c)


def any_bit(bits: int) -> bool:
    return bits & _ALL != 0


def partial_counts(bits: int) -> Any:
    """The number of set bits, in a form that `+` adds and `whole_count` reads."""
    return (bits & _ALL).bit_count()


def whole_count(counts: int) -> int:
    return counts
