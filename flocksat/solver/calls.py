"""One call of a `Solver`: a search, which a CDCL solver may make needless."""

import dataclasses
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flocksat.api.searches import Progress, Watcher, watch
from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.questions.start import start_signs
from flocksat.portfolio.search.cdcl.messages import CdclReply
from flocksat.portfolio.search.cdcl.process import CdclCall, CdclProcess
from flocksat.portfolio.search.members.cdcl import report
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.result import INTERRUPTED, TIME_LIMIT, Result
from flocksat.portfolio.search.search import Search
from flocksat.portfolio.search.settings import Settings
from flocksat.solver.cdcl_methods import CdclMethods

# Of conflicts, and of decisions.
Budgets = tuple[int | None, int | None]
# Most incremental calls are answered in less time than it takes to start walkers.
_HEAD_START_SECONDS = 0.02
# How long a call that is known to be unsatisfiable waits for the CDCL solver's core.
_CORE_SECONDS = 1.0
SILENT_SECONDS = 3.0
_MAY_NEVER_END = (
    "no model has been found yet. If there is none, this call will never end: only "
    "Solver(complete=True) can prove that. solve_limited() gives up after the Solver's time="
)


def _early_result(
    call: CdclCall, formula: Formula, settings: Settings, began: float
) -> Result | None:
    """The call's answer, if it comes at once. `formula` has the assumptions as unit clauses."""
    limit = _HEAD_START_SECONDS if settings.time is None else settings.time
    if not call.done.wait(min(limit, _HEAD_START_SECONDS)) or not call.reply:
        return None
    return result_of(call.reply, formula, settings, began, call.phases)


def result_of(
    reply: CdclReply, formula: Formula, settings: Settings, began: float, start: Sequence[int]
) -> Result:
    """A model is brought nearer to the `start`, and checked."""
    question = SatQuestion(formula, start_signs(start, formula.num_vars) if start else None)
    result, referee = settings.new_result(formula), Referee(question)
    if reply.status is not None:
        report(referee, question.as_read, reply)
    if ending := referee.ending:
        referee.conclude(result, ending)
    result.seconds = result.search_seconds = time.monotonic() - began
    return result


def _start_literals(initial: Any, formula: Formula) -> dict[int, int]:
    """By variable."""
    signs = start_signs(initial, formula.num_vars).tolist()
    return {var: sign * var for var, sign in enumerate(signs, 1) if sign}


@dataclasses.dataclass
class Watch:
    """Asked between a CDCL solver's slices whether it must stop. `reason` says why it has."""

    settings: Settings
    began: float
    interrupted: threading.Event
    progress: Watcher | None
    reason: str = "the CDCL solver's budget is spent"

    def __call__(self) -> bool:
        seconds, limit = time.monotonic() - self.began, self.settings.time
        if self.progress:
            self.progress(Progress(seconds, seconds, 0, None, False))
        if self.interrupted.is_set() or (limit is not None and seconds >= limit):
            self.reason = INTERRUPTED if self.interrupted.is_set() else TIME_LIMIT
            return True
        return False


def _is_endless(settings: Settings) -> bool:
    return (
        not (settings.complete or settings.cdcl_joins)
        and settings.time is None
        and settings.max_flips is None
    )


def _warning_in_time(progress: Watcher | None, is_due: Callable[[], bool]) -> Watcher:
    """`is_due` is asked only once the search has been silent for long."""

    def warn_and_tell(now: Progress) -> None:
        if now.search_seconds > SILENT_SECONDS and not now.compiling and is_due():
            warnings.warn(_MAY_NEVER_END, stacklevel=6)
        if progress:
            progress(now)

    return warn_and_tell


