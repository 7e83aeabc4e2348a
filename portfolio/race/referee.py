"""The one judge of a search's assignments. Whatever it reports counts the clauses as read."""

import threading
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpu.assignment import NOTHING_YET
from portfolio.cnf.check import as_model
from portfolio.errors import FalseClaim
from portfolio.race.ending import Answer, Satisfied, Unsatisfiable
from portfolio.race.problem import Problem
from portfolio.race.result import Winner
from portfolio.race.walks import Position
from portfolio.simplify.form import Decided, Emptied, Form, TruthValues

# Beyond this many literals a count takes longer than a slice, so counts are spaced out to take
# one part in _SPACING of the time. Below it no clock is asked, and results are reproducible.
_QUICKLY_COUNTED = 100_000
_SPACING = 20


class Candidate(NamedTuple):
    """An assignment to a form's variables. `num_false` counts the clauses as read."""

    num_false: int
    form: Form
    values: TruthValues


class Referee:
    """Counts on different forms cannot be compared, so each form has its own record, and an
    assignment that breaks it is extended and counted again. Any thread may call."""

    def __init__(self, problem: Problem, rank: int = 0, traced: bool = False) -> None:
        self.answer: Answer | None = None
        # Of the walker that ran last. It is kept only for a trace.
        self.latest_false: int | None = None
        self._problem, self._rank, self._traced = problem, rank, traced
        self._lock = threading.Lock()
        self._best: Candidate | None = None
        self._records: dict[tuple[Form, str], int] = {}
        self._uncounted: dict[tuple[Form, str], TruthValues] = {}
        self._next_count = 0.0

    @property
    def fewest_false(self) -> int | None:
        return self._best.num_false if self._best else None

    def wants(self, form: Form, backend: str, best_false: int) -> bool:
        """Whether `review` has any use for a walker whose best is that, on its form."""
        has_begun = best_false < NOTHING_YET
        return has_begun and (self._traced or best_false < self._record(form, backend))

    def _record(self, form: Form, backend: str) -> int:
        return self._records.get((form, backend), NOTHING_YET)

    def review(self, walker: Position, backend: str) -> None:
        """Look at a walker between two slices. FalseClaim if it claims a model falsely."""
        form, claimed, kind = walker.form, walker.best_false, backend.split()[0]
        if claimed == 0:
            winner = Winner(str(walker.spec), walker.seed, walker.flips, kind, self._rank)
            self.accept_model(form, walker.best_values(), winner)
            self.latest_false = 0
            return
        if not self.wants(form, backend, claimed) and not self._uncounted:
            return
        # The plain form has exactly as many false clauses as the formula. A GPU is not trusted.
        is_exact = form is self._problem.plain and kind == "cpu"
        with self._lock:
            if claimed < self._record(form, backend):
                self._records[form, backend] = claimed
                if is_exact:
                    self._consider(Candidate(claimed, form, walker.best_values()))
                else:
                    self._uncounted[form, backend] = walker.best_values()
            if self._uncounted and self._may_count():
                self._count_the_waiting()
            if self._traced:
                self.latest_false = self._current_false(walker, is_exact)

    def _current_false(self, walker: Position, is_exact: bool) -> int | None:
        if walker.num_false == NOTHING_YET:  # a restart is being set up
            return None
        if is_exact:
            return walker.num_false
        return self._count(walker.form, walker.values()) if self._may_count() else None

    def _may_count(self) -> bool:
        is_small = len(self._problem.formula.literals) <= _QUICKLY_COUNTED
        return is_small or time.monotonic() >= self._next_count

    def _count_the_waiting(self) -> None:
        while self._uncounted:
            (form, _), values = self._uncounted.popitem()
            self._count(form, values)

    def _count(self, form: Form, values: TruthValues) -> int:
        began = time.monotonic()
        num_false = self._problem.count_violated(as_model(form.extend(values)))
        self._consider(Candidate(num_false, form, values))
        self._next_count = began + _SPACING * (time.monotonic() - began)
        return num_false

    def _consider(self, candidate: Candidate) -> None:
        if self._best is None or candidate.num_false < self._best.num_false:
            self._best = candidate

    def accept_model(self, form: Form, values: TruthValues, winner: Winner | None) -> None:
        model = as_model(form.extend(values))
        if wrong := self._problem.count_violated(model):
            claimant = winner.walker if winner else "simplification"
            raise FalseClaim(f"{claimant} claimed a model, but {wrong} clauses are false")
        reason = None if winner else "simplification satisfies every clause"
        with self._lock:
            self._consider(Candidate(0, form, values))
            self.answer = self.answer or Satisfied(model, winner, reason)

    def accept_refutation(self, reason: str, winner: Winner | None = None) -> None:
        with self._lock:
            self.answer = self.answer or Unsatisfiable(reason, winner)

    def accept_simplification(self, decided: Decided) -> None:
        if isinstance(decided, Emptied):
            self.accept_model(decided.form, np.zeros(0, np.bool_), None)
        else:
            self.accept_refutation(str(decided))

    def best_assignment(self) -> tuple[NDArray[np.int32], int] | None:
        """The best of all candidates, as literals, and a fresh count of its false clauses."""
        with self._lock:
            self._count_the_waiting()
            best = self._best
        if best is None:
            return None
        model = as_model(best.form.extend(best.values))
        return model, self._problem.count_violated(model)
