"""The CDCL solver as a part of the default mixes. It takes turns with the walkers on one of their
threads, so a search uses no more cores than it was given."""

import threading
import time
from typing import TYPE_CHECKING

from flocksat.portfolio import machine
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.member import Activity, Member
from flocksat.portfolio.search.members.cpu_race import CpuRace
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.walkers.mix import features_of

if TYPE_CHECKING:
    from flocksat.portfolio.search.members.cdcl import CdclMember

JOINS_AFTER_SECONDS = 1.0
_TURN_SECONDS, _LOOK_SECONDS = 0.2, 0.05
# Its part of the threads' time: on a random formula; while the walkers gain; once they have gained
# nothing for the last half of the search; and while the best cost is its own.
_ON_RANDOM, _USUALLY, _WHEN_STALLED, _WHEN_LEADING = 0.02, 0.2, 0.5, 0.7
# Walkers often find a model after a short stall, so on SAT a stall counts only after this time.
_FIRST_STALL_SECONDS = 3.0
# No CDCL solver decides a random formula of more variables that the walkers do not.
_MOST_RANDOM_VARIABLES = 2000
_BYTES_A_LITERAL = 150


def looks_random(question: Question) -> bool:
    is_of_clauses = question.formula.others.keys() <= {SOFT}
    return is_of_clauses and question.plain.clauses.derived(features_of).look_random


def _has_one_length(question: Question) -> bool:
    """Such a formula encodes no circuit. Walkers often solve it after a long stall, so a stall
    earns the CDCL solver no more time there."""
    is_of_clauses = not question.formula.others
    return is_of_clauses and question.plain.clauses.derived(features_of).have_one_length


def is_beyond_cdcl(question: Question) -> bool:
    """Whether it would lack the memory, or have no hope."""
    needed = _BYTES_A_LITERAL * question.formula.num_literals
    if needed > machine.TRIFLING_BYTES and needed > machine.free_memory() // 4:
        return True
    return question.plain.clauses.num_vars > _MOST_RANDOM_VARIABLES and looks_random(question)


class CdclTurns(Member):
    name, has_work_later = "cdcl", True

    def __init__(self, referee: Referee, cpu: CpuRace) -> None:
        self._referee, self._cpu = referee, cpu
        self._member: CdclMember | None = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._best: Cost | None = None
        self._is_random = self._has_one_length = False
        # The seconds that it is owed, as of `_since`, and when the best cost last fell.
        self._owed = self._since = self._fell_at = 0.0

    def advance(self) -> bool:
        began = self._cpu.started_at
        if began is None or (now := time.monotonic() - began) < JOINS_AFTER_SECONDS:
            return not self._closed.wait(_LOOK_SECONDS * (2 if began else 4))
        if not (member := self._member or self._join(now)):
            return False
        self._settle(now)
        if self._owed < 0:
            return not self._closed.wait(_LOOK_SECONDS)
        with self._cpu.lent_thread():
            member.set_paused(False)
            start, goes_on = time.monotonic(), True
            while goes_on and self._owed > -_TURN_SECONDS and not self._closed.is_set():
                goes_on = member.advance() and not self._referee.ending
                self._owed -= time.monotonic() - start
                start = time.monotonic()
                self._settle(start - began)
            member.set_paused(True)
        return goes_on

    def _join(self, now: float) -> "CdclMember | None":
        from flocksat.portfolio.search.members.cdcl import CdclMember

        self._is_random = looks_random(self._referee.question)
        self._has_one_length = _has_one_length(self._referee.question)
        with self._lock:
            if not (is_beyond_cdcl(self._referee.question) or self._closed.is_set()):
                self._member, self._since = CdclMember(self._referee), now
        return self._member

    def _settle(self, now: float) -> None:
        if (best := self._referee.exchange.best_cost) != self._best:
            self._best, self._fell_at = best, now
        share = min(self._share(now) * self._cpu.threads, 1)
        self._owed, self._since = self._owed + share * (now - self._since), now

    def _share(self, now: float) -> float:
        best = self._referee.exchange.best
        if self._is_random:
            return _ON_RANDOM
        is_stalled = now > 2 * self._fell_at
        if not self._referee.question.optimises:
            stall_counts = now > _FIRST_STALL_SECONDS and not self._has_one_length
            return _WHEN_STALLED if is_stalled and stall_counts else _USUALLY
        if not best or best.cost.hard:
            return _WHEN_STALLED
        if best.finder and best.finder.backend == self.name and not is_stalled:
            return _WHEN_LEADING
        # A bound that stays at its least is a sign that the costs are beyond it.
        has_bound = self._referee.exchange.bound > self._referee.question.least_cost
        return _WHEN_STALLED if is_stalled and has_bound else _USUALLY

    def activities(self) -> list[Activity]:
        return self._member.activities() if self._member else []

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        if self._member:
            self._member.close()
            self.child_seconds = self._member.child_seconds