class CallMethods(CdclMethods):
    """The part of a `Solver` that makes its calls, and keeps what they leave for the next."""

    result: Result | None
    _progress: Watcher | None
    _interrupted: threading.Event
    _search: Search | None
    _process: CdclProcess | None
    _end_process: Any
    _last_best: list[int]
    _phases: dict[int, int]
    _core: list[int]
    _calls = _flips = 0
    _last_seconds = _seconds = 0.0
    _has_warned = False

    def get_status(self) -> bool | None:
        """What the last call returned."""
        return (
            None if self.result is None else {"SAT": True, "UNSAT": False}.get(self.result.status)
        )

    def _solve(
        self, assumptions: Iterable[int], budgets: Budgets = (None, None), **limits: Any
    ) -> bool | None:
        began, units = time.monotonic(), self._mentioned(assumptions)
        self.result = None
        if self._interrupted.is_set():
            return None
        settings, formula = self._next_settings(**limits), self._formula.snapshot(units)
        self._core = list(dict.fromkeys(units))
        if settings.initial is not None and not self._last_best:
            self._phases = _start_literals(settings.initial, formula) | self._phases
        if self._is_cdcl_alone or any(budgets):
            result = self._ask_cdcl_alone(formula, settings, began, budgets)
        elif settings.complete:
            result = self._prove_or_search(formula, settings, began)
        else:
            result = self._search_for(formula, settings, began)
        self._note(result, time.monotonic() - began)
        return self.get_status()

    def _next_settings(self, **limits: Any) -> Settings:
        """A new seed for each call, or a retry would repeat the walk that has just failed."""
        seed, self._calls = (self._settings.seed + self._calls) % (1 << 64), self._calls + 1
        return dataclasses.replace(self._settings, seed=seed, **limits)

    def _note(self, result: Result, seconds: float) -> None:
        self.result, self._last_seconds = result, seconds
        self._seconds += self._last_seconds
        self._flips += result.flips
        if result.best:
            self._last_best, self._phases = list(result.best), {}

    def _ask_cdcl_alone(
        self, formula: Formula, settings: Settings, began: float, budgets: Budgets
    ) -> Result:
        local = self._cdcl("solve")
        stop = Watch(settings, began, self._interrupted, self._progress)
        if self._phases:
            local.solver.set_phases(list(self._phases.values()))
        reply = local.solve(self._core, *budgets, stop)
        # A propagator's constraints are unknown here, so its models must stay as they are.
        start = [] if self._is_constrained else list(self._phases.values())
        formula.num_vars = max(formula.num_vars, self._formula.largest)
        result = result_of(reply, formula, settings, began, start)
        if result.model and not all(
            each.holds(result.model) for each in self._cdcl_options.atmosts
        ):
            raise FalseClaim(f"{reply.solver} claimed a model that breaks a cardinality constraint")
        result.reason = result.reason if result.is_decided else stop.reason
        self._core = reply.literals or [] if reply.status is False else self._core
        return result

    def _prove_or_search(self, formula: Formula, settings: Settings, began: float) -> Result:
        if self._process is None or self._process.is_inherited:
            self._process = CdclProcess()
            self._end_process = weakref.finalize(self, self._process.close)
        call = CdclCall(self._formula.snapshot(), self._core, list(self._phases.values()))
        try:
            self._process.ask(call)
            result = _early_result(call, formula, settings, began)
            if result is None:
                racing = dataclasses.replace(settings, cdcl_call=call)
                result = self._search_for(formula, racing, began)
            if result.status == "UNSAT" and self._core:  # simplification blames no assumption
                call.done.wait(_CORE_SECONDS)
        finally:
            call.is_withdrawn = True
        if call.reply and call.reply.status is False:
            self._core = call.reply.literals or []
        return result

    def _search_for(self, formula: Formula, settings: Settings, began: float) -> Result:
        phases = {abs(literal): literal for literal in self._last_best} | self._phases
        initial = list(phases.values()) or None
        settings = dataclasses.replace(settings, initial=initial, keeps_initial=bool(self._phases))
        progress = self._progress
        if _is_endless(settings):
            progress = _warning_in_time(progress, self._is_first_warning)
        self._search = Search(formula, settings, began, is_cancelled=self._interrupted.is_set)
        try:
            return watch(self._search, progress)
        finally:
            self._search = None

    def _is_first_warning(self) -> bool:
        is_first, self._has_warned = not self._has_warned, True
        return is_first
