"""A flock of 1024 walkers on a warp: each thread holds one word of a row.

Clauses are counted otherwise, since a word at a time would take too many instructions. There eight
threads read a row, four words each, and each quarter of the warp has clauses of its own: two
quarters those of the variable, and two those of its negation.
"""

from typing import Any, ClassVar

from flocksat.cpu.flock.rows import Bits
from flocksat.cpu.flock.sweep import Count
from flocksat.cpu.native.kernel import Own, Shared
from flocksat.cpu.native.vectors import load_block
from flocksat.cpu.params import Params
from flocksat.cpu.walks.flock import Flock
from flocksat.gpu.kernels.lanes import (
    LANES,
    alone,
    ballot,
    count_lanes,
    four_words,
    from_partner,
    lane,
    logic_of_three,
    narrow,
    starting_at,
    sync_warp,
    two_at,
    warp_sum,
)
from flocksat.gpu.kernels.warps.placement import Placement
from flocksat.gpu.kernels.warps.walker import WarpWalker

_VARIABLES = "place", "next_item", "phase", "first_word"
_QUARTER, _HALF = LANES // 4, LANES // 2
# Truth tables, of operands that are 0xF0, 0xCC and 0xAA.
_SELECT, _PARITY, _MAJORITY = 0xCA, 0x96, 0xE8


class WarpFlock(WarpWalker, Flock):
    row_words: ClassVar[int] = LANES
    threads: ClassVar[int] = LANES
    clauses_a_round: ClassVar[int] = 4
    both_signs: ClassVar[bool] = True
    # Shared memory holds few flocks, so registers are not what limits them.
    lean_registers: ClassVar[int] = 128
    most_registers: ClassVar[int] = 200
    placed: ClassVar[Placement] = Placement(
        in_registers=_VARIABLES,
        narrow=(*_VARIABLES, "count_planes", "num_seeds", "mode", "logged"),
        stages=((), ("rows",)),
    )

    @classmethod
    def most_staged_bytes(cls, params: Params) -> int:
        return params.shared_bytes

    @classmethod
    def most_resident(cls) -> int | None:
        """Many flocks whose rows are in global memory would only crowd each other from L2."""
        return None if "rows" in cls.staged_arrays() else 2

    def own_word(self) -> int:
        """It is one of the four that the thread reads in a clause's rows."""
        return (lane() & _QUARTER - 1) << 2 | lane() >> 2 & 2 | lane() >> 4

    def load(self, array: Own[Any] | Shared[Any], row: int) -> Bits:
        return starting_at(array, self.own_word())[row]

    def store(self, array: Own[Any], row: int, bits: Bits) -> None:
        starting_at(alone(array), self.own_word())[row] = bits

    def in_every_word(self, word: int) -> Bits:
        return narrow(word)

    def mux(self, mask: Bits, if_set: Bits, if_clear: Bits) -> Bits:
        return logic_of_three(mask, if_set, if_clear, _SELECT)

    def add(self, a: Bits, b: Bits, c: Bits) -> tuple[Bits, Bits]:
        return logic_of_three(a, b, c, _PARITY), logic_of_three(a, b, c, _MAJORITY)

    def any_lane(self, bits: Bits) -> bool:
        return ballot(bits != 0) != 0

    def partial_count(self, bits: Bits) -> Bits:
        return count_lanes(bits)

    def lanes_counted(self, counts: Bits) -> int:
        return warp_sum(counts)

    def small(self, number: int) -> int:
        return narrow(number)

    def thread(self) -> int:
        return lane()

    def put(self, array: Own[Any], index: int, value: int) -> None:
        alone(array)[index] = value

    def meet(self) -> None:
        sync_warp()

    def mask(self, first: int, beyond: int) -> Bits:
        both = two_at(starting_at(self.limit_masks, first), beyond & -2)
        return both[1] if beyond & 1 else both[0]

    def round_width(self) -> int:
        return narrow(2 * self.clauses_a_round)

    def no_partners(self) -> Bits:
        return load_block(self.rows, 2 * self.row_words * self.num_vars)

    def two_partners(self, place: int, beyond: int) -> tuple[Bits, Bits]:
        first, second = two_at(
            starting_at(starting_at(self.program, lane() >> 3 << 1), place), beyond
        )
        rows = starting_at(self.rows, (lane() & _QUARTER - 1) << 2)
        return load_block(rows, first), load_block(rows, second)

    def add_run(self, place: int, rounds: int, partners: int, count: Count) -> tuple[int, Count]:
        """Two rounds at a time, whose carries take a third adder, and then the odd one."""
        step = narrow(partners) * self.round_width()
        end = place + (rounds & -2) * step
        ones, twos, fours, more = count
        for at in range(place, end, 2 * step):
            ones, first = self.add_round(at, partners, ones)
            ones, second = self.add_round(at + step, partners, ones)
            twos, carry = self.add_blocks(twos, first, second)
            ones, twos, fours, more = self.with_fours((ones, twos, fours, more), carry)
        if rounds & 1:
            ones, carry = self.add_round(end, partners, ones)
            return end + step, self.with_fours((ones, twos ^ carry, fours, more), twos & carry)
        return end, (ones, twos, fours, more)

    def add_round(self, place: int, partners: int, ones: Bits) -> tuple[Bits, Bits]:
        first, second = self.two_clauses(place, partners)
        return self.add_blocks(ones, first, second)

    def add_blocks(self, a: Bits, b: Bits, c: Bits) -> tuple[Bits, Bits]:
        odd = a ^ b
        return odd ^ c, (a & b) | (odd & c)

    def break_and_make(self, place: int, is_off: Bits) -> tuple[int, Count, Count]:
        place, count = self.count_needing(place)
        ones, twos = self.halves(count[0]), self.halves(count[1])
        fours, more = self.halves(count[2]), self.halves(count[3])
        low = self.merged(ones[0], twos[0], fours[0], more[0])
        high = self.merged(ones[1], twos[1], fours[1], more[1])
        # A thread keeps one of the two words, and gets that word of the other sign's count.
        is_negative = narrow(-(lane() >> 4))
        kept = self.mux_counts(is_negative, high, low)
        sent = self.mux_counts(is_negative, low, high)
        other = (
            from_partner(sent[0], _HALF),
            from_partner(sent[1], _HALF),
            from_partner(sent[2], _HALF),
            from_partner(sent[3], _HALF),
        )
        is_false = is_off ^ is_negative
        return place, self.mux_counts(is_false, other, kept), self.mux_counts(is_false, kept, other)

    def halves(self, plane: Bits) -> tuple[tuple[Bits, Bits], tuple[Bits, Bits]]:
        """The two words of its four that a thread goes on with, each beside that of the thread in
        the other quarter that has the same sign."""
        a, b, c, d = four_words(plane)
        is_second = narrow(-(lane() >> 3 & 1))
        low = self.mux(is_second, c, a), from_partner(self.mux(is_second, a, c), _QUARTER)
        return low, (self.mux(is_second, d, b), from_partner(self.mux(is_second, b, d), _QUARTER))

    def merged(
        self,
        ones: tuple[Bits, Bits],
        twos: tuple[Bits, Bits],
        fours: tuple[Bits, Bits],
        more: tuple[Bits, Bits],
    ) -> Count:
        """The sum of two counts."""
        two, carry = self.add(twos[0], twos[1], ones[0] & ones[1])
        four, carry = self.add(fours[0], fours[1], carry)
        return ones[0] ^ ones[1], two, four, more[0] | more[1] | carry
