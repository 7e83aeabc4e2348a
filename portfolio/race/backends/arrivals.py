"""Walkers that wait for their time, and for their kernels."""

import threading
from collections.abc import Callable, Sequence

from cpu.native.loader import request
from portfolio.race.backends.turns import QueuedWalker, Turns
from portfolio.race.walks import WalkMaker
from portfolio.walkers.lineup import SeededWalker
from portfolio.walkers.spec import Spec


class Arrivals:
    """`makers` has one for each spec that has been let in."""

    def __init__(self, walkers: Sequence[SeededWalker], make: Callable[[Spec], WalkMaker]) -> None:
        self.makers: dict[Spec, WalkMaker] = {}
        self.waiting: dict[tuple[float, Spec], list[QueuedWalker]] = {}
        self._make, self._is_preparing = make, False
        for place, walker in sorted(enumerate(walkers), key=lambda pair: pair[1].entry.delay):
            group = walker.entry.delay, walker.entry.spec
            self.waiting.setdefault(group, []).append(QueuedWalker(0.0, place, walker))

    def let_in_next(self, turns: Turns, lock: threading.Lock) -> None:
        """The next spec's walkers, once it is due and its kernels have been compiled. The `lock`
        is not held while the spec is prepared."""
        with lock:
            if not self.waiting or self._is_preparing:
                return
            delay, spec = next(iter(self.waiting))
            if turns.burnt < delay and not turns.is_idle:
                return
            self._is_preparing = True
        try:
            if spec not in self.makers:
                self.makers[spec] = self._make(spec)
            first, *_ = map(request, self.makers[spec].kernels)
            # A walker that needs more kernels waits for each in its turn.
            if first.done() or (turns.is_idle and self.makers[spec].can_begin):
                with lock:
                    turns.admit(self.waiting.pop((delay, spec), ()))
        finally:
            self._is_preparing = False
