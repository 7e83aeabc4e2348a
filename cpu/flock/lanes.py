"""The life of a flock's walkers: how they start, keep their best, and end.

A seed is 1024 times a group, plus a lane. The walkers of a group share their draws, and none reads
another. So a walk is the same whichever of the group's other lanes run beside it.
"""

from typing import ClassVar

from numpy import uint32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.flock.rows import WORD, Bits
from flocksat.cpu.flock.sweep import Sweeping
from flocksat.cpu.generator import STRIDE
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.lane_bits import ROW_LANES
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import shift_down, wrapping_add, wrapping_multiply
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART

GROUP_BITS = 10
GROUP_LANES = 1 << GROUP_BITS
# RACE ends at the first model. EACH logs the walk of each seed. In STREAM a walker that has ended
# starts again, and a seed stands for one of the first ROW_LANES walks to end in its row of lanes.
RACE, EACH, STREAM = range(3)
# A row of the log has a lane, its fewest false clauses, the two halves of its flips, and then its
# best assignment. In STREAM the flips are those of all lanes so far.
LOG_HEAD = 4
_BEGINNING, _STARTING, _SWEEPING, _COUNTING, DONE = range(5)
# False clauses are counted after sweeps 1, 4 and 32, and then this often.
_SWEEPS_A_COUNT = 128
_ITEM_FUEL = 8
# A blueprint has this many seeds until it is given its own, for the check of a GPU against the CPU.
_LANES_IN_A_CHECK = 500


