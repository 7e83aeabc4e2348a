"""Run backends side by side until the goal has an answer."""

import threading
import time
from collections.abc import Callable

from cpu.native import compile_server
from portfolio.errors import FlockError, MachineTrouble, SettingsError, last_line
from portfolio.race.backend import Backend, Say
from portfolio.race.backends.choice import BackendChoice
from portfolio.race.clocks import CpuMeter
from portfolio.race.ending import FLIP_LIMIT, Ending, Failed, Stopped
from portfolio.race.referee import Referee
from portfolio.race.trace import Trace
from portfolio.simplify.form import Decided


class Race:
    """It tells `on_end` of an answer, of a fatal error, or that the last walker has ended.
    It runs on until its owner calls `close`. `loss` says why a backend other than a GPU was
    dropped."""

    def __init__(
        self,
        choice: BackendChoice,
        referee: Referee,
        say: Say,
        on_end: Callable[[Ending], None],
        meter: CpuMeter,
        trace: Trace | None = None,
    ) -> None:
        self.backends = list(choice.backends)
        self._crew, self._late_backends = choice.crew, choice.late_backends
        self._follower = choice.follower
        self._referee, self._say, self._on_end, self._trace = referee, say, on_end, trace
        self.loss: str | None = None
        self._meter, self._closed = meter, False
        self._lock = threading.Lock()
        self._driving = 0

    def run(self) -> None:
        """Start every backend. The calling thread takes part."""
        drivers = _drivers(self.backends)
        self._driving = len(drivers)
        if not self._late_backends:
            self._start(drivers[1:], self._drive_to_the_limit)
            self._drive_to_the_limit(drivers[0])
            return
        self._start(drivers, self._drive_to_the_limit)
        late = self._late_backends()
        with self._lock:
            self.backends = [*self.backends, *late]
        self._start(_drivers(late), self._drive_as_a_bonus)

    def close(self) -> None:
        """Returns once the backends have let go of their memory, devices and processes."""
        self._closed = True
        for backend in self.backends:
            backend.close()
        if self._crew:
            self._crew.close()

    @property
    def has_lost_a_device(self) -> bool:
        return bool(self._crew and self._crew.has_lost_a_device)

    @property
    def flips(self) -> int:
        return sum(backend.flips for backend in self.backends)

    @property
    def started_at(self) -> float | None:
        return min((b.started_at for b in self.backends if b.started_at), default=None)

    def _start(self, drivers: list[Backend], drive: Callable[[Backend], None]) -> None:
        def counted(backend: Backend) -> None:
            with self._meter.counting():
                drive(backend)

        for backend in drivers:
            if not self._closed:
                threading.Thread(target=counted, args=[backend], daemon=True).start()

    def _drive_to_the_limit(self, backend: Backend) -> None:
        """A backend runs out of work only when its walkers have made all their flips."""
        self._drive(backend)
        with self._lock:
            self._driving -= 1
            is_last = self._driving == 0
        if is_last:
            self._on_end(Stopped(FLIP_LIMIT))

    def _drive_as_a_bonus(self, backend: Backend) -> None:
        compile_server.bonus.set(True)
        self._drive(backend)

    def _drive(self, backend: Backend) -> None:
        try:
            more = True
            while more and not self._closed and backend in self.backends:
                more = self._advance(backend)
                if self._trace:
                    self._note(self._trace)
                if self._referee.goal.answer:
                    self._on_end(self._referee.goal.answer)
                    return
        except Exception as error:
            self._fail(backend, error)

    def _advance(self, backend: Backend) -> bool:
        try:
            return backend.advance()
        except Decided as decided:  # by the making of a walker's form
            self._referee.accept_simplification(decided)
            return not self._referee.goal.answer

    def _note(self, trace: Trace) -> None:
        with self._lock:
            latest, fewest = self._referee.latest_false, self._referee.fewest_false
            if latest is not None and fewest is not None and not self._closed:
                trace.note(time.monotonic() - (self.started_at or 0), self.flips, latest, fewest)
                self._referee.latest_false = None

    def _fail(self, backend: Backend, error: Exception) -> None:
        with self._lock:
            if self._closed or backend not in self.backends:
                return
            gone, heirs = [backend], list[Backend]()
            if self._crew and self._crew.has(backend):
                gone, heirs = self._crew.give_up(backend, error)
            else:
                self.loss = f"{backend.name} failed: {last_line(error)}"
            others = [other for other in self.backends if other not in gone] + heirs
            if is_dropped := backend.dispensable and bool({*others} - {self._follower}):
                self.backends = others
                self._driving += len(_drivers(heirs))
            else:
                self._closed = True
        if not is_dropped:
            self._on_end(Failed(_as_reported(backend, error)))
            return
        self._say("warning", f"{backend.name} is dropped: {last_line(error)}")
        for each in gone:
            each.close()
        self._start(_drivers(heirs), self._drive_to_the_limit)


def _as_reported(backend: Backend, error: Exception) -> Exception:
    if not backend.dispensable or isinstance(error, SettingsError):
        return error
    is_explained = isinstance(error, FlockError)
    return MachineTrouble(
        str(error) if is_explained else f"{backend.name} failed: {last_line(error)}"
    )


def _drivers(backends: list[Backend]) -> list[Backend]:
    """Each backend, once for each thread that it wants."""
    return [backend for backend in backends for _ in range(backend.threads)]
