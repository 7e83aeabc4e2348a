"""Rows of bits with one for each walker, and numbers that are kept as planes of such rows."""

from typing import Any, ClassVar

from flocksat.cpu.native.kernel import Kernel, Own, Shared
from flocksat.cpu.native.lane_bits import (
    ROW_WORDS,
    any_bit,
    load_bits,
    majority,
    partial_counts,
    repeated,
    select_bits,
    store_bits,
    whole_count,
)
from flocksat.cpu.native.parts import hook
from flocksat.cpu.native.words import lowest_bit

WORD = 0xFFFFFFFF
# A row, held whole by a CPU's thread, or a word each by the threads of a warp.
Bits = Any


class LaneRows(Kernel):
    """The hooks are what a warp does otherwise. A row is named by the index of its first word."""

    row_words: ClassVar[int] = ROW_WORDS
    threads: ClassVar[int] = 1

    @hook
    def load(self, array: Own[Any] | Shared[Any], row: int) -> Bits:
        return load_bits(array, row)

    @hook
    def store(self, array: Own[Any], row: int, bits: Bits) -> None:
        store_bits(array, row, bits)

    @hook
    def in_every_word(self, word: int) -> Bits:
        return repeated(word)

    @hook
    def mux(self, mask: Bits, if_set: Bits, if_clear: Bits) -> Bits:
        return select_bits(mask, if_set, if_clear)

    @hook
    def add(self, a: Bits, b: Bits, c: Bits) -> tuple[Bits, Bits]:
        """The sum's low bit, and its carry."""
        return a ^ b ^ c, majority(a, b, c)

    @hook
    def any_lane(self, bits: Bits) -> bool:
        return any_bit(bits)

    @hook
    def partial_count(self, bits: Bits) -> Bits:
        return partial_counts(bits)

    @hook
    def lanes_counted(self, counts: Bits) -> int:
        return whole_count(counts)

    @hook
    def small(self, number: int) -> int:
        """One that fits in 32 bits."""
        return number

    @hook
    def thread(self) -> int:
        """Threads stride over a list from here, and `put` its items."""
        return 0

    @hook
    def put(self, array: Own[Any], index: int, value: int) -> None:
        array[index] = value

    @hook
    def meet(self) -> None:
        """Each thread sees what the others have stored."""

    def bit(self, array: Own[Any], row: int, lane: int) -> int:
        bit: int = array[row + (lane >> 5)] >> (lane & 31) & 1
        return bit

    def first_lane_in(self, array: Own[Any], row: int, start: int) -> int:
        """From lane `start` on, or -1."""
        self.meet()
        for word in range(start >> 5, self.row_words):
            bits = array[row + word] & WORD
            if word == start >> 5:
                bits = bits >> (start & 31) << (start & 31)
            if bits:
                return 32 * word + lowest_bit(bits)
        return -1

    def number_of(self, planes: Own[Any], count: int, lane: int) -> int:
        self.meet()
        number = 0
        for plane in range(count):
            number |= (self.bit(planes, plane * self.row_words, lane) & WORD) << plane
        return number

    def set_numbers(self, planes: Own[Any], count: int, lanes: Bits, number: int) -> None:
        for plane in range(count):
            row, digit = plane * self.row_words, self.in_every_word(-(number >> plane & 1))
            self.store(planes, row, self.mux(lanes, digit, self.load(planes, row)))

    def increment(self, planes: Own[Any], first: int, count: int, lanes: Bits) -> None:
        """Add 2 to the power of `first`."""
        for plane in range(first, count):
            if not self.any_lane(lanes):
                break
            digit = self.load(planes, plane * self.row_words)
            self.store(planes, plane * self.row_words, digit ^ lanes)
            lanes &= digit

    def lanes_with_least(self, planes: Own[Any], count: int, lanes: Bits) -> Bits:
        for plane in range(count):
            lower = lanes & ~self.load(planes, (count - 1 - plane) * self.row_words)
            if self.any_lane(lower):
                lanes = lower
        return lanes
