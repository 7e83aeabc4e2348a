"""Run backends side by side until one has a model that passes the check."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from portfolio.errors import FlockError, last_line
from portfolio.race.backend import Backend, Say
from portfolio.race.field import Field
from portfolio.race.problem import Find, Problem
from portfolio.race.trace import Trace
from portfolio.simplify.form import Decided


class Race:
    """`on_end(error)` is called once: after a win, a fatal error, or the last walker's end."""

    def __init__(
        self,
        problem: Problem,
        field: Field,
        say: Say,
        on_end: Callable[[Exception | None], None],
        trace: Trace | None = None,
    ) -> None:
        self.backends = list(field.backends)
        self.win: tuple[Find, NDArray[np.int32]] | None = None
        self._problem, self._say, self._on_end = problem, say, on_end
        self._trace = trace
        self._over = False
        self._judging = threading.RLock()
        self._latecomers = field.latecomers
        self._driving = 0

    def run(self) -> None:
        """Start every backend. The calling thread takes part."""
        drivers = [backend for backend in self.backends for _ in range(backend.threads)]
        self._driving = len(drivers)
        if not self._latecomers:
            self._start(drivers[1:], self._drive_and_leave)
            self._drive_and_leave(drivers[0])
            return
        self._start(drivers, self._drive_and_leave)
        late = self._latecomers()
        with self._judging:
            self.backends = [*self.backends, *late]
        self._start([backend for backend in late for _ in range(backend.threads)], self._drive)

    def _start(self, drivers: list[Backend], drive: Callable[[Backend], None]) -> None:
        """A thread for each; a backend is listed once for each thread that it wants."""
        for backend in drivers:
            if not self._over:
                threading.Thread(target=drive, args=[backend], daemon=True).start()

    def _drive_and_leave(self, backend: Backend) -> None:
        self._drive(backend)
        with self._judging:
            self._driving -= 1
            if self._driving == 0:
                self._end(None)

    def stop(self) -> None:
        """Returns once the backends have let go of their devices and processes."""
        self._over = True
        for backend in self.backends:
            backend.close()

    @property
    def flips(self) -> int:
        return sum(backend.flips for backend in self.backends)

    @property
    def best_false(self) -> int | None:
        return min((b.best_false for b in self.backends if b.best()), default=None)

    @property
    def started_at(self) -> float | None:
        return min((b.started_at for b in self.backends if b.started_at), default=None)

    def finds(self) -> list[Find]:
        return [find for backend in self.backends if (find := backend.best())]

    def _drive(self, backend: Backend) -> None:
        try:
            more = True
            while more and not self._over and backend in self.backends:
                more = backend.advance()
                if self._trace and backend.best():
                    self._note(self._trace, backend)
                if backend.best_false == 0:
                    self._judge(backend)
        except Exception as error:
            self._fail(backend, error)

    def _note(self, trace: Trace, backend: Backend) -> None:
        with self._judging:
            seconds = time.monotonic() - (self.started_at or 0)
            trace.note(seconds, self.flips, backend.last_false, self.best_false or 0)

    def _judge(self, backend: Backend) -> None:
        with self._judging:
            find = backend.best()
            if self._over or find is None:
                return
            model = self._problem.model(find)
            if wrong := self._problem.count_false(model):
                raise FlockError(f"{find.walker} claimed a model, but {wrong} clauses are false")
            self.win = find, model
            self._end(None)

    def _fail(self, backend: Backend, error: Exception) -> None:
        with self._judging:
            if self._over or backend not in self.backends:
                return
            if isinstance(error, Decided):
                self._end(error)
            elif backend.dispensable and len(self.backends) > 1:
                self.backends = [other for other in self.backends if other is not backend]
                backend.close()
                self._say("warning", f"{backend.name} is dropped: {last_line(error)}")
            elif backend.dispensable and not isinstance(error, FlockError):
                self._end(FlockError(f"{backend.name} failed: {last_line(error)}"))
            else:
                self._end(error)

    def _end(self, error: Exception | None) -> None:
        if not self._over:
            self.stop()
            self._on_end(error)
