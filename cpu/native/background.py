"""Work on a thread that Python's exit does not wait for, as it would for an executor's."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")
_IDLE_SECONDS = 0.05


def in_background(work: Callable[..., T], *arguments: Any) -> Future[T]:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work(*arguments))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def awaited(work: Callable[[], T], tick: Callable[[], object], pause: float = 0.05) -> T:
    """`tick` is called after each pause, and may raise to abandon the work."""
    outcome = in_background(work)
    while not wait([outcome], pause).done:
        tick()
    return outcome.result()


class ReusedThread:
    """It does work in turn, which saves a short run the start of a thread. The work must not raise.
    The thread ends when it has been idle for a moment, so nothing needs closing."""

    def __init__(self) -> None:
        self._work: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._lock, self._is_running = threading.Lock(), False

    def submit(self, work: Callable[[], None]) -> None:
        with self._lock:
            if not self._is_running:
                threading.Thread(target=self._run, daemon=True).start()
                self._is_running = True
            self._work.put(work)

    def _run(self) -> None:
        while True:
            try:
                self._work.get(timeout=_IDLE_SECONDS)()
            except queue.Empty:
                with self._lock:
                    if self._work.empty():
                        self._is_running = False
                        return