@also_writes(
    *("best_false", "clause_stream", "flip_counts", "low_false", "low_values", "movable"),
    *("num_false", "place", "rows", "stream", "troubled"),
)
class Lanes(Sweeping):
    """It runs the `num_seeds` from `seed` on, which must lie in one row. `flips` are those of all
    its walkers, and `low_values` is the best assignment of any, which `best_lane` holds."""

    takes_a_feed: ClassVar[bool] = False

    count_planes: Fixed
    num_seeds: int
    mode: int
    phase: int
    next_item: int
    sweeps: int
    first_word: int
    logged: int
    best_lane: int
    best_flips: int
    walking: Own[uint32]
    chosen: Own[uint32]
    false_counts: Own[uint32]
    best_counts: Own[uint32]
    # For each variable, the walkers in whose best assignment it is true.
    best_rows: Own[uint32]
    log: Own[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        words = self.row_words
        self.num_seeds = _LANES_IN_A_CHECK
        self.count_planes = (clauses.num_clauses + 1).bit_length()
        self.walking, self.chosen = own(words), own(words)
        self.false_counts = own(self.count_planes * words)
        self.best_counts = own(self.count_planes * words)
        self.best_rows = own(clauses.num_vars * words)
        self.log = own(params.fed * 32 * words * (LOG_HEAD + self.num_words))

    def run(self) -> None:
        while self.fuel > 0 and self.phase != DONE:
            if self.phase == _SWEEPING:
                self.next_item = self.visit_some(self.next_item)
                if self.next_item == self.num_vars:
                    self.end_sweep()
            elif self.phase == _COUNTING:
                self.count_some()
            elif self.phase == _STARTING:
                self.start_some()
            else:
                self.begin()

    def word_at(self, key: int, index: int) -> int:
        return self.scramble(wrapping_add(key, wrapping_multiply(index + 1, STRIDE))) & WORD

    def begin(self) -> None:
        group = shift_down(self.seed, GROUP_BITS)
        self.stream = self.scramble(self.scramble(wrapping_add(group, STRIDE)))
        self.clause_stream = self.scramble(self.stream)
        low = self.seed & 32 * self.row_words - 1
        high = low + self.num_seeds
        if self.mode == STREAM:
            low &= -ROW_LANES
            high = low + ROW_LANES
        self.first_word = (self.seed & GROUP_LANES - 32 * self.row_words) >> 5
        for word in range(self.thread(), self.row_words, self.threads):
            below_high = WORD >> 32 - min(max(high - 32 * word, 0), 32)
            self.put(self.walking, word, below_high & WORD << min(max(low - 32 * word, 0), 32))
            self.put(self.rows, 2 * self.num_vars * self.row_words + word, 0)
        self.meet()
        self.store(self.movable, 0, self.in_every_word(0))
        self.reset(self.in_every_word(-1))
        self.store(self.movable, 0, self.load(self.movable, 0) & self.load(self.walking, 0))
        self.phase = _STARTING if self.num_seeds else DONE

    def reset(self, lanes: Bits) -> None:
        self.reset_flips(lanes)
        self.set_numbers(self.best_counts, self.count_planes, lanes, -1)

    def start_some(self) -> None:
        end, words = min(self.next_item + LIST_PART, self.num_vars), self.row_words
        for var in range(self.next_item, end):
            for word in range(self.thread(), words, self.threads):
                place = var * (GROUP_LANES >> 5) + self.first_word + word
                is_on = self.word_at(self.clause_stream, place)
                if self.has_initial and not self.bit(self.left_to_chance, 0, var):
                    is_on = WORD * self.bit(self.initial, 0, var)
                self.put(self.rows, 2 * var * words + word, is_on ^ WORD)
                self.put(self.rows, (2 * var + 1) * words + word, is_on)
        self.meet()
        self.fuel -= _ITEM_FUEL * (end - self.next_item)
        self.next_item = end
        if end == self.num_vars:
            self.begin_sweep()

    def begin_sweep(self) -> None:
        self.store(self.troubled, 0, self.in_every_word(0))
        self.phase, self.next_item, self.place = _SWEEPING, 0, 0

    def end_sweep(self) -> None:
        """A walker that has met no false clause in a whole sweep holds a model."""
        self.sweeps += 1
        solved = self.load(self.walking, 0) & ~self.load(self.troubled, 0)
        self.begin_sweep()
        sweeps = self.sweeps
        if sweeps & _SWEEPS_A_COUNT - 1 == 0 or sweeps == 1 or sweeps == 4 or sweeps == 32:
            self.set_numbers(self.false_counts, self.count_planes, self.in_every_word(-1), 0)
            self.phase = _COUNTING
        elif self.any_lane(solved):
            self.set_numbers(self.best_counts, self.count_planes, solved, 0)
            self.keep_assignments(solved)
            self.end_walks(solved, solved)

    def count_some(self) -> None:
        end = min(self.next_item + LIST_PART, self.num_clauses)
        for clause in range(self.next_item, end):
            is_false = self.load(self.walking, 0)
            for i in range(self.starts[clause], self.starts[clause + 1]):
                is_false &= self.load(self.rows, self.literals[i] * self.row_words)
            self.increment(self.false_counts, 0, self.count_planes, is_false)
        self.fuel -= _ITEM_FUEL * (end - self.next_item)
        self.next_item = end
        if end == self.num_clauses:
            self.begin_sweep()
            self.end_count()

    def end_count(self) -> None:
        """A walker that has made its last flip ends here, so that its last assignment counts."""
        walking, better = self.load(self.walking, 0), self.in_every_word(0)
        unsolved = better
        for plane in range(self.count_planes):
            now = self.load(self.false_counts, plane * self.row_words)
            best = self.load(self.best_counts, plane * self.row_words)
            better, unsolved = self.mux(now ^ best, best, better), unsolved | now
        better &= walking
        for plane in range(self.count_planes):
            row = plane * self.row_words
            now, best = self.load(self.false_counts, row), self.load(self.best_counts, row)
            self.store(self.best_counts, row, self.mux(better, now, best))
        self.keep_assignments(better)
        if self.any_lane(unsolved):
            lane = self.lowest_of(
                self.lanes_with_least(self.false_counts, self.count_planes, unsolved)
            )
            self.num_false = self.number_of(self.false_counts, self.count_planes, lane)
            if self.num_false < self.best_false:
                self.keep_best(lane)
        solved = walking & ~unsolved
        self.end_walks(solved | walking & ~self.load(self.movable, 0), solved)

    def lowest_of(self, lanes: Bits) -> int:
        self.meet()
        self.store(self.chosen, 0, lanes)
        return self.first_lane_in(self.chosen, 0, 0)

    def keep_assignments(self, lanes: Bits) -> None:
        words = self.row_words
        for var in range(self.num_vars):
            now = self.load(self.rows, (2 * var + 1) * words)
            self.store(
                self.best_rows,
                var * words,
                self.mux(lanes, now, self.load(self.best_rows, var * words)),
            )
        self.fuel -= self.num_vars

    def keep_best(self, lane: int) -> None:
        self.best_lane, self.best_flips = 32 * self.first_word + lane, self.flips_of(lane)
        self.best_false = self.number_of(self.best_counts, self.count_planes, lane)
        self.low_false = self.num_false = self.best_false
        self.pack_best(lane, self.low_values, 0)

    def pack_best(self, lane: int, array: Own[uint32], start: int) -> None:
        self.meet()
        for word in range(self.thread(), self.num_words, self.threads):
            packed = self.small(0)
            for var in range(32 * word, min(32 * word + 32, self.num_vars)):
                packed |= self.bit(self.best_rows, var * self.row_words, lane) << (var & 31)
            self.put(array, start + word, packed)
        self.meet()
        self.fuel -= self.num_vars

    def end_walks(self, ended: Bits, solved: Bits) -> None:
        if self.mode == RACE:
            if self.any_lane(solved):
                self.keep_best(self.lowest_of(solved))
                self.phase = DONE
        else:
            lane = self.lowest_of(ended)
            while lane >= 0 and self.phase != DONE:
                self.log_walk(lane)
                lane = self.first_lane_in(self.chosen, 0, lane + 1)
        self.meet()
        if self.mode == STREAM:
            self.reset(ended)
        else:
            self.store(self.movable, 0, self.load(self.movable, 0) & ~ended)
            self.store(self.walking, 0, self.load(self.walking, 0) & ~ended)
            if not self.any_lane(self.load(self.walking, 0)):
                self.phase = DONE

    def log_walk(self, lane: int) -> None:
        row = self.logged * (LOG_HEAD + self.num_words)
        flips = self.flips if self.mode == STREAM else self.flips_of(lane)
        self.log[row] = 32 * self.first_word + lane
        self.log[row + 1] = self.number_of(self.best_counts, self.count_planes, lane)
        self.log[row + 2], self.log[row + 3] = flips & WORD, flips >> 32
        self.pack_best(lane, self.log, row + LOG_HEAD)
        self.logged += 1
        if self.mode == STREAM:
            self.start_again(lane)
            if self.logged == (self.seed & ROW_LANES - 1) + self.num_seeds:
                self.phase = DONE

    def start_again(self, lane: int) -> None:
        """From values that depend on the seed that its last walk stands for."""
        key = self.scramble(wrapping_add(self.seed & -ROW_LANES, self.logged) ^ self.clause_stream)
        words, column, bit = self.row_words, lane >> 5, 1 << (lane & 31)
        for word in range(self.thread(), self.num_words, self.threads):
            values = self.word_at(key, word)
            for var in range(32 * word, min(32 * word + 32, self.num_vars)):
                place = 2 * var * words + column
                is_off = self.rows[place] & ~bit | bit & -(values >> (var & 31) & 1)
                self.put(self.rows, place, is_off)
                self.put(self.rows, place + words, is_off ^ WORD)
        self.meet()
        self.fuel -= self.num_vars
