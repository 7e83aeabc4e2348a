"""One search, from a file or clauses to a result.

All work happens on other threads. The caller only waits and watches, so it can give up at any
moment: while reading, simplifying or compiling too.
"""

import math
import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cpu.native import workshop
from portfolio.cnf.check import as_model
from portfolio.cnf.dimacs import read_dimacs
from portfolio.cnf.formula import Formula, from_clauses
from portfolio.cnf.source import display_name
from portfolio.errors import FlockError
from portfolio.race.backend import Level, Say, say_nothing
from portfolio.race.field import make_field, usable_devices
from portfolio.race.problem import Problem
from portfolio.race.race import Race
from portfolio.race.result import Result, Winner
from portfolio.race.settings import Settings
from portfolio.race.trace import Trace
from portfolio.simplify.form import Emptied, Form, Refuted, Values

TIME_LIMIT, FLIP_LIMIT, INTERRUPTED = "time limit reached", "flip limit reached", "interrupted"
TICK_SECONDS = 0.05


class Progress(NamedTuple):
    """`best_unsat` is the fewest false clauses so far, None before the first assignment."""

    seconds: float
    search_seconds: float
    flips: int
    best_unsat: int | None
    compiling: bool


class _Abandoned(Exception):
    pass


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def load(source: Any, strict: bool, checkpoint: Callable[[], None] = lambda: None) -> Formula:
    if isinstance(source, Formula):
        return source
    return read_dimacs(source, strict, checkpoint) if is_path(source) else from_clauses(source)


def make_problem(formula: Formula, settings: Settings) -> Problem:
    if settings.goal == "horn":
        from portfolio.horn.problem import HornProblem

        return HornProblem(formula)
    if settings.initial is None:
        return Problem(formula)
    from portfolio.cnf.solution import checked_assignment, read_solution

    if isinstance(settings.initial, str | os.PathLike):
        literals = read_solution(settings.initial, formula.num_vars)
    else:
        literals = checked_assignment(settings.initial, formula.num_vars, "initial")
    signs = np.zeros(formula.num_vars, np.int8)
    signs[np.abs(literals) - 1] = np.sign(literals)
    return Problem(formula, signs)


