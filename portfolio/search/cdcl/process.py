"""A CDCL solver in a child process. It can outlive searches, and then keeps what it has learnt."""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flocksat.cpu.native.child import Child
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.search.cdcl import child
from flocksat.portfolio.search.cdcl.messages import Best, CdclReply, CdclRequest

# PySAT's Kissat is neither incremental nor able to work in slices, so it gets one call.
KISSAT, CADICAL = "kissat404", "cadical195"
# Slices let a call be withdrawn without killing the process.
FIRST_CONFLICTS = 1000
_LONG_SLICE_SECONDS = 0.25


@dataclass(eq=False)
class CdclCall:
    """`between_slices` is given what each slice has found, and gives the best that is known.
    Once `done` is set, the call has a `reply` or an `error`, unless it was withdrawn."""

    formula: Formula
    assumptions: Sequence[int] = ()
    phases: Sequence[int] = ()
    between_slices: Callable[[CdclReply], Best | None] = lambda reply: None
    done: threading.Event = field(default_factory=threading.Event)
    reply: CdclReply | None = None
    error: Exception | None = None
    is_withdrawn: bool = False


class CdclProcess:
    """One thread owns the process, so no Ctrl-C or time limit can come between a request and its
    reply. A process that dies is replaced for the next call."""

    def __init__(self, solver: str = CADICAL) -> None:
        self.statistics: dict[str, int] = {}
        self.cpu_seconds = 0.0
        self._calls: queue.SimpleQueue[CdclCall | None] = queue.SimpleQueue()
        self._child: Child | None = None
        self._sent: dict[str, int] = {}
        self._solver, self._owner, self._closed = solver, os.getpid(), False
        self._lock, self._is_paused = threading.RLock(), False
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_inherited(self) -> bool:
        """A forked process has neither its thread nor a right to its pipes."""
        return self._owner != os.getpid()

    def ask(self, call: CdclCall) -> None:
        """The call's formula must begin with the last one's rows."""
        self._calls.put(call)

    def set_paused(self, is_paused: bool) -> None:
        """By a signal, which also stops a solver that cannot work in slices."""
        with self._lock:
            self._is_paused = is_paused
            if self._child:
                self._child.send_signal(signal.SIGSTOP if is_paused else signal.SIGCONT)

    def close(self) -> None:
        """The process is killed, since freeing a large solver takes long."""
        if not self.is_inherited:
            self._closed = True
            self._calls.put(None)
            self._kill()

    def _kill(self) -> None:
        with self._lock:
            if self._child:
                self.cpu_seconds = max(self._child.cpu_seconds(), self.cpu_seconds)
                self._child.kill()

    def _serve(self) -> None:
        while call := self._calls.get():
            try:
                self._work_on(call)
            except Exception as error:
                call.error = error
                self._end_process()
            call.done.set()
        self._end_process()

    def _end_process(self) -> None:
        self._kill()
        ended, self._child, self._sent = self._child, None, {}
        if ended:
            ended.close()

    def _work_on(self, call: CdclCall) -> None:
        conflicts, best = FIRST_CONFLICTS, None
        while not (call.reply or call.is_withdrawn):
            with self._lock:
                if self._closed:
                    return
                process = self._child = self._child or child.start(self._solver)
                if self._is_paused:
                    self.set_paused(True)
            rows, began = call.formula.packed(self._sent).mapped(bytes), time.monotonic()
            self._sent, budget = call.formula.sizes(), None if self._solver == KISSAT else conflicts
            reply = process.ask(CdclRequest(rows, call.assumptions, call.phases, budget, best))
            self.statistics = reply.statistics
            if reply.status is None:
                best = call.between_slices(reply)
                is_short = reply.bound is None and time.monotonic() - began < _LONG_SLICE_SECONDS
                conflicts *= 1 + is_short
            else:
                call.reply = reply
