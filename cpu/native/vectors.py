"""Vector operations, each defined here one element wide.

GPUs compile these bodies as they stand. For CPUs `cpu.native.vector_code` replaces them with
LLVM vector code, which LLVM lowers to AVX-512, AVX2 or NEON. A kernel that steps by
`block_words()` gets the same result either way.
"""

from typing import Any

from flocksat.cpu.native.words import popcount

BLOCK_WORDS = 8
# What one AVX-512 permute of halfwords can look up.
LOOKUP_BITS, LOOKUP_LANES = 1024, 32


def block_words() -> int:
    """Words in a block, the unit that `&`, `|`, `^`, `~` and `+` work on."""
    return 1


def zero_block() -> int:
    return 0


def load_block(array: Any, index: int) -> Any:
    return array[index]


def store_block(array: Any, index: int, block: int) -> None:
    array[index] = block


def word_popcounts(block: int) -> int:
    """A block that holds each word's number of set bits."""
    return popcount(block)


def word_sum(block: int) -> int:
    return block


def nonzero_words(block: int) -> int:
    """A mask with a bit for each word that is not zero."""
    return int(block != 0)


def false_literals(literals: Any, start: int, count: int, values: Any) -> int:
    """A mask of the places i below `count` (a constant) at which `literals[start + i]` is false."""
    mask = 0
    for i in range(count):
        literal = literals[start + i]
        mask |= (~((values[literal >> 6] >> (literal >> 1 & 31)) ^ literal) & 1) << i
    return mask


def false_pairs(rows: Any, start: int, width: int, values: Any) -> int:
    """A mask of the places i below `width` (a constant, 16 at most) at which the literals
    `rows[start + i]` and `rows[start + width + i]` are both false."""
    mask = 0
    for i in range(width):
        first, second = rows[start + i], rows[start + width + i]
        first_true = (values[first >> 6] >> (first >> 1 & 31)) ^ first
        second_true = (values[second >> 6] >> (second >> 1 & 31)) ^ second
        mask |= (~(first_true | second_true) & 1) << i
    return mask


def false_pairs_of_few(rows: Any, start: int, values: Any) -> int:
    """`false_pairs` for a width of 16 and under LOOKUP_BITS variables, whose values fit in two
    AVX-512 registers. Use it only where `loader.has_word_permutes()`."""
    return false_pairs(rows, start, 16, values)


def all_set(table: Any, start: int, count: int, bits: Any) -> int:
    """A mask of the LOOKUP_LANES lanes in which each of `count` (a constant) vectors of `table`
    names a set bit among LOOKUP_BITS. An entry is a halfword's number, plus 4096 times a bit's."""
    mask = 0
    for lane in range(LOOKUP_LANES):
        found = 1
        for vector in range(count):
            entry = table[start + vector * LOOKUP_LANES + lane]
            found &= bits[entry >> 1 & 31] >> ((entry & 1) << 4 | entry >> 12)
        mask |= found << lane
    return mask


def all_set_by_permute(table: Any, start: int, count: int, bits: Any) -> int:
    """`all_set`, only where `loader.has_word_permutes()`."""
    return all_set(table, start, count, bits)
