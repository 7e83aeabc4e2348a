"""The loop around a walk: when one has ended, log it, take the next seed and start afresh.

CPU threads, GPU threads and warps all run this source. It knows a walker only as a state block,
so a reused walker is byte for byte a new one, whatever its algorithm. A race has no feed: there
a walker starts once, and stays where it ends.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from flocksat.cpu.native.addresses import call_kernel, count_up, read_word, write_word
from flocksat.cpu.native.kernel import Fixed, Kernel, helper

# How a walker's slice has ended. With a feed, FINISHED means that no seed was left.
RUNNING, FINISHED, CRAMPED, BROKEN = range(4)
# A feed's words, as offsets in bytes. The host sets the first three before each slice.
DRAWN, LOGGED, GIVEN, SEEDS, LOG, ROW_BYTES, STATE_BYTES = range(0, 56, 8)
# These hold the offsets of a walker's fields in its state block.
SEED, FLIPS, LOW_FALSE, BEST_FALSE, LOW_VALUES, EARLIER_VALUES = range(56, 104, 8)
FEED_BYTES = 104
# A row of the log has a seed, its flips and its fewest false clauses, and then that assignment.
ROW_HEAD = 24


class ThreadGroup(NamedTuple):
    """The `size` threads that run one walker. `meet` lets each see what the others have written,
    `draw` is one `count_up` for all of them, and `agree` passes on what is true for all."""

    size: int
    member: Callable[[], int]
    meet: Callable[[], None]
    draw: Callable[[int], int]
    agree: Callable[[bool], Any]


@helper
def _first() -> int:
    return 0


@helper
def _go_on() -> None:
    pass


@helper
def _as_it_is(condition: bool) -> bool:
    return condition


LONE_THREAD = ThreadGroup(1, _first, _go_on, count_up, _as_it_is)


def driven(group: ThreadGroup, walk: Callable[[int, Any], int], is_fed: bool) -> Callable[..., int]:
    """`walk(state, context)` goes on to the end of the walk or of the slice, and gives a status.
    The compiler drops what `is_fed` rules out."""
    size, member, meet, draw, agree = group

    def drive(
        feed: int, fresh: int, fresh_bytes: int, state: int, is_walking: bool, context: Any
    ) -> int:
        """`fresh` is the address of a new walker's variables. Its arrays are all zeros."""
        while True:
            if not is_walking:
                if is_fed:
                    ticket = draw(feed + DRAWN)
                    if agree(ticket >= read_word(feed + GIVEN)):
                        return FINISHED
                for word in range(member(), fresh_bytes >> 3, size):
                    write_word(state + 8 * word, read_word(fresh + 8 * word))
                if is_fed:
                    arrays = (read_word(feed + STATE_BYTES) - fresh_bytes) >> 3
                    for word in range(member(), arrays, size):
                        write_word(state + fresh_bytes + 8 * word, 0)
                    meet()
                    seed = read_word(read_word(feed + SEEDS) + 8 * ticket)
                    write_word(state + read_word(feed + SEED), seed)
                meet()
            status = walk(state, context)
            if not is_fed:
                return status
            if agree(status != FINISHED):
                return status
            meet()
            row = read_word(feed + LOG) + draw(feed + LOGGED) * read_word(feed + ROW_BYTES)
            best_false = read_word(state + read_word(feed + BEST_FALSE))
            write_word(row, read_word(state + read_word(feed + SEED)))
            write_word(row + 8, read_word(state + read_word(feed + FLIPS)))
            write_word(row + 16, best_false)
            is_latest = read_word(state + read_word(feed + LOW_FALSE)) == best_false
            best = state + read_word(feed + (LOW_VALUES if is_latest else EARLIER_VALUES))
            for word in range(member(), (read_word(feed + ROW_BYTES) - ROW_HEAD) >> 3, size):
                write_word(row + ROW_HEAD + 8 * word, read_word(best + 8 * word))
            meet()
            is_walking = False

    return helper(drive)


@helper
def _walk_on_cpu(state: int, context: tuple[int, int, int]) -> int:
    """The slice's fuel is kept at `tank`, since a new walker's is 0."""
    entry, blueprint, tank = context
    gauge = state + read_word(tank + 8)
    write_word(gauge, read_word(tank))
    if call_kernel(entry, blueprint, state):
        return BROKEN
    write_word(tank, read_word(gauge))
    return FINISHED if read_word(tank) > 0 else RUNNING


_drive_on_cpu = driven(LONE_THREAD, _walk_on_cpu, is_fed=True)


class Driver(Kernel):
    """It calls a walker's machine code at `entry`, so one compilation serves every algorithm, and
    a race pays nothing for it. `tank` has the fuel, and the offset of the walker's own."""

    entry: Fixed
    blueprint: Fixed
    tank: Fixed
    feed: Fixed
    fresh: Fixed
    fresh_bytes: Fixed
    state: Fixed
    status: int

    def run(self) -> None:
        context, is_walking = (self.entry, self.blueprint, self.tank), self.status == RUNNING
        self.status = _drive_on_cpu(
            self.feed, self.fresh, self.fresh_bytes, self.state, is_walking, context
        )
