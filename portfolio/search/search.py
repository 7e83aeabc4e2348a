"""One search, from a file or clauses to a result.

All work happens on other threads. The caller only waits and watches, so it can give up at any
moment: while reading, simplifying or compiling too.
"""

import collections
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from flocksat.cpu.native import compile_server
from flocksat.portfolio.errors import CompilerTrouble
from flocksat.portfolio.formats.dimacs import read_dimacs
from flocksat.portfolio.formats.source import Captured, display_name
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.clocks import CpuMeter, Stopwatch
from flocksat.portfolio.search.ending import (
    INTERRUPTED,
    TIME_LIMIT,
    Ending,
    Failed,
    Satisfied,
    Stopped,
    Unsatisfiable,
)
from flocksat.portfolio.search.member import Activity, Level, Say, say_nothing
from flocksat.portfolio.search.members.choice import choose_members
from flocksat.portfolio.search.members.gpu_choice import usable_devices
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.result import Result, provenance
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.supervisor import Supervisor
from flocksat.portfolio.search.trace import Trace
from flocksat.portfolio.simplify.form import Decided, Refuted
from flocksat.portfolio.walkers.mix import features_of

TICK_SECONDS = 0.05


class Progress(NamedTuple):
    """`best_unsat` is the fewest false clauses so far, None before the first assignment."""

    seconds: float
    search_seconds: float
    flips: int
    best_unsat: int | None
    compiling: bool


class _Tally(NamedTuple):
    started_at: float | None = None
    flips: int = 0
    walkers: int = 0


class _Abandoned(Exception):
    pass


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | Captured)


def load(source: Any, settings: Settings, checkpoint: Callable[[], None] = lambda: None) -> Formula:
    if isinstance(source, Formula):
        return source
    question = settings.goal.problem_class
    if is_path(source):
        options = settings.strict, checkpoint, settings.hashed
        return read_dimacs(source, *options, reader_class=question.reader, relaxed=settings.relaxed)
    return question.from_objects(source, checkpoint)


def make_question(formula: Formula, settings: Settings) -> Question:
    if settings.initial is None:
        return settings.goal.problem_class(formula, None, settings.about)
    from flocksat.portfolio.questions.start import start_signs

    signs = start_signs(settings.initial, formula.num_vars)
    question = settings.goal.problem_class(formula, signs, settings.about)
    question.keeps_initial = settings.keeps_initial
    return question


