"""Problems that several searches of one process share."""

import collections
import threading
from collections.abc import Callable

from portfolio.race.problem import Problem

_MOST_LITERALS = 1 << 22
_MOST_PROBLEMS = 128


class Shelf:
    """The latest ones are kept, so that a file is read once for all its seeds and walkers."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._making: dict[str, threading.Lock] = collections.defaultdict(threading.Lock)
        self._kept: dict[str, Problem] = {}

    def get(self, name: str, make: Callable[[], Problem]) -> Problem:
        with self._making[name]:
            problem = self._kept.get(name) or make()
            with self._lock:
                self._kept.pop(name, None)
                sizes = [len(each.formula.literals) for each in self._kept.values()]
                while len(sizes) >= _MOST_PROBLEMS or sum(sizes) > _MOST_LITERALS:
                    del self._kept[next(iter(self._kept))], sizes[0]
                self._kept[name] = problem
            return problem