class Search:
    """Starts at once. `done` is set, and `on_done` called, when `result` is ready."""

    def __init__(
        self,
        source: Any,
        settings: Settings,
        began: float | None = None,
        on_done: Callable[[], None] = lambda: None,
    ) -> None:
        self.settings = settings
        self.began = began or time.monotonic()
        self.done = threading.Event()
        self.formula: Formula | None = None
        self.trace = Trace() if settings.traced else None
        self._on_done = on_done
        self._notices: queue.SimpleQueue[tuple[Level, str]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._error: Exception | None = None
        self._problem: Problem | None = None
        self._race: Race | None = None
        self._ended: float | None = None
        name = display_name(source) if is_path(source) else getattr(source, "name", None)
        self._result = Result(instance=name, seed=settings.seed, settings=settings.record())
        threading.Thread(target=self._prepare, args=[source], daemon=True).start()

    def seconds_left(self) -> float:
        progress, settings = self.progress(), self.settings
        budgets = (settings.time, progress.seconds), (settings.search_time, progress.search_seconds)
        return min((limit - used for limit, used in budgets if limit is not None), default=math.inf)

    def wait(self, seconds: float = TICK_SECONDS) -> bool:
        """Wait for the end, but no longer than `seconds`. This enforces the time limit."""
        self.done.wait(max(min(seconds, self.seconds_left()), 0))
        if self.seconds_left() <= 0:
            self.stop(TIME_LIMIT)
        return self.done.is_set()

    def stop(self, reason: str) -> None:
        self._finish(reason=reason)

    def relay_notices(self, say: Say) -> None:
        while not self._notices.empty():
            say(*self._notices.get())

    def progress(self) -> Progress:
        now, race = self._ended or time.monotonic(), self._race
        searching = max(now - race.started_at, 0.0) if race and race.started_at else 0.0
        flips, best = (race.flips, race.best_false) if race else (0, None)
        return Progress(now - self.began, searching, flips, best, workshop.is_compiling())

    def result(self) -> Result:
        """Call once `done` is set. Raises what made the search fail."""
        if self._error:
            raise self._error
        result, progress = self._result, self.progress()
        result.seconds, result.search_seconds, result.flips = progress[:3]
        result.walkers = sum(b.walkers for b in self._race.backends) if self._race else 0
        if result.status == "UNKNOWN" and result.best is None:
            self._add_best(result)
        return result

    def failure(self, message: str) -> Result:
        result = self._result
        result.status, result.error, result.seconds = "ERROR", message, self.progress().seconds
        return result

    def _add_best(self, result: Result) -> None:
        if not self._race or not self._problem or not (finds := self._race.finds()):
            return
        find = min(finds, key=lambda find: find.num_false)
        model = self._problem.model(find)
        trusted = find.form is self._problem.plain and find.backend == "cpu" and find.num_false
        result.best_unsat = find.num_false if trusted else self._problem.count_false(model)
        result.best = model.tolist()
        if result.best_unsat == 0:  # found as the search was stopped
            self._record_win(find, result.best)

    def _say(self, level: Level, text: str) -> None:
        if level == "warning":
            self._result.warnings.append(text)
        self._notices.put((level, text))

    def _checkpoint(self) -> None:
        if self._ended:
            raise _Abandoned

    def _prepare(self, source: Any) -> None:
        try:
            if self.settings.backend == "gpu" or self.settings.devices:
                # Fail before reading, and whatever the formula. Warnings come later.
                usable_devices(self.settings, say_nothing)
            formula = self.formula = load(source, self.settings.strict, self._checkpoint)
            self._result.variables, self._result.clauses = formula.num_vars, formula.num_clauses
            for warning in formula.warnings:
                self._say("warning", warning)
            self._say("info", f"{formula.num_vars} variables, {formula.num_clauses} clauses")
            self._problem = make_problem(formula, self.settings)
            self._checkpoint()
            self._start_race(self._problem)
        except Exception as error:
            self._race_ended(error)

    def _start_race(self, problem: Problem) -> None:
        clauses = problem.plain.clauses
        self._say(
            "detail", f"simplified: {clauses.num_vars} variables, {clauses.num_clauses} clauses"
        )
        if (values := problem.direct_answer()) is not None:
            self._answer_directly(problem.plain, values)
            return
        field = make_field(problem, self.settings, self._say)
        with self._lock:
            self._race = Race(problem, field, self._say, self._race_ended, self.trace)
            if self._ended:
                self._race.stop()
        self._race.run()

    def _answer_directly(self, form: Form, values: Values) -> None:
        model = as_model(form.extend(values))
        if not self._problem or self._problem.count_false(model):
            self._finish(FlockError("simplification gave a false model"))
            return
        found, reason = model.tolist(), "simplification satisfies every clause"
        self._finish(status="SAT", model=found, best=found, best_unsat=0, reason=reason)

    def _race_ended(self, error: Exception | None) -> None:
        if isinstance(error, Emptied):
            self._answer_directly(error.form, np.zeros(0, np.bool_))
        elif isinstance(error, Refuted):
            winner = error.solver and Winner(error.solver, 0, 0, "cdcl", self.settings.rank)
            self._finish(status="UNSAT", reason=str(error), winner=winner)
        elif error or not self._race or not self._race.win:
            self._finish(error, reason=None if error else FLIP_LIMIT)
        else:
            self._finish(win=self._race.win)

    def _record_win(self, find: Any, model: list[int]) -> None:
        result = self._result
        result.status, result.reason, result.best_unsat = "SAT", None, 0
        result.model = result.best = model
        result.winner = Winner(find.walker, find.seed, find.flips, find.backend, self.settings.rank)

    def _finish(self, error: Exception | None = None, win: Any = None, **fields: Any) -> None:
        """Only the first ending counts."""
        with self._lock:
            if self._ended:
                return
            self._ended, self._error = time.monotonic(), error
            vars(self._result).update(fields)
            if win:
                self._record_win(win[0], win[1].tolist())
        if self._race:
            self._race.stop()
        self.done.set()
        self._on_done()
