"""Each walker's count of flips. Few visits are flips, so they are counted one by one."""

from numpy import uint32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.flock.rows import Bits, LaneRows
from flocksat.cpu.native.kernel import Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_PLANES = 48
_MOST_FLIPS = (1 << _PLANES) - 1
# The low planes stay in registers, for as many visits as can carry out of them once.
_LOW_PLANES = 5
_MOST_VISITS = 1 << _LOW_PLANES


@also_writes("flips")
class FlipCounts(LaneRows, Walker):
    """A count starts at minus the limit, so a walker stops being `movable` when its count
    overflows. `flips` are those of all walkers."""

    flip_counts: Own[uint32]
    movable: Own[uint32]
    # A row for each visit since the last `count_flips`.
    flipped: Own[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.flip_counts = own(_PLANES * self.row_words)
        self.movable = own(self.row_words)
        self.flipped = own((_MOST_VISITS + 3) * self.row_words)

    def reset_flips(self, lanes: Bits) -> None:
        limit = min(self.flip_limit, _MOST_FLIPS)
        self.set_numbers(self.flip_counts, _PLANES, lanes, -limit)
        if limit > 0:
            self.store(self.movable, 0, self.load(self.movable, 0) | lanes)

    def flips_of(self, lane: int) -> int:
        count = self.number_of(self.flip_counts, _PLANES, lane)
        return count + min(self.flip_limit, _MOST_FLIPS) & _MOST_FLIPS

    def nearly_spent(self) -> Bits:
        """The walkers whose count overflows when its low planes do."""
        lanes = self.in_every_word(0)
        if self.flip_limit < _MOST_FLIPS:
            lanes = self.load(self.movable, 0)
            for plane in range(_LOW_PLANES, _PLANES):
                lanes &= self.load(self.flip_counts, plane * self.row_words)
        return lanes

    def safe_visits(self, nearly_spent: Bits) -> int:
        """As many as take no walker past its limit."""
        highest = 0
        if self.any_lane(nearly_spent):
            for step in range(_LOW_PLANES):
                plane = _LOW_PLANES - 1 - step
                higher = nearly_spent & self.load(self.flip_counts, plane * self.row_words)
                if self.any_lane(higher):
                    highest, nearly_spent = highest | 1 << plane, higher
        return _MOST_VISITS - highest

    def count_flips(self, visits: int, nearly_spent: Bits) -> None:
        """Four rows at a time, by carry-save adders."""
        counts, rows, words = self.flip_counts, self.flipped, self.row_words
        carried = self.in_every_word(0)
        for spare in range(3):
            self.store(rows, (visits + spare) * words, carried)
        ones, twos = self.load(counts, 0), self.load(counts, words)
        fours, eights = self.load(counts, 2 * words), self.load(counts, 3 * words)
        sixteens = self.load(counts, 4 * words)
        before, quads = self.weighed(carried, twos, ones), self.partial_count(carried)
        for row in range(0, visits * words, 4 * words):
            ones, first = self.add(ones, self.load(rows, row), self.load(rows, row + words))
            third, fourth = self.load(rows, row + 2 * words), self.load(rows, row + 3 * words)
            ones, second = self.add(ones, third, fourth)
            twos, carry = self.add(twos, first, second)
            quads += self.partial_count(carry)
            fours, carry = fours ^ carry, fours & carry
            eights, carry = eights ^ carry, eights & carry
            sixteens, carried = sixteens ^ carry, carried | (sixteens & carry)
        self.store(counts, 0, ones)
        self.store(counts, words, twos)
        self.store(counts, 2 * words, fours)
        self.store(counts, 3 * words, eights)
        self.store(counts, 4 * words, sixteens)
        self.increment(counts, _LOW_PLANES, _PLANES, carried)
        self.store(self.movable, 0, self.load(self.movable, 0) & ~(carried & nearly_spent))
        self.flips += self.weighed(quads, twos, ones) - before

    def weighed(self, quads: Bits, twos: Bits, ones: Bits) -> int:
        """Four times a partial count, and the numbers that two planes hold."""
        pairs = quads + quads + self.partial_count(twos)
        return self.lanes_counted(pairs + pairs + self.partial_count(ones))
