"""The flock's rule: a walker flips the variable in hand by a chance that its make and break give.

One draw serves all walkers. A table turns it into the breaks that are accepted with each make.
"""

import functools
import hashlib

import numpy as np
from numpy import int32, uint8, uint32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.flock.lanes import GROUP_LANES, Lanes
from flocksat.cpu.flock.rows import Bits
from flocksat.cpu.flock.sweep import Count
from flocksat.cpu.native.kernel import Shared, compose
from flocksat.cpu.native.lane_bits import ROW_WORDS
from flocksat.cpu.native.parts import hook
from flocksat.cpu.native.words import rarely, shift_down
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

DRAWS, REST_PLACES = 4096, 1024
# Makes count up to 3. A kind of draw has three planes of a limit for each, and a mask that says
# whether it takes a flip that changes nothing.
MAKES, MOST_BREAK = 3, 7
_MASKS = 3 * MAKES + 1
MOST_VARIABLES, MOST_PAIRS = 1 << 20, 1 << 26


@functools.lru_cache(maxsize=256)
def _limits(a: float, cb: float, mu: float, free: float) -> tuple[NDArray[uint8], NDArray[int32]]:
    """Each draw's kind, and each kind's masks of the largest break that it accepts, inverted.
    Only products and quotients are used, which every machine rounds alike."""
    chances = np.empty((MOST_BREAK + 1, MAKES))
    chances[0] = a, a * mu, a * mu * mu
    for breaks in range(1, MOST_BREAK + 1):
        chances[breaks] = chances[breaks - 1] / cb
    # A flip is accepted by so many draws, from the first on.
    accepted = np.rint(np.minimum(chances[1:], 1) * DRAWS).astype(np.int64)
    firsts = np.array(sorted({0, round(free * DRAWS), *accepted.ravel().tolist()} - {DRAWS}))
    limits = (accepted > firsts[:, None, None]).sum(axis=1)
    planes = (limits[:, :, None] >> np.arange(3) & 1).reshape(len(firsts), -1)
    masks = np.column_stack([planes, firsts < round(free * DRAWS)]) - 1
    kinds = np.arange(len(firsts), dtype=uint8).repeat(np.diff([*firsts, DRAWS]))
    return kinds, masks.astype(int32).ravel()


@functools.lru_cache(maxsize=256)
def _resting(chance: float) -> NDArray[uint32]:
    """A group's row may begin at any of its REST_PLACES words. Each lane rests at equally many."""
    pool, count = np.zeros(REST_PLACES, uint32), round(chance * REST_PLACES)
    keys = np.frombuffer(hashlib.shake_128(b"rest").digest(64 * REST_PLACES), "<u2").reshape(32, -1)
    for bit, places in enumerate(keys.argsort(kind="stable")[:, :count]):
        pool[places] |= uint32(1 << bit)
    return np.concatenate([pool, pool[: GROUP_LANES // 32]])


class Flock(Lanes):
    """Without the visits that each walker sits out, shared draws would make walkers merge."""

    kind_of_draw: Shared[uint8]
    limit_masks: Shared[int32]
    resting: Shared[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        chances = (params[name] for name in ("a", "cb", "mu", "free"))
        self.kind_of_draw, self.limit_masks = _limits(*chances)
        self.resting = _resting(params["rest"])

    def accepting(self, makes: tuple[Bits, Bits, Bits], breaks: Count) -> Bits:
        word = self.random_word()
        draw = word & DRAWS - 1
        first = self.kind_of_draw[draw] * _MASKS
        # A break is over its limit if adding the limit's complement to it carries.
        is_over = breaks[0] & self.complement(makes, first, 0)
        is_over = self.add(breaks[1], self.complement(makes, first, 1), is_over)[1]
        is_over = self.add(breaks[2], self.complement(makes, first, 2), is_over)[1]
        is_not_free = breaks[0] | breaks[1] | breaks[2] | self.mask(first, _MASKS - 1)
        is_refused = self.mux(makes[0], is_over, is_not_free) | breaks[3]
        if rarely(draw == 0):  # or a walker whose every break is large would never move again
            is_refused &= ~makes[0]
        place = (shift_down(word, 32) & REST_PLACES - 1) + self.first_word
        return ~(is_refused | self.load(self.resting, place))

    def complement(self, makes: tuple[Bits, Bits, Bits], first: int, plane: int) -> Bits:
        """One plane of the complement of each walker's limit."""
        of_two = self.mux(makes[1], self.mask(first, 3 + plane), self.mask(first, plane))
        return self.mux(makes[2], self.mask(first, 6 + plane), of_two)

    @hook
    def mask(self, first: int, beyond: int) -> Bits:
        return self.in_every_word(self.limit_masks[first + beyond])


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    if clauses.num_vars > MOST_VARIABLES or clauses.num_pairs > MOST_PAIRS:
        limits = (
            f"{MOST_VARIABLES} variables, or {MOST_PAIRS} pairs of literals that share a clause"
        )
        raise ValueError(f"the formula is over its limit of {limits}; use another walker")
    # Short offsets halve what a sweep streams through the cache.
    largest = max(2 * clauses.num_vars * ROW_WORDS, clauses.max_degree)
    is_short = largest < 1 << 16 and not params.portable
    offset_type = "uint16" if is_short else "uint32"
    return compose(Flock, offset_type=offset_type, has_short_offsets=is_short)
