"""Run the members of a search side by side, and drop those that fail."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from flocksat.cpu.native import compile_server
from flocksat.portfolio.errors import FlockError, MachineTrouble, SettingsError, last_line
from flocksat.portfolio.search.clocks import CpuMeter
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.search.members.choice import choose_members
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.result import FLIP_LIMIT, Ending, Failed, Stopped
from flocksat.portfolio.search.trace import Trace
from flocksat.portfolio.simplify.form import Decided

# One more thread would add a tenth to the shortest runs of a batch.
_SHORT_SEARCH_SECONDS = 0.02


class Totals(NamedTuple):
    """What the members have done. `loss` says why one other than a GPU was dropped."""

    started_at: float | None = None
    flips: int = 0
    walkers: int = 0
    child_seconds: float = 0.0
    has_lost_a_device: bool = False
    loss: str | None = None


class Supervisor:
    """It tells `on_end` of an answer, of a fatal error, or that the last walker has ended.
    It runs on until its owner calls `close`."""

    def __init__(
        self,
        context: Context,
        on_end: Callable[[Ending], None],
        meter: CpuMeter,
        trace: Trace | None,
    ) -> None:
        self.members, self._gpus, self._late_members, self._follower = choose_members(context)
        _, self._referee, self._say = context
        self._on_end, self._trace = on_end, trace
        self._loss: str | None = None
        self._meter, self._closed = meter, False
        self._lock = threading.Lock()
        self._driving = 0
        self._waiting = _drivers([each for each in self.members if each.has_work_later])
        self._waiting_until = time.monotonic() + _SHORT_SEARCH_SECONDS

    def run(self) -> None:
        """Start every member. The calling thread takes part."""
        drivers = _drivers([each for each in self.members if not each.has_work_later])
        self._driving = len(drivers) + len(self._waiting)
        if not self._late_members:
            self._start(drivers[1:], self._drive_to_the_limit)
            self._drive_to_the_limit(drivers[0])
            return
        self._start(drivers, self._drive_to_the_limit)
        late = self._late_members()
        with self._lock:
            self.members = [*self.members, *late]
        self._start(_drivers(late), self._drive_as_a_bonus)

    def close(self) -> None:
        """Returns once the members have let go of their memory, devices and processes."""
        self._closed = True
        for member in self.members:
            member.close()
        if self._gpus:
            self._gpus.close()

    def totals(self) -> Totals:
        members = self.members
        activities = [each for member in members for each in member.activities()]
        return Totals(
            min((each.started_at for each in members if each.started_at), default=None),
            sum(each.flips for each in activities),
            sum(each.walkers for each in members),
            sum(each.child_seconds for each in members),
            bool(self._gpus and self._gpus.has_lost_a_device),
            self._loss,
        )

    def _start(self, drivers: list[Member], drive: Callable[[Member], None]) -> None:
        def counted(member: Member) -> None:
            with self._meter.counting():
                drive(member)

        for member in drivers:
            if not self._closed:
                threading.Thread(target=counted, args=[member], daemon=True).start()

    def _start_the_waiting(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, []
        self._start(waiting, self._drive_to_the_limit)

    def _drive_to_the_limit(self, member: Member) -> None:
        """A member runs out of work only when its walkers have made all their flips."""
        self._drive(member)
        with self._lock:
            self._driving -= 1
            assert self._driving >= 0
            is_last = self._driving == 0
        if is_last:
            self._on_end(Stopped(FLIP_LIMIT))

    def _drive_as_a_bonus(self, member: Member) -> None:
        compile_server.bonus.set(True)
        self._drive(member)

    def _drive(self, member: Member) -> None:
        try:
            more = True
            while more and not self._closed and member in self.members:
                more = self._advance(member)
                if self._trace:
                    self._note(self._trace)
                if ending := self._referee.ending:
                    self._on_end(ending)
                    return
                if self._waiting and (not more or time.monotonic() > self._waiting_until):
                    self._start_the_waiting()
        except Exception as error:
            self._fail(member, error)

    def _advance(self, member: Member) -> bool:
        try:
            return member.advance()
        except Decided as decided:  # by the making of a walker's form
            self._referee.accept_simplification(decided)
            return not self._referee.ending

    def _note(self, trace: Trace) -> None:
        with self._lock:
            latest, best = self._referee.latest, self._referee.exchange.best_cost
            if latest is not None and best is not None and not self._closed:
                started_at, flips, *_ = self.totals()
                trace.note(time.monotonic() - (started_at or 0), flips, latest, best)
                self._referee.latest = None

    def _fail(self, member: Member, error: Exception) -> None:
        with self._lock:
            if self._closed or member not in self.members:
                return
            gone, heirs = [member], list[Member]()
            if self._gpus and self._gpus.has(member):
                gone, heirs = self._gpus.give_up(member, error)
            else:
                self._loss = f"{member.name} failed: {last_line(error)}"
            others = [other for other in self.members if other not in gone] + heirs
            if is_dropped := member.dispensable and bool({*others} - {self._follower}):
                self.members = others
                self._driving += len(_drivers(heirs))
            else:
                self._closed = True
        if not is_dropped:
            self._on_end(Failed(_as_reported(member, error)))
            return
        self._say("warning", f"{member.name} is dropped: {last_line(error)}")
        for each in gone:
            each.close()
        self._start(_drivers(heirs), self._drive_to_the_limit)


def _as_reported(member: Member, error: Exception) -> Exception:
    if not member.dispensable or isinstance(error, SettingsError):
        return error
    is_explained = isinstance(error, FlockError)
    return MachineTrouble(
        str(error) if is_explained else f"{member.name} failed: {last_line(error)}"
    )


def _drivers(members: list[Member]) -> list[Member]:
    """Each member, once for each thread that it wants."""
    return [member for member in members for _ in range(member.threads)]
