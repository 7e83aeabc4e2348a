"""A walker's random numbers: wyrand (Wang Yi), whose whole state is one counter."""

from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.words import (
    multiply_high,
    shift_down,
    signed,
    times,
    wrapping_add,
    wrapping_multiply,
)

STRIDE = signed(0xA0761D6478BD642F)
_PARTNER = signed(0xE7037ED1A0B428DB)
LIST_SLACK = 64
LONG_LIST = 96
CERTAIN = 1 << 32
_FRACTION_UNIT = 2.0**-53


def as_odds(probability: float) -> int:
    """A probability in the integer form that `happens` takes."""
    return round(probability * CERTAIN)


class Generator(Kernel):
    """Clauses are drawn from a stream of their own, so that a layout can see them coming."""

    seed: int
    stream: int
    clause_stream: int

    def scramble(self, word: int) -> int:
        partner = word ^ _PARTNER
        return multiply_high(word, partner) ^ wrapping_multiply(word, partner)

    def seed_streams(self) -> None:
        self.stream = self.scramble(self.scramble(wrapping_add(self.seed, STRIDE)))
        self.clause_stream = self.scramble(self.stream)

    def random_word(self) -> int:
        self.stream = wrapping_add(self.stream, STRIDE)
        return self.scramble(self.stream)

    def foresee_word(self, draws_ahead: int) -> int:
        return self.scramble(wrapping_add(self.stream, wrapping_multiply(draws_ahead, STRIDE)))

    def skip_words(self, count: int) -> None:
        self.stream = wrapping_add(self.stream, wrapping_multiply(count, STRIDE))

    def below(self, bound: int) -> int:
        return multiply_high(self.random_word(), bound)

    def happens(self, odds: int) -> bool:
        return shift_down(self.random_word(), 32) < odds

    def fraction(self) -> float:
        """Uniform in [0, 1)."""
        return times(shift_down(self.random_word(), 11), _FRACTION_UNIT)

    def draw_place(self, size: int) -> int:
        """A uniform place in a list of false clauses."""
        return self.draw_until_within(size)

    def draw_in_short_list(self, size: int) -> int:
        self.clause_stream = wrapping_add(self.clause_stream, STRIDE)
        return multiply_high(self.scramble(self.clause_stream), size)

    def draw_until_within(self, size: int) -> int:
        while True:
            place = self.foresee_place(1, size)
            self.clause_stream = wrapping_add(self.clause_stream, STRIDE)
            if place < size:
                return place

    def foresee_place(self, draws_ahead: int, size: int) -> int:
        """The place that a later draw will try, up to LIST_SLACK past the list's end.

        A long list's size is rounded up, so this holds while the size wavers.
        """
        if size >= LONG_LIST:
            size = (size | (LIST_SLACK - 1 if size >= 16 * LIST_SLACK else 7)) + 1
        later = wrapping_add(self.clause_stream, wrapping_multiply(draws_ahead, STRIDE))
        return multiply_high(self.scramble(later), size)
