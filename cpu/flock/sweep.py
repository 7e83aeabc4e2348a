"""The sweep: all walkers visit one variable after another. No branch or address depends on one."""

from typing import ClassVar, Literal

from numpy import uint32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.flock.flips import FlipCounts
from flocksat.cpu.flock.program import HEADER, Shape, sweep_program
from flocksat.cpu.flock.rows import Bits
from flocksat.cpu.native.kernel import Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook, required_hook
from flocksat.cpu.native.words import eight_bytes
from flocksat.cpu.params import Params

# A count from 0 to 7 in three planes, and a plane for the walkers whose count is more.
Count = tuple[Bits, Bits, Bits, Bits]
_VISIT_FUEL, _ROWS_A_FUEL_BITS = 4, 3


@also_writes("flipped")
class Sweeping(FlipCounts):
    """`rows` has, for each literal, the walkers in which it is false, and then a row of zeros."""

    offset_type: ClassVar[str] = "uint32"
    has_short_offsets: ClassVar[bool] = False
    clauses_a_round: ClassVar[int] = 2
    both_signs: ClassVar[bool] = False

    program: Shared[Literal["offset_type"]]
    rows: Own[uint32]
    # The walkers that have met a false clause in this sweep.
    troubled: Own[uint32]
    place: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        shape = Shape(self.row_words, self.clauses_a_round, self.both_signs, self.offset_type)
        self.program = clauses.derived(sweep_program, shape)
        self.rows = own((2 * clauses.num_vars + 1) * self.row_words)
        self.troubled = own(self.row_words)

    @required_hook
    def accepting(self, makes: tuple[Bits, Bits, Bits], breaks: Count) -> Bits:
        """The walkers that flip, given those whose make is at least 1, 2 and 3."""
        raise NotImplementedError

    def visit_some(self, first: int) -> int:
        """Gives the next variable."""
        nearly_spent, place, words = self.nearly_spent(), self.place, self.row_words
        visits = self.small(min(self.safe_visits(nearly_spent), self.num_vars - first))
        movable, troubled = self.load(self.movable, 0), self.load(self.troubled, 0)
        for var in range(first, first + visits):
            row = 2 * words * var
            is_off = self.load(self.rows, row)
            place, breaks, make = self.break_and_make(place, is_off)
            at_least_four = make[2] | make[3]
            at_least_two = make[1] | at_least_four
            makes = make[0] | at_least_two, at_least_two, (make[0] & make[1]) | at_least_four
            troubled |= makes[0]
            flips = self.accepting(makes, breaks) & movable
            self.store(self.flipped, (var - first) * words, flips)
            self.store(self.rows, row, is_off ^ flips)
            self.store(self.rows, row + words, ~(is_off ^ flips))
            self.meet()
        self.store(self.troubled, 0, troubled)
        self.count_flips(visits, nearly_spent)
        self.fuel -= _VISIT_FUEL * visits + (place - self.place >> _ROWS_A_FUEL_BITS)
        self.place = place
        return first + visits

    @hook
    def break_and_make(self, place: int, is_off: Bits) -> tuple[int, Count, Count]:
        """Of the variable whose runs begin at `place`, and where the next one's do."""
        place, positive = self.count_needing(place)
        place, negative = self.count_needing(place)
        breaks = self.mux_counts(is_off, negative, positive)
        return place, breaks, self.mux_counts(is_off, positive, negative)

    def mux_counts(self, mask: Bits, a: Count, b: Count) -> Count:
        ones, twos = self.mux(mask, a[0], b[0]), self.mux(mask, a[1], b[1])
        return ones, twos, self.mux(mask, a[2], b[2]), self.mux(mask, a[3], b[3])

    def count_needing(self, place: int) -> tuple[int, Count]:
        """The clauses of a literal in which every partner is false, and the place after its runs.
        A common length is given as a constant, so that its loop is unrolled."""
        zero = self.no_partners()
        count = zero, zero, zero, zero
        while True:
            head, rounds = self.program[place], self.program[place + 1]
            partners, place = head >> 1, place + HEADER
            if partners < 4:
                if partners == 2:
                    place, count = self.add_run(place, rounds, 2, count)
                elif partners == 1:
                    place, count = self.add_run(place, rounds, 1, count)
                else:
                    place, count = self.add_run(place, rounds, 3, count)
            elif partners == 4:
                place, count = self.add_run(place, rounds, 4, count)
            elif partners == 6:
                place, count = self.add_run(place, rounds, 6, count)
            elif partners == 5:
                place, count = self.add_run(place, rounds, 5, count)
            else:
                place, count = self.add_run(place, rounds, partners, count)
            if head & 1:
                return place, count

    @hook
    def add_run(self, place: int, rounds: int, partners: int, count: Count) -> tuple[int, Count]:
        """Two clauses at a time, by a carry-save adder. A run has at least one round."""
        step = partners * self.round_width()
        end = place + rounds * step
        while True:
            first, second = self.two_clauses(place, partners)
            ones, carry = self.add(count[0], first, second)
            count = self.with_fours((ones, count[1] ^ carry, count[2], count[3]), count[1] & carry)
            place += step
            if place == end:
                return place, count

    def with_fours(self, count: Count, carry: Bits) -> Count:
        return count[0], count[1], count[2] ^ carry, count[3] | (count[2] & carry)

    def two_clauses(self, place: int, partners: int) -> tuple[Bits, Bits]:
        """For each, the walkers in which all its partners are false."""
        first, second = self.two_partners(place, 0)
        for partner in range(1, partners):
            one, other = self.two_partners(place, partner * self.round_width())
            first, second = first & one, second & other
        return first, second

    @hook
    def round_width(self) -> int:
        return self.clauses_a_round

    @hook
    def no_partners(self) -> Bits:
        return self.in_every_word(0)

    @hook
    def two_partners(self, place: int, beyond: int) -> tuple[Bits, Bits]:
        if self.has_short_offsets:  # one load serves two calls, and loads are what a sweep lacks
            four = eight_bytes(self.program, place + (beyond & -4)) >> 16 * (beyond & 2)
            first, second = four & 0xFFFF, four >> 16 & 0xFFFF
        else:
            first, second = self.program[place + beyond], self.program[place + beyond + 1]
        return self.load(self.rows, first), self.load(self.rows, second)
