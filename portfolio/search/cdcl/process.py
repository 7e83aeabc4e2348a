"""A CDCL solver that outlives searches, for a formula that only grows. It keeps what it learns."""

import os
import queue
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from flocksat.cpu.native.child import Child
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.search.cdcl import child as process
from flocksat.portfolio.search.cdcl.child import CdclReply, CdclRequest
from flocksat.portfolio.search.members.cdcl import CdclMember, values_of
from flocksat.portfolio.search.referee import Referee

# PySAT's Kissat is not incremental.
INCREMENTAL_SOLVER = "cadical195"
# It works in slices, so that it can be called off without being killed.
FIRST_CONFLICTS = 1000
_LONG_SLICE_SECONDS = 0.25
_POLL_SECONDS = 0.05


@dataclass(eq=False)
class CdclCall:
    """Once `done` is set, it has a `reply` or an `error`."""

    formula: Formula
    assumptions: Sequence[int]
    phases: Sequence[int]
    done: threading.Event = field(default_factory=threading.Event)
    reply: CdclReply | None = None
    error: Exception | None = None
    is_withdrawn: bool = False


class Prover:
    """One thread owns the process, so no Ctrl-C or time limit can come between a request and its
    reply. A process that dies is replaced for the next question."""

    def __init__(self) -> None:
        self.statistics: dict[str, int] = {}
        self._calls: queue.SimpleQueue[CdclCall | None] = queue.SimpleQueue()
        self._child: Child | None = None
        self._sent: dict[str, int] = {}
        self._owner = os.getpid()
        self._closed = False
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_inherited(self) -> bool:
        """A forked process has neither its thread nor a right to its pipes."""
        return self._owner != os.getpid()

    def ask(self, call: CdclCall) -> None:
        """Its formula must begin with the last one's clauses."""
        self._calls.put(call)

    def close(self) -> None:
        if not self.is_inherited:
            self._closed = True
            self._calls.put(None)
            if child := self._child:
                child.kill()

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
        child, self._child, self._sent = self._child, None, {}
        if child:
            child.kill()
            child.close()

    def _work_on(self, call: CdclCall) -> None:
        conflicts = FIRST_CONFLICTS
        while not (call.reply or call.is_withdrawn or self._closed):
            self._child = self._child or process.start(INCREMENTAL_SOLVER)
            formula, began = call.formula, time.monotonic()
            news = formula.packed(self._sent).mapped(bytes)
            self._sent = formula.sizes()
            reply = self._child.ask(CdclRequest(news, call.assumptions, call.phases, conflicts))
            self.statistics = reply.statistics
            call.reply = None if reply.status is None else reply
            conflicts *= 1 + (time.monotonic() - began < _LONG_SLICE_SECONDS)


class ProverBackend(CdclMember):
    """A question in the race. The search's formula has the assumptions as unit clauses."""

    def __init__(self, call: CdclCall, referee: Referee, rank: int) -> None:
        super().__init__(referee, rank)
        self._question = call

    def advance(self) -> bool:
        self.started_at, call = self.started_at or time.monotonic(), self._question
        if not call.done.wait(_POLL_SECONDS):
            return True
        if call.error:
            raise call.error
        if reply := call.reply:
            values = values_of(reply.literals, self._form.num_original)
            self._report(reply, self._form.restrict(values))
        return False
