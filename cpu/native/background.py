"""Work on a thread that Python's exit does not wait for, as it would for an executor's."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")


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
