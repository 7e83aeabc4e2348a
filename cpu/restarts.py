"""When a walker starts afresh, and from which assignment."""

from numpy import int64, uint32

from flocksat.cpu.assignment import NOTHING_YET, Assignment, pack
from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import Generator
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import expect
from flocksat.cpu.params import Params

NEVER = (1 << 63) - 1
POOL_SIZE = 4
ALL_ONES = 0xFFFFFFFF


@also_writes("values")
class Restarts(Assignment, Generator):
    """With a pool, a walker goes back to the lows of its earlier tries, and a try that has
    just set a record is left to continue. One that `mirrors` starts each later try as far as can be
    from the last one's low: a planted model can hide opposite the basin that the signs lead to."""

    interval: Fixed
    luby: Fixed
    pool_size: Fixed
    mirrors: Fixed
    forced_ones: Fixed
    allowed_ones: Fixed
    has_initial: Fixed
    initial: Shared[uint32]
    left_to_chance: Shared[uint32]
    flips: int
    next_restart: int
    luby_index: int
    luby_term: int
    best_at_restart: int
    pool_used: int
    pool: Own[uint32]
    pool_false: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.interval = params["restart_flips"]
        self.luby = params["restart"] == "luby"
        self.luby_index = self.luby_term = 1
        self.next_restart = NEVER if params["restart"] == "none" else self.interval
        self.best_at_restart = NOTHING_YET
        self.pool_size = POOL_SIZE if params["restart_from"] == "good" else 0
        self.mirrors = params["restart_from"] == "complement"
        self.pool = own(self.pool_size * self.num_words)
        self.pool_false = own(self.pool_size)
        polarity = params.get("polarity", params.get("start"))
        self.forced_ones = ALL_ONES * (polarity == "ones")
        self.allowed_ones = ALL_ONES * (polarity != "zeros")
        if params.initial is not None:
            self.has_initial, self.initial = True, pack(params.initial > 0)
            self.left_to_chance = pack(params.initial == 0)

    def assign(self) -> None:
        """Choose the assignment that a try starts from."""
        if self.goes_back():
            start = self.below(self.pool_used) * self.num_words
            self.copy_assignment(self.values, 0, self.pool, start)
        else:
            self.draw_assignment()
            self.clear_spare_bits()

    def clear_spare_bits(self) -> None:
        self.values[self.num_words - 1] &= ~(-1 << (self.num_vars & 31))

    @hook
    def goes_back(self) -> bool:
        """Whether a new try starts from the pool. It is the first thing that a try asks."""
        return self.pool_used > 0

    def draw_assignment(self) -> None:
        self.draw_by_chance()

    def draw_by_chance(self) -> None:
        for word in range(self.num_words):
            self.values[word] = self.start_word(word, self.random_word())

    def start_word(self, word: int, chance: int) -> int:
        """32 values of a fresh try, from a random word."""
        if self.has_initial and self.flips == 0:
            given: int = self.initial[word] | chance & self.left_to_chance[word]
            return given
        if self.mirrors and self.flips > 0:
            opposite: int = self.low_values[word] ^ ALL_ONES
            return opposite
        return self.polarised(chance)

    @hook
    def polarised(self, chance: int) -> int:
        return chance & self.allowed_ones | self.forced_ones

    def schedule_restart(self) -> None:
        if self.luby:  # Knuth's reluctant doubling
            if self.luby_index & -self.luby_index == self.luby_term:
                self.luby_index += 1
                self.luby_term = 1
            else:
                self.luby_term *= 2
        self.next_restart = self.flips + self.interval * self.luby_term

    def end_interval(self) -> bool:
        """Schedule the next restart, and say whether to take this one."""
        expect(self.flips == self.next_restart)
        self.schedule_restart()
        if self.pool_size == 0:
            return True
        improved = self.best_false < self.best_at_restart
        self.best_at_restart = self.best_false
        if not improved:
            self.offer_low_to_pool()
        return not improved

    def offer_low_to_pool(self) -> None:
        expect(self.pool_used <= self.pool_size and self.low_false < NOTHING_YET)
        slot = self.pool_used
        if slot < self.pool_size:
            self.pool_used += 1
        else:
            slot = self.below(self.pool_size)
            if self.pool_false[slot] < self.low_false:
                return
        self.pool_false[slot] = self.low_false
        self.copy_assignment(self.pool, slot * self.num_words, self.low_values, 0)
