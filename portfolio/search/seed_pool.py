"""The seeds that a search has at hand, for walkers that take one after another."""

import threading
import time
from collections.abc import Callable

import numpy as np

from flocksat.cpu.feed import NO_SEEDS, Seeds, with_whole_row

# It keeps about this much work at hand. More would leave other searches idle at the end.
_SECONDS_AHEAD = 0.25
_MOST_AT_HAND = 1 << 18
# Given seeds that are not needed after all, and how many are wanted, it gives up to that many.
Trade = Callable[[Seeds, int], Seeds]


class SeedPool:
    """`gpus` are the backends that may yet hand seeds over to the CPU."""

    def __init__(self, trade: Trade) -> None:
        self.gpus: set[object] = set()
        self._trade = trade
        self._lock = threading.Lock()
        self._at_hand = self._handed_over = NO_SEEDS
        self._traded_at, self._used = time.monotonic(), 0
        self._is_exhausted = False

    def take(self, most: int, needed: int, lanes: int = 1) -> Seeds:
        """A caller that cannot go on without seeds has `needed` some. It gets none only if there
        are no more. Seeds that one call walks in its `lanes` stay together."""
        with self._lock:
            elapsed = time.monotonic() - self._traded_at
            is_short = len(self._at_hand) < needed and not self._is_exhausted
            if is_short or elapsed > _SECONDS_AHEAD:
                self._restock(max(int(self._used * _SECONDS_AHEAD / elapsed), needed), lanes)
            most = with_whole_row(self._at_hand, most, lanes)
            taken, self._at_hand = self._at_hand[:most], self._at_hand[most:]
            self._used += len(taken)
            return taken

    def _restock(self, enough: int, lanes: int) -> None:
        enough = min(enough, _MOST_AT_HAND)
        kept, surplus = np.split(self._at_hand, [with_whole_row(self._at_hand, 2 * enough, lanes)])
        wanted = max(enough - len(kept), 0)
        more = self._trade(surplus, wanted)
        self._at_hand, self._is_exhausted = np.concatenate([kept, more]), len(more) < wanted
        self._traded_at, self._used = time.monotonic(), 0

    def put_back(self, seeds: Seeds) -> None:
        with self._lock:
            self._at_hand = np.concatenate([seeds, self._at_hand])
            self._used = max(self._used - len(seeds), 0)

    def hand_over(self, gpu: object, seeds: Seeds) -> None:
        """A GPU's last word: the walks that it leaves to the CPU."""
        with self._lock:
            self._handed_over = np.concatenate([self._handed_over, seeds])
            self.gpus.discard(gpu)

    def take_handed_over(self, lanes: int) -> Seeds:
        """One call's, since they are long."""
        with self._lock:
            count = with_whole_row(self._handed_over, 1, lanes)
            taken, self._handed_over = np.split(self._handed_over, [count])
            return taken
