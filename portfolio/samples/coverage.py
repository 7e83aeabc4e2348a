"""Pick, from many models, a few that cover the most pairs of values.

A pair is two literals of different variables. Literal 2v is variable v's being true.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio import machine
from flocksat.portfolio.errors import MachineTrouble
from flocksat.portfolio.simplify.form import TruthValues

# While many pairs are open, each pick is the best of so many candidates, as far as words allow.
_TRIED, _WORDS_A_PICK = 100, 30_000_000
# Once the open pairs times the candidates are fewer, every candidate's gain is kept up to date.
_MOST_CELLS = 1_000_000_000
_CELLS_AT_ONCE = 1 << 22


def _as_words(bits: TruthValues) -> NDArray[np.uint64]:
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), np.bool_)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1).view(np.uint64)


def _as_bits(words: NDArray[np.uint64], count: int) -> TruthValues:
    return np.unpackbits(words.view(np.uint8), axis=-1, count=count).view(np.bool_)


def require_room_for_pairs(num_vars: int) -> None:
    if (needed := num_vars * num_vars) > machine.TRIFLING_BYTES and needed > machine.free_memory():
        cause = f"the pairs of {num_vars} variables need {needed >> 20} MB, more than is free"
        raise MachineTrouble(f"{cause}; give a smaller sampling set")


class Cover:
    """A greedy choice among the rows of `values`. `tick` is called often, and may raise."""

    def __init__(self, values: TruthValues, tick: Callable[[], None]) -> None:
        self.covered, self._tick = 0, tick
        self._holds = np.stack([values, ~values], axis=2).reshape(len(values), -1)
        self._rows, self._holders = _as_words(self._holds), _as_words(self._holds.T)
        size, occurs = self._holds.shape[1], self._holds.any(axis=0)
        # Row a has the literals of later variables with which a is not yet covered.
        self._open = np.zeros((size, self._rows.shape[1]), np.uint64)
        for literal in np.flatnonzero(occurs).tolist():
            self._open[literal] = _as_words((occurs & (np.arange(size) > literal | 1))[None])
        self._num_open = int(np.bitwise_count(self._open).sum())
        self._listed: NDArray[Any] | None = None

    def picks(self) -> Iterator[int]:
        """The places of candidates, until they cover all that all of them do."""
        count, first, gain = len(self._holds), 0, self._num_open
        tried = min(max(_WORDS_A_PICK // max(self._open.size, 1), 2), _TRIED, count)
        while not first or (self._num_open * count > _MOST_CELLS and 50 * gain > self._num_open):
            places = [(first + each) % count for each in range(tried if first else 1)]
            gain, place = max((self._gain(place), -place) for place in places)
            if gain or not first:
                self._open[self._holds[-place]] &= ~self._rows[-place]
                self.covered, self._num_open = self.covered + gain, self._num_open - gain
                yield -place
            first += len(places)
        yield from self._last_picks()

    def _gain(self, place: int) -> int:
        self._tick()
        return int(np.bitwise_count(self._open[self._holds[place]] & self._rows[place]).sum())

    def _last_picks(self) -> Iterator[int]:
        pairs = np.concatenate([np.zeros((0, 2), np.int32), *self._open_pairs()])
        gains = self._gains(pairs)
        while len(pairs):
            holds = self._holds[place := int(gains.argmax())]
            is_covered = holds[pairs[:, 0]] & holds[pairs[:, 1]]
            newly, pairs = pairs[is_covered], pairs[~is_covered]
            self.covered, self._listed = self.covered + len(newly), pairs
            yield place
            gains = gains - self._gains(newly) if len(newly) < len(pairs) else self._gains(pairs)

    def _open_pairs(self) -> Iterator[NDArray[np.int32]]:
        """Those that some candidate has. The first word of holders settles most."""
        for literal in np.flatnonzero(self._open.any(axis=1)).tolist():
            self._tick()
            others = np.flatnonzero(_as_bits(self._open[literal], len(self._open)))
            has = self._holders[others, 0] & self._holders[literal, 0] != 0
            has[~has] = (self._holders[others[~has]] & self._holders[literal]).any(axis=1)
            yield np.stack([np.full(has.sum(), literal), others[has]], axis=1).astype(np.int32)

    def _gains(self, pairs: NDArray[np.int32]) -> NDArray[np.int64]:
        count = len(self._holds)
        gains, step = np.zeros(count, np.int64), min(max(_CELLS_AT_ONCE // count, 1), 255)
        for first in range(0, len(pairs), step):
            self._tick()
            one, other = pairs[first : first + step].T
            bits = _as_bits(self._holders[one] & self._holders[other], count)
            gains += bits.view(np.uint8).sum(axis=0, dtype=np.uint8)
        return gains

    def total(self) -> int:
        """The pairs that any candidate has."""
        listed = self._open_pairs() if self._listed is None else [self._listed]
        return self.covered + sum(map(len, listed))
