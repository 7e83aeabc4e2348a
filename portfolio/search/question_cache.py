"""Questions that several searches of one process share."""

import collections
import threading
from collections.abc import Callable, Hashable

from flocksat.portfolio.questions.question import Question

_MOST_LITERALS = 1 << 22
_MOST_QUESTIONS = 128


class QuestionCache:
    """The latest ones are kept, so that a file is read once for all its seeds and walkers."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = collections.defaultdict(threading.Lock)
        self._kept: dict[Hashable, Question] = {}

    def get(self, key: Hashable, make: Callable[[], Question]) -> Question:
        with self._making[key]:
            question = self._kept.get(key) or make()
            with self._lock:
                self._kept.pop(key, None)
                sizes = [len(each.formula.literals) for each in self._kept.values()]
                while len(sizes) >= _MOST_QUESTIONS or sum(sizes) > _MOST_LITERALS:
                    del self._kept[next(iter(self._kept))], sizes[0]
                self._kept[key] = question
            return question
