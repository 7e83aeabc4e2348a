"""A thread for CUDA's calls, any of which may never return."""

import atexit
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from flocksat.gpu.patience import Patience

T = TypeVar("T")
_LOOK_SECONDS = 0.1


class CudaThread:
    """CUDA's current device belongs to a thread, so a caller's is never disturbed.

    Python's exit waits for the call in hand, so that CuPy is not torn down under it; but only for
    `timeout` seconds, where an executor would wait for ever.
    """

    def __init__(self, name: str, timeout: float) -> None:
        self._timeout = timeout
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._calling = threading.Lock()
        self._returned = 0
        self._is_stuck = False
        threading.Thread(target=self._serve, name=name, daemon=True).start()
        atexit.register(self._stop)

    def call(self, function: Callable[[], T], may_be_slow: bool = False) -> T:
        """Raises TimeoutError if this call or an earlier one is stuck."""
        outcome: Future[T] = Future()
        self._calls.put((outcome, function))
        returned, patience = self._returned, Patience(self._timeout)
        while not wait([outcome], _LOOK_SECONDS).done:
            if may_be_slow or returned != self._returned:
                returned, patience = self._returned, Patience(self._timeout)
            if self._is_stuck or patience.has_run_out():
                self._is_stuck = True
                raise TimeoutError
        return outcome.result()

    def _serve(self) -> None:
        while True:
            self._make_call(*self._calls.get())

    def _make_call(self, outcome: Future[Any], function: Callable[[], Any]) -> None:
        with self._calling:
            try:
                outcome.set_result(function())
            except Exception as error:
                outcome.set_exception(error)
            self._returned += 1

    def _stop(self) -> None:
        """The lock is never given back."""
        self._calling.acquire(timeout=0 if self._is_stuck else self._timeout)
        self._is_stuck = True
