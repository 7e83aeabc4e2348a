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
from flocksat.cpu.native.loader import RuleFault
from flocksat.portfolio.errors import CompilerTrouble, SettingsError
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured, display_name
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.cost import ShownCost
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.clocks import CpuMeter, Stopwatch
from flocksat.portfolio.search.exchange import News
from flocksat.portfolio.search.member import Activity, Level, Say, say_nothing
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.members.gpu_choice import usable_devices
from flocksat.portfolio.search.referee import Referee, enter_best
from flocksat.portfolio.search.result import (
    INTERRUPTED,
    TIME_LIMIT,
    Ending,
    Failed,
    Result,
    Stopped,
    Unsatisfiable,
)
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.supervisor import Supervisor, Totals
from flocksat.portfolio.search.trace import Trace
from flocksat.portfolio.simplify.form import Decided, Refuted
from flocksat.portfolio.walkers.mix import features_of

TICK_SECONDS = 0.05


class Snapshot(NamedTuple):
    """`best` is the lowest cost so far, and None before the first assignment. No cost is below
    the `bound`, which is None until something has been proved."""

    seconds: float
    search_seconds: float
    flips: int
    best: ShownCost | None
    compiling: bool
    bound: Number | None = None


class _Abandoned(Exception):
    pass


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | Captured)


def load(
    source: Any,
    settings: Settings,
    checkpoint: Callable[[], None] = lambda: None,
    watch: Callable[[bytes], None] = lambda piece: None,
) -> Formula:
    """`watch` is shown a file's text."""
    if isinstance(source, Formula):
        return source
    if not is_path(source):
        return settings.question.from_objects(source, checkpoint)
    options = settings.strict, checkpoint, settings.hashed
    reader = settings.question.reader
    return read_formula(
        source, *options, watch=watch, reader_class=reader, relaxed=settings.relaxed
    )


def make_question(formula: Formula, settings: Settings) -> Question:
    """It is not yet simplified."""
    signs, kind = None, settings.question
    if settings.initial is not None:
        from flocksat.portfolio.questions.start import priced, start_signs

        signs = start_signs(settings.initial, formula.num_vars, kind.optimises)
        formula = priced(formula, signs, settings.change_cost) if settings.change_cost else formula
    question = kind(formula, signs, settings.about, settings.target, settings.keeps_initial)
    question.odds = settings.odds
    return question


