"""One call of a `Solver`: a search, which a CDCL solver may make needless."""

import dataclasses
import functools
import time
import warnings
from collections.abc import Callable

from flocksat.api import Watcher
from portfolio.cnf.check import as_model, false_clauses
from portfolio.cnf.formula import Formula
from portfolio.errors import FlockError
from portfolio.race.cdcl.backend import refuted_by, values_of
from portfolio.race.cdcl.prover import INCREMENTAL_SOLVER, ProverBackend, Question
from portfolio.race.result import Result, Winner, provenance
from portfolio.race.search import Progress
from portfolio.race.settings import Settings

# Most incremental calls are answered in less time than it takes to start walkers.
_HEAD_START_SECONDS = 0.02
# How long a call that is known to be unsatisfiable waits for the prover's core.
CORE_SECONDS = 1.0
SILENT_SECONDS = 3.0
_MAY_NEVER_END = (
    "no model has been found yet. If there is none, this call will never end: only "
    "Solver(complete=True) can prove that. solve_limited() gives up after the Solver's time="
)


def early_result(
    question: Question, formula: Formula, settings: Settings, began: float
) -> Result | None:
    """The prover's answer, if it comes at once. `formula` has the assumptions as unit clauses."""
    limit = _HEAD_START_SECONDS if settings.time is None else settings.time
    if not question.done.wait(min(limit, _HEAD_START_SECONDS)) or not question.reply:
        return None
    result = Result(
        status="SAT" if question.reply.status else "UNSAT",
        winner=Winner(INCREMENTAL_SOLVER, 0, 0, ProverBackend.name),
        variables=formula.num_vars,
        clauses=formula.num_clauses,
        seed=settings.seed,
        settings=settings.record(),
        **provenance(settings.release),
    )
    if question.reply.status:
        model = as_model(values_of(question.reply.literals, formula.num_vars))
        if wrong := len(false_clauses(formula, model)):
            raise FlockError(f"{INCREMENTAL_SOLVER} claimed a model, but {wrong} clauses are false")
        result.model = result.best = model.tolist()
        result.best_unsat = 0
    else:
        result.reason = refuted_by(INCREMENTAL_SOLVER)
    result.seconds = result.search_seconds = time.monotonic() - began
    return result


def racing_the_prover(settings: Settings, question: Question) -> Settings:
    return dataclasses.replace(settings, cdcl_backend=functools.partial(ProverBackend, question))


def is_endless(settings: Settings) -> bool:
    return not settings.complete and settings.time is None and settings.max_flips is None


def warning_in_time(progress: Watcher | None, is_due: Callable[[], bool]) -> Watcher:
    """`is_due` is asked only once the search has been silent for long."""

    def watch(now: Progress) -> None:
        if now.search_seconds > SILENT_SECONDS and not now.compiling and is_due():
            warnings.warn(_MAY_NEVER_END, stacklevel=6)
        if progress:
            progress(now)

    return watch
