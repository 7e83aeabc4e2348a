"""Walkers that wait for their time, and for their kernels."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from flocksat.cpu.native.compile_server import explained, has_failed
from flocksat.cpu.native.loader import request
from flocksat.portfolio.search.groups.group import WalkerGroup
from flocksat.portfolio.search.member import Say
from flocksat.portfolio.search.members.turns import QueuedWalker, Turns
from flocksat.portfolio.walkers.lineup import SeededWalker
from flocksat.portfolio.walkers.spec import Spec


def _has_code(kernel: Future[bytes]) -> bool:
    return kernel.done() and not has_failed(kernel)


class Arrivals:
    """`groups` has one for each spec that has been let in. A spec whose kernel does not compile
    is left out with a warning, unless no other has machine code."""

    def __init__(
        self, walkers: Sequence[SeededWalker], make: Callable[[Spec], WalkerGroup], say: Say
    ) -> None:
        self._first_kernels: dict[Spec, Future[bytes]] = {}
        self._say = say
        self.groups: dict[Spec, WalkerGroup] = {}
        self.waiting: dict[tuple[float, Spec], list[QueuedWalker]] = {}
        self._make, self._is_preparing = make, False
        for walker in sorted(walkers, key=lambda each: each.entry.delay):
            arrival = walker.entry.delay, walker.entry.spec
            self.waiting.setdefault(arrival, []).append(QueuedWalker(0.0, walker.place, walker))

    def let_in_next(
        self, turns: Turns, lock: threading.Lock, is_of_use: Callable[[Spec], bool]
    ) -> None:
        """The next spec's walkers, once it is due and its kernels have been compiled. The `lock`
        is not held while the spec is prepared."""
        with lock:
            if not self.waiting or self._is_preparing:
                return
            delay, spec = next(iter(self.waiting))
            if not is_of_use(spec):
                del self.waiting[delay, spec]
                return
            if turns.burnt < delay and not turns.is_idle:
                return
            self._is_preparing = True
        try:
            if spec not in self.groups:
                self.groups[spec] = self._make(spec)
                # Asking again would compile a kernel again that has failed.
                self._first_kernels[spec], *_ = map(request, self.groups[spec].kernels)
            first = self._first_kernels[spec]
            if first.done() and (error := first.exception()):
                if turns.is_idle or not any(map(_has_code, self._first_kernels.values())):
                    raise error
                self._say("warning", explained(error))
                with lock:
                    self.waiting.pop((delay, spec), None)
            # A walker that needs more kernels waits for each in its turn.
            elif first.done() or (turns.is_idle and self.groups[spec].can_begin):
                with lock:
                    turns.admit(self.waiting.pop((delay, spec), ()))
        finally:
            self._is_preparing = False