class Search:
    """Starts at once. `done` is set, and `on_done` called, when `result` is ready. By then every
    member has been closed. `began` is when the clock started, if that was earlier.
    `is_cancelled` is asked whenever the time limit is looked at."""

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
        self.question: Question | None = None
        self.trace = Trace() if settings.traced else None
        self._stopwatch, self._meter = Stopwatch(settings.skips_stops), CpuMeter()
        self._cpu_seconds: float | None = None
        self._on_done, self._is_cancelled = on_done, is_cancelled
        self._heard: News | None = None
        self._ended_compiling, self._failed_compiles = False, compile_server.delays.failures
        self._notices: queue.SimpleQueue[tuple[Level, str]] = queue.SimpleQueue()
        self._warnings: list[str] = []
        self._lock = threading.Lock()
        self._referee: Referee | None = None
        self._supervisor: Supervisor | None = None
        self._final_totals = Totals()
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
        settings, since = self.settings, self._stopwatch.since
        budgets = [(settings.time, since(self.began))]
        if settings.search_time is not None:
            budgets.append((settings.search_time, self.progress().search_seconds))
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

    def progress(self) -> Snapshot:
        totals, since = self.totals(), self._stopwatch.since
        searching = since(totals.started_at) if totals.started_at else 0.0
        best = bound = None
        if referee := self._referee:
            exchange, shown = referee.exchange, referee.question.shown
            best = shown(cost) if (cost := exchange.best_cost) else None
            bound = shown(exchange.bound).soft if exchange.bound.soft else None
        is_compiling = compile_server.is_compiling()
        return Snapshot(since(self.began), searching, totals.flips, best, is_compiling, bound)

    def activities(self) -> list[Activity]:
        members = supervisor.members if (supervisor := self._supervisor) else ()
        return [each for member in members for each in member.activities()]

    def totals(self) -> Totals:
        return supervisor.totals() if (supervisor := self._supervisor) else self._final_totals

    def news(self) -> News | None:
        """What other searches of this formula have not yet been told."""
        if self._heard and self._referee:
            early, self._heard = self._heard, None
            self.hear(early)
        return self._referee.exchange.news() if self._referee else None

    def hear(self, news: News) -> None:
        """News that comes before the formula is simplified waits for a call of `news`."""
        if not self._referee:
            self._heard = min(self._heard or news, news, key=lambda each: each.cost)
        elif not self._ending:
            self._referee.hear(news)
            if ending := self._referee.ending:
                self._end(ending)

    def is_structured(self) -> bool:
        """False until the formula has been simplified."""
        clauses = self._referee.question.plain.clauses if self._referee else None
        if not (clauses and clauses.num_clauses):
            return False
        return not clauses.derived(features_of).look_random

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
        return self.settings.new_result(
            self.formula,
            instance=self._name,
            seconds=seconds,
            search_seconds=search_seconds,
            flips=flips,
            walkers=self.totals().walkers,
            warnings=list(self._warnings),
            gpu_walkers=dict(self._gpu_walkers),
            cpu_seconds=self._cpu_seconds and self._cpu_seconds + self.totals().child_seconds,
            stopped_seconds=self._stopwatch.stopped_seconds,
        )

    def _make_result(self, with_assignment: bool) -> Result:
        result, ending = self._common_result(), self._ending
        assert ending
        if isinstance(ending, Failed):
            if isinstance(ending.error, compile_server.CompileError):
                raise CompilerTrouble(compile_server.explained(ending.error)) from ending.error
            if isinstance(ending.error, RuleFault):
                raise SettingsError(str(ending.error)) from None
            raise ending.error
        if self._referee:
            self._referee.conclude(result, ending, with_assignment)
        else:
            result.status = "UNSAT" if isinstance(ending, Unsatisfiable) else "UNKNOWN"
            result.reason, question = ending.reason, self.question
            if (
                question
                and not result.is_decided
                and (start := question.start_values()) is not None
            ):
                enter_best(
                    result, question, as_model(start).tolist(), question.cost(as_model(start)), None
                )
        result.compiling = self._ended_compiling and result.reason == TIME_LIMIT
        return result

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
        key = self._name, self.settings.target
        question = questions.get(key, lambda: self._new_question(source))
        if self.formula is None:
            self._take(question.formula)
        return question

    def _new_question(self, source: Any) -> Question:
        self._take(formula := load(source, self.settings, self._checkpoint))
        question = self.question = make_question(formula, self.settings)
        _ = question.plain  # before threads share it
        return question

    def _take(self, formula: Formula) -> None:
        self.formula = formula
        for warning in formula.warnings:
            self._say("warning", warning)
        self._say("info", formula.size_text())

    def _solve(self, question: Question) -> None:
        plain, settings = question.plain, self.settings
        size = f"{plain.clauses.num_vars} variables, {plain.clauses.num_clauses} clauses"
        self._say("detail", f"simplified: {size}")
        use = settings.use(question, settings.link)
        referee = Referee(question, use, settings.rank, settings.traced)
        referee.accept_start()
        self._referee = referee
        try:
            if (values := question.direct_answer()) is not None:
                referee.accept_model(plain, values, None)
            elif not settings.entries and (luck := question.lucky_guess(settings.seed)) is not None:
                referee.accept_model(plain, luck, None, "a lucky pass found the model")
            elif not referee.ending:
                self._run_members(Context(settings, referee, self._say))
        except Decided as decided:  # by the making of a walker's form
            referee.accept_simplification(decided)
        if ending := referee.ending:
            self._end(ending)

    def _run_members(self, context: Context) -> None:
        self._checkpoint()
        supervisor = Supervisor(context, self._end, self._meter, self.trace)
        with self._lock:
            if self._ending:
                return
            self._supervisor = supervisor
        supervisor.run()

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
            if self._referee:  # first, since a member may be waiting for seeds
                self._referee.use.close()
            if self._supervisor:
                self._supervisor.close()
                for member in self._supervisor.members:
                    self._gpu_walkers.update(member.gpu_walkers())
        finally:
            # The supervisor refers to this search, and so would keep its formula in memory.
            self._final_totals, self._supervisor = self.totals(), None
            self.done.set()
            self._on_done()
