"""The process that does the steps of `flocksat doctor --full`. A fault spoils a process's CUDA for
good, and a hang cannot be ended from within, so a step that fails gets a new one for the next."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from io import BufferedReader
from typing import Any, BinaryIO

from flocksat.cpu.native import child
from flocksat.cpu.native.background import in_background
from flocksat.cpu.native.signals import STOP_SIGNALS
from flocksat.doctor.findings import Finding
from flocksat.doctor.gpu_checks import cause_of
from flocksat.portfolio.search.cdcl.orphans import die_with

# A step gives findings, and text to show while it is under way.
Work = Callable[[], Iterator[Finding | str]]
_LOOK_SECONDS = 0.1


class Worker:
    def __init__(self) -> None:
        self._child: child.Child | None = None

    def do(self, work: Work, deadline: float) -> Iterator[Finding | str]:
        """Gives empty text while nothing comes. Raises TimeoutError at the deadline."""
        self._child = self._child or child.Child(__name__, "serve", {})
        question: Work | None = work
        try:
            while True:
                answer = in_background(self._child.ask, question)
                while not wait([answer], _LOOK_SECONDS).done and time.monotonic() < deadline:
                    yield ""
                if not answer.done() or (answer.result() and time.monotonic() > deadline):
                    raise TimeoutError
                if (item := answer.result()) is None:
                    return
                question = None
                yield item
        except child.ChildDied as error:
            yield Finding("failed", str(error))

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child.close()
            self._child = None


def _guarded(work: Work) -> Iterator[Finding | str]:
    try:
        yield from work()
    except Exception as error:
        yield Finding("failed", cause_of(error))


def serve(questions: BufferedReader, answers: BinaryIO) -> None:
    """A question is new work, or None for the next item of the last."""
    die_with(os.getppid())
    child.allow_children()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # for the commands that it starts
    items: Iterator[Finding | str] = iter(())

    def answer(work: Work | None) -> Any:
        nonlocal items
        items = _guarded(work) if work else items
        return next(items, None)

    child.answer_each(questions, answers, answer)
