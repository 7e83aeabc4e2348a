"""What a search does with its walkers. There are two uses, and neither names a question."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import NO_SEEDS, Seeds, with_whole_row
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.exchange import Exchange
from flocksat.portfolio.search.result import TARGET_REACHED, Ending, Stopped
from flocksat.portfolio.simplify.form import TruthValues

# It keeps about this much work at hand. More would leave other searches idle at the end.
_SECONDS_AHEAD = 0.25
_MOST_AT_HAND = 1 << 18
# Given seeds that are not needed after all, and how many are wanted, it gives up to that many.
Trade = Callable[[Seeds, int], Seeds]
# In place of a count, for a formula that is refuted before any assignment is made.
NO_COUNT = -1


class SeedPool:
    """The seeds that a series has at hand. `gpus` may yet hand some over to the CPU."""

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


class Runs(NamedTuple):
    """Walks that have ended. `best_unsat` and `cost` are the two parts of each one's lowest cost.
    A walk is `solved` if that cost is sufficient for its question."""

    seeds: Seeds
    solved: NDArray[np.bool_]
    flips: NDArray[np.int64]
    best_unsat: NDArray[np.int64]
    cost: NDArray[Any]

    @classmethod
    def of(cls, *columns: Any) -> "Runs":
        """Each column is a list, or one value for all. Costs stay Python's numbers if any is
        negative or has a point."""
        costs = np.atleast_1d(np.asarray(columns[-1], object)).tolist()
        are_words = all(type(cost) is int and 0 <= cost < 1 << 64 for cost in costs)
        types: Any = np.uint64, np.bool_, np.int64, np.int64, np.uint64 if are_words else object
        return cls(*np.broadcast_arrays(*map(np.asarray, columns, types)))

    def where(self, chosen: NDArray[np.bool_ | np.intp] | slice) -> "Runs":
        return Runs._make(column[chosen] for column in self)


NO_RUNS = Runs.of([], 0, 0, 0, 0)


def joined(parts: list[Runs]) -> Runs:
    return Runs(*map(np.concatenate, zip(NO_RUNS, *parts, strict=True)))


class Done(NamedTuple):
    """A series tells this on its link. Cores have spent `seconds` on the runs. `packed`, if it was
    asked for, has a row of bits for each one's best assignment."""

    runs: Runs
    seconds: float
    packed: NDArray[np.uint8] | None = None


class Wanted(NamedTuple):
    """A series asks this on its link, and is answered with seeds. One that `is_new` has none."""

    number: int
    surplus: Seeds
    is_new: bool
    sha256: str | None


class Link(Protocol):
    """Leads from a search to whoever started it, on any rank. Messages arrive in order."""

    def tell(self, message: Any) -> None: ...

    def ask(self, message: Any) -> Any:
        """Waits for the reply. Gives None once the link is closed."""

    def close(self) -> None: ...


class Race:
    """Each walker has one seed, and all hear of the best. An answer, or the target, ends it."""

    def __init__(self, question: Question, link: Link | None = None) -> None:
        self._target = None if question.target is None else Cost(0, question.target)

    def ending(self, exchange: Exchange) -> Ending | None:
        is_reached = self._target and exchange.best and exchange.best.cost <= self._target
        return exchange.answer or (Stopped(TARGET_REACHED) if is_reached else None)

    def close(self) -> None:
        pass


class Series:
    """Each walker takes one seed after another from the link, and each walk goes back on it.
    Walkers hear nothing of each other, so every walk can be replayed.

    With `only_models`, a seed may stand for any walk, as long as it is always the same one.
    """

    def __init__(
        self,
        question: Question,
        link: Link | None,
        only_models: bool = False,
        with_assignments: bool = False,
    ) -> None:
        self.seeds, self.only_models = SeedPool(self._trade), only_models
        self._link: Any = link
        self._sha256, self._with_assignments = question.formula.sha256, with_assignments
        self._lock = threading.Lock()
        self._untold: list[Runs] = []
        self._seconds, self._is_new = 0.0, True

    def ending(self, exchange: Exchange) -> Ending | None:
        """Only an answer that has needed no walker makes the other seeds needless."""
        return exchange.answer if exchange.answer and not exchange.answer.winner else None

    def take(self, runs: Runs, values: TruthValues, seconds: float) -> None:
        """Takes walks that the referee has counted, from any thread."""
        if self._with_assignments:
            self._link.tell(Done(runs, seconds, np.packbits(values, axis=1)))
            return
        with self._lock:
            self._untold.append(runs)
            self._seconds += seconds

    def _tell(self) -> None:
        with self._lock:
            if self._untold:
                self._link.tell(Done(joined(self._untold), self._seconds))
                self._untold, self._seconds = [], 0.0

    def _trade(self, surplus: Seeds, count: int) -> Seeds:
        self._tell()
        wanted = Wanted(count, surplus, self._is_new, self._sha256)
        seeds, self._is_new = self._link.ask(wanted), False
        return NO_SEEDS if seeds is None else seeds

    def close(self) -> None:
        """This frees a member that waits for seeds, so it must not wait for one itself."""
        self._tell()
        self._link.close()


Use = Race | Series
