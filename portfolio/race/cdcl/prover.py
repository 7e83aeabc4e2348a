"""A CDCL solver that outlives searches, for a formula that only grows. It keeps what it learns."""

import os
import queue
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from cpu.native.child import Child
from portfolio.cnf.formula import Formula
from portfolio.race.cdcl import process
from portfolio.race.cdcl.backend import CdclBackend, values_of
from portfolio.race.cdcl.process import Reply, Request
from portfolio.race.referee import Referee

# PySAT's Kissat is not incremental.
INCREMENTAL_SOLVER = "cadical195"
# It works in slices, so that it can be called off without being killed.
FIRST_CONFLICTS = 1000
_LONG_SLICE_SECONDS = 0.25
_POLL_SECONDS = 0.05


@dataclass(eq=False)
class Question:
    """Once `done` is set, it has a `reply` or an `error`."""

    formula: Formula
    assumptions: Sequence[int]
    phases: Sequence[int]
    done: threading.Event = field(default_factory=threading.Event)
    reply: Reply | None = None
    error: Exception | None = None
    is_withdrawn: bool = False


class Prover:
    """One thread owns the process, so no Ctrl-C or time limit can come between a request and its
    reply. A process that dies is replaced for the next question."""

    def __init__(self) -> None:
        self.statistics: dict[str, int] = {}
        self._questions: queue.SimpleQueue[Question | None] = queue.SimpleQueue()
        self._child: Child | None = None
        self._sent: dict[str, int] = {}
        self._owner = os.getpid()
        self._closed = False
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def is_inherited(self) -> bool:
        """A forked process has neither its thread nor a right to its pipes."""
        return self._owner != os.getpid()

    def ask(self, question: Question) -> None:
        """Its formula must begin with the last one's clauses."""
        self._questions.put(question)

    def close(self) -> None:
        if not self.is_inherited:
            self._closed = True
            self._questions.put(None)
            if child := self._child:
                child.kill()

    def _serve(self) -> None:
        while question := self._questions.get():
            try:
                self._work_on(question)
            except Exception as error:
                question.error = error
                self._end_process()
            question.done.set()
        self._end_process()

    def _end_process(self) -> None:
        child, self._child, self._sent = self._child, None, {}
        if child:
            child.kill()
            child.close()

    def _work_on(self, question: Question) -> None:
        conflicts = FIRST_CONFLICTS
        while not (question.reply or question.is_withdrawn or self._closed):
            self._child = self._child or process.start(INCREMENTAL_SOLVER)
            formula, began = question.formula, time.monotonic()
            news = formula.parcel(self._sent).mapped(bytes)
            self._sent = formula.sizes()
            reply = self._child.ask(Request(news, question.assumptions, question.phases, conflicts))
            self.statistics = reply.statistics
            question.reply = None if reply.status is None else reply
            conflicts *= 1 + (time.monotonic() - began < _LONG_SLICE_SECONDS)


class ProverBackend(CdclBackend):
    """A question in the race. The search's formula has the assumptions as unit clauses."""

    def __init__(self, question: Question, referee: Referee, rank: int) -> None:
        super().__init__(referee, rank)
        self._question = question

    def advance(self) -> bool:
        self.started_at, question = self.started_at or time.monotonic(), self._question
        if not question.done.wait(_POLL_SECONDS):
            return True
        if question.error:
            raise question.error
        if reply := question.reply:
            values = values_of(reply.literals, self._form.num_original)
            self._report(reply, self._form.restrict(values))
        return False