class Search:
    """Starts at once. `done` is set, and `on_done` called, when `result` is ready. By then every
    backend has been closed. `began` is when the clock started, if that was earlier.
    `is_cancelled` is asked whenever the time limit is looked at. `loss` says why a backend other
    than a GPU was dropped."""

    def __init__(
        self,
        source: Any,
        settings: Settings,
        began: float | None = None,
        on_done: Callable[[], None] = lambda: None,
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.settings = settings
        self.began = began or time.monotonic()
        self.done = threading.Event()
        self.formula: Formula | None = None
        self.trace = Trace() if settings.traced else None
        self.has_lost_a_device = False
        self.loss: str | None = None
        self._stopwatch, self._meter = Stopwatch(settings.skips_stops), CpuMeter()
        self._cpu_seconds: float | None = None
        self._on_done, self._is_cancelled = on_done, is_cancelled
        self._question: Question | None = None
        self._ended_compiling, self._failed_compiles = False, compile_server.delays.failures
        self._notices: queue.SimpleQueue[tuple[Level, str]] = queue.SimpleQueue()
        self._warnings: list[str] = []
        self._lock = threading.Lock()
        self._referee: Referee | None = None
        self._race: Supervisor | None = None
        self._final_tally = _Tally()
        self._gpu_walkers: collections.Counter[str] = collections.Counter()
        self._ending: Ending | None = None
        self._results: dict[bool, Result] = {}
        self._name: str | None = None
        if is_path(source):
            self._name = display_name(source)
        else:
            try:  # here, because a caller's generator may be tied to the caller's thread
                with self._meter.counting():
                    source = load(source, settings, self._checkpoint)
            except _Abandoned:
                return
            self._name, self.formula = source.name, source
        threading.Thread(target=self._run, args=[source], daemon=True).start()

    def seconds_left(self) -> float:
        progress, settings = self.progress(), self.settings
        budgets = (settings.time, progress.seconds), (settings.search_time, progress.search_seconds)
        return min((limit - used for limit, used in budgets if limit is not None), default=math.inf)

    def wait(self, seconds: float = TICK_SECONDS) -> bool:
        """Wait for the end, but no longer than `seconds`. This enforces the time limit."""
        self.done.wait(max(min(seconds, self.seconds_left()), 0))
        self._enforce_limits()
        return self.done.is_set()

    def stop(self, reason: str) -> None:
        self._end(Stopped(reason))

    def relay_notices(self, say: Say) -> None:
        while not self._notices.empty():
            say(*self._notices.get())

    def progress(self) -> Progress:
        tally, since = self._tally(), self._stopwatch.since
        searching = since(tally.started_at) if tally.started_at else 0.0
        fewest = self._referee.fewest_false if self._referee else None
        return Progress(
            since(self.began), searching, tally.flips, fewest, compile_server.is_compiling()
        )

    def activities(self) -> list[Activity]:
        race = self._race
        return [each for member in race.members for each in member.activities()] if race else []

    def news(self) -> Any:
        """For the other ranks, or None."""
        return self._referee.goal.news() if self._referee else None

    def hear(self, news: Any) -> None:
        if (referee := self._referee) and not self._ending:
            referee.hear(news)
            if referee.goal.answer:
                self._end(referee.goal.answer)

    def is_structured(self) -> bool:
        """False until the formula has been simplified."""
        clauses = self._question.plain.clauses if self._question else None
        return bool(clauses and clauses.num_clauses and not features_of(clauses).look_random)

    def result(self, with_assignment: bool = True) -> Result:
        """Call once `done` is set. Raises what made the search fail. An assignment, as a list,
        takes 40 bytes a variable."""
        if with_assignment not in self._results:
            self._results[with_assignment] = self._make_result(with_assignment)
        return self._results[with_assignment]

    def failure(self, message: str) -> Result:
        result = self._common_result()
        result.status, result.error = "ERROR", message
        return result

    def _common_result(self) -> Result:
        seconds, search_seconds, flips, *_ = self.progress()
        return Result(
            instance=self._name,
            seconds=seconds,
            search_seconds=search_seconds,
            flips=flips,
            variables=self.formula.num_vars if self.formula else None,
            clauses=self.formula.num_rows if self.formula else None,
            walkers=self._tally().walkers,
            seed=self.settings.seed,
            settings=self.settings.record(),
            warnings=list(self._warnings),
            gpu_walkers=dict(self._gpu_walkers),
            cpu_seconds=self._cpu_seconds,
            stopped_seconds=self._stopwatch.stopped_seconds,
            **provenance(self.settings.release),
        )

    def _make_result(self, with_assignment: bool) -> Result:
        result, ending = self._common_result(), self._ending
        best = finder = None
        if isinstance(ending, Stopped) and self._referee:  # an answer may have come in between
            best = self._referee.best_assignment()
            if (answer := self._referee.goal.answer) and not isinstance(answer, Stopped):
                ending = answer
        match ending:
            case Satisfied(model, winner, reason, cost):
                result.status, result.winner, result.reason = "SAT", winner, reason
                result.model = result.best = model.tolist() if with_assignment else None
                result.best_unsat, finder = cost, winner
            case Unsatisfiable(reason, winner):
                result.status, result.winner, result.reason = "UNSAT", winner, reason
            case Stopped(reason):
                result.status, result.reason = "UNKNOWN", reason
                result.compiling = self._ended_compiling and reason == TIME_LIMIT
                if best:
                    result.best = best[0].tolist() if with_assignment else None
                    _, result.best_unsat, finder = best
            case Failed(compile_server.CompileError() as error):
                raise CompilerTrouble(compile_server.explained(error)) from error
            case Failed(error):
                raise error
        return self._referee.goal.finished(result, finder) if self._referee else result

    def _tally(self) -> _Tally:
        if race := self._race:
            return _Tally(race.started_at, race.flips, sum(b.walkers for b in race.members))
        return self._final_tally

    def _say(self, level: Level, text: str) -> None:
        if level == "warning":
            if text in self._warnings:
                return
            self._warnings.append(text)
        self._notices.put((level, text))

    def _enforce_limits(self) -> None:
        if self._is_cancelled():
            self.stop(INTERRUPTED)
        elif self.seconds_left() <= 0:
            self.stop(TIME_LIMIT)

    def _checkpoint(self) -> None:
        self._enforce_limits()
        if self._ending:
            raise _Abandoned

    def _run(self, source: Any) -> None:
        try:
            with self._meter.counting():
                self._solve(self._read(source))
        except _Abandoned:
            pass
        except Refuted as refuted:  # by the making of the plain form
            self._end(Unsatisfiable(str(refuted)))
        except Exception as error:
            self._end(Failed(error))

    def _read(self, source: Any) -> Question:
        if self.settings.backend == "gpu" or self.settings.devices:
            # Fail before reading, and whatever the formula. Warnings come later.
            usable_devices(self.settings, say_nothing)
        if not (questions := self.settings.questions):
            return self._new_question(source)
        question = questions.get(str(self._name), lambda: self._new_question(source))
        if self.formula is None:
            self._take(question.formula)
        return question

    def _new_question(self, source: Any) -> Question:
        self._take(formula := load(source, self.settings, self._checkpoint))
        return make_question(formula, self.settings)

    def _take(self, formula: Formula) -> None:
        self.formula = formula
        for warning in formula.warnings:
            self._say("warning", warning)
        self._say("info", f"{formula.num_vars} variables, {formula.num_rows} clauses")

    def _solve(self, question: Question) -> None:
        self._question, clauses, settings = question, question.plain.clauses, self.settings
        self._say(
            "detail", f"simplified: {clauses.num_vars} variables, {clauses.num_clauses} clauses"
        )
        goal = settings.goal(question, settings.link)
        goal.target = settings.target
        referee = self._referee = Referee(goal, settings.rank, settings.traced)
        try:
            if (values := question.direct_answer()) is not None:
                referee.accept_model(question.plain, values, None)
            elif not settings.entries and (guess := goal.lucky_guess(settings.seed)) is not None:
                referee.accept_optimum(
                    question.plain, guess, 0, None, "a lucky pass found the model"
                )
            else:
                self._checkpoint()
                choice = choose_members(settings, referee, self._say)
                self._run_race(
                    Supervisor(choice, referee, self._say, self._end, self._meter, self.trace)
                )
        except Decided as decided:  # by the making of a walker's form
            referee.accept_simplification(decided)
        if goal.answer:
            self._end(goal.answer)

    def _run_race(self, race: Supervisor) -> None:
        with self._lock:
            if self._ending:
                return
            self._race = race
        race.run()

    def _end(self, ending: Ending) -> None:
        """Only the first ending counts."""
        with self._lock:
            if self._ending:
                return
            self._ending, self._cpu_seconds = ending, self._meter.seconds()
            self._stopwatch.halt()
            self._ended_compiling = compile_server.is_compiling()
        delays = compile_server.delays
        if delays.failures > self._failed_compiles and not isinstance(ending, Failed):
            self._say("warning", str(delays.failure))  # Python has done that kernel's work
        try:
            if self._referee:  # first, since a backend may be waiting for the goal
                self._referee.goal.close()
            if self._race:
                self._race.close()
                self.has_lost_a_device, self.loss = self._race.has_lost_a_device, self._race.loss
                if self._cpu_seconds is not None:
                    self._cpu_seconds += sum(b.child_seconds for b in self._race.members)
                for member in self._race.members:
                    self._gpu_walkers.update(member.gpu_walkers())
        finally:
            # The race refers to this search; without it, dropping the search frees the formula.
            self._final_tally, self._race = self._tally(), None
            self.done.set()
            self._on_done()
