"""One call of a `Solver`: a search, which a CDCL solver may make needless."""

import dataclasses
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from flocksat.api.searches import Progress, Watcher
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.questions.start import start_signs
from flocksat.portfolio.search.cdcl.messages import CdclReply
from flocksat.portfolio.search.cdcl.process import CdclCall
from flocksat.portfolio.search.members.cdcl import report
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.result import INTERRUPTED, TIME_LIMIT, Result
from flocksat.portfolio.search.settings import Settings

# Of conflicts, and of decisions.
Budgets = tuple[int | None, int | None]
# Most incremental calls are answered in less time than it takes to start walkers.
_HEAD_START_SECONDS = 0.02
# How long a call that is known to be unsatisfiable waits for the CDCL solver's core.
CORE_SECONDS = 1.0
SILENT_SECONDS = 3.0
_MAY_NEVER_END = (
    "no model has been found yet. If there is none, this call will never end: only "
    "Solver(complete=True) can prove that. solve_limited() gives up after the Solver's time="
)


def early_result(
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


def start_literals(initial: Any, formula: Formula) -> dict[int, int]:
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


def is_endless(settings: Settings) -> bool:
    return (
        not (settings.complete or settings.cdcl_joins)
        and settings.time is None
        and settings.max_flips is None
    )


def warning_in_time(progress: Watcher | None, is_due: Callable[[], bool]) -> Watcher:
    """`is_due` is asked only once the search has been silent for long."""

    def watch(now: Progress) -> None:
        if now.search_seconds > SILENT_SECONDS and not now.compiling and is_due():
            warnings.warn(_MAY_NEVER_END, stacklevel=6)
        if progress:
            progress(now)

    return watch
