"""Timed runs of walkers for the tuner, on whatever slots a dispatcher has."""

import functools
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.jobs.dispatcher import Dispatcher
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seed_ranges import SeedRanges
from flocksat.portfolio.jobs.seeds import SeedDealer
from flocksat.portfolio.questions.sat import SatGoal
from flocksat.portfolio.search.goal import Goal
from flocksat.portfolio.search.member import Say, say_nothing
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import Runs
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec

PENALTY = 10
# Given the seconds to a solution, or None, and the fewest false clauses.
OnResult = Callable[[float | None, int], None]
# A GPU repeats a run with this many seeds; it must finish at least the first few.
_GPU_SEEDS, _FEWEST_GPU_SEEDS = 1024, 16
# By estimate, that takes this many times as long as the run on a core.
_GPU_SLOWNESS = 100
_CALIBRATION_SECONDS = 0.02


class Ended(NamedTuple):
    """A series' runs, and a core's seconds on them."""

    runs: Runs
    seconds: float
    result: Result


class Waiting(NamedTuple):
    """`hear` is given a ticket and what its search has put on its link."""

    hear: Callable[[int, Any], Any]
    then: Callable[[Result], None]
    start_again: Callable[[], None]


class Evaluator:
    """A run is timed on a core. Where a GPU can repeat it with many seeds within `gpu_seconds`,
    their mean flips, at what a flip costs the core, take its place. One that `insists` tries that
    for every run, and ends the tuning if it has no GPU."""

    goal: ClassVar[type[Goal]] = SatGoal

    def __init__(
        self,
        dispatcher: Dispatcher,
        cutoff: float,
        interrupted: Callable[[], bool],
        gpu_seconds: float = 0.0,
        insists: bool = False,
        say: Say = say_nothing,
    ) -> None:
        self.cutoff, self.gpu_seconds = cutoff, gpu_seconds
        self._dispatcher, self._interrupted = dispatcher, interrupted
        self._insists, self._say = insists, say
        self._waiting: dict[int, Waiting] = {}
        self._tickets = itertools.count()
        dispatcher.listen = self._hear

    def get_ready(self, start: Spec, instances: Sequence[str], log: Any) -> None:
        """Before the first trial. What a resumed tuning needs goes in the trials' `log`."""

    def cost(self, seconds: float | None) -> float:
        return PENALTY * self.cutoff if seconds is None else seconds

    def submit(self, spec: Spec, instance: str, seed: int, limit: float, then: OnResult) -> None:
        """Only the search is timed, so reading and compiling cost a trial nothing."""

        def after_run(ended: Ended) -> None:
            is_solved = 0 in ended.runs.best_unsat and ended.seconds <= limit
            if not is_solved:
                then(0.0 if ended.result.is_decided else None, ended.result.best_unsat or 0)
            elif self._insists or _GPU_SLOWNESS * ended.seconds < self.gpu_seconds:
                self._repeat_on_a_gpu(spec, instance, seed, ended, then)
            else:
                then(ended.seconds, 0)

        seeds = seed * spec.grouping.lanes, 1
        self.start_series(spec, instance, seeds, after_run, search_time=limit, backend="cpu")

    def _repeat_on_a_gpu(
        self, spec: Spec, instance: str, seed: int, timed: Ended, then: OnResult
    ) -> None:
        seeds = (seed + 1) << 32, _GPU_SEEDS

        def after_calibration(ended: Ended) -> None:
            flips = int(timed.runs.flips.sum() + ended.runs.flips.sum())
            a_flip = (timed.seconds + ended.seconds) / max(flips, 1)

            def score(ended: Ended) -> None:
                _, flips, best_unsat = ended.runs
                seconds = np.where(best_unsat == 0, flips * a_flip, self.cost(None))
                then(float(seconds.mean()) if len(flips) >= _FEWEST_GPU_SEEDS else timed.seconds, 0)

            limits = {"search_time": self.gpu_seconds, "max_flips": int(self.cutoff / a_flip) + 1}
            self.start_series(spec, instance, seeds, score, backend="gpu", **limits)

        limit = {"search_time": _CALIBRATION_SECONDS, "backend": "cpu"}
        self.start_series(spec, instance, seeds, after_calibration, **limit)

    def start_series(
        self,
        spec: Spec,
        instance: str,
        seeds: tuple[int, int],
        then: Callable[[Ended], None],
        **changes: Any,
    ) -> None:
        """`seeds` are the first, and how many."""
        ticket, series = next(self._tickets), SeedDealer(SeedRanges(*seeds), spec.grouping.lanes)
        series.grant(ticket, 1)
        again = functools.partial(self.start_series, spec, instance, seeds, then, **changes)

        def at_the_end(result: Result) -> None:
            series.end_search(ticket, None)
            then(Ended(series.take_in_order(), series.seconds, result))

        self._waiting[ticket] = Waiting(series.hear, at_the_end, again)
        changes["entries"] = (Entry(spec),)
        self._dispatcher.add([Request(Instance(instance), 0, tuple(changes.items()), ticket)])

    def _hear(self, task: Request, message: Any) -> Any:
        waiting = self._waiting.get(task.ticket)
        return waiting.hear(task.ticket, message) if waiting else None

    def run(self, until: float, offer_work: Callable[[], bool]) -> None:
        """Call `offer_work` whenever a slot is free, until the deadline or until it has no more
        and all runs have ended. Runs that the deadline cuts off are forgotten."""
        more = True
        while time.monotonic() < until and (more or self._dispatcher.busy):
            if self._interrupted() or self._dispatcher.a_rank_is_signalled:
                raise FlockError("interrupted; the same command resumes the tuning")
            while more and self._dispatcher.wants_work:
                more = offer_work()
            if finished := self._dispatcher.step():
                self._deliver(*finished)
            while self._dispatcher.notices:
                self._say("warning", self._dispatcher.notices.popleft())
            while self._dispatcher.undone:
                task, cause = self._dispatcher.undone.pop()
                if self._insists or ("backend", "gpu") not in task.changes:
                    raise FlockError(cause)
                if self.gpu_seconds:
                    self._say("warning", f"{cause}; the tuning goes on without GPUs")
                self.gpu_seconds = 0.0
                self._deliver(task, Result())
        self._waiting.clear()
        self._dispatcher.wind_down()

    def _deliver(self, task: Request, result: Result) -> None:
        if result.error:
            raise FlockError(result.error)
        if (waiting := self._waiting.pop(task.ticket, None)) and result.stopped_seconds:
            waiting.start_again()  # a suspension is in the time of its walks
        elif waiting:
            waiting.then(result)

    def compare(
        self, specs: Sequence[Spec], cases: Iterator[tuple[str, int]], until: float
    ) -> list[list[float]]:
        """Each spec's costs on the cases that all of them finished before the deadline."""
        rounds: list[dict[int, float]] = []

        def offer_work() -> bool:
            if (case := next(cases, None)) is None:
                return False
            rounds.append(costs := {})
            for place, spec in enumerate(specs):

                def note(seconds: float | None, _: int, place: int = place) -> None:
                    costs[place] = self.cost(seconds)

                self.submit(spec, *case, self.cutoff, note)
            return True

        self.run(until, offer_work)
        whole = [costs for costs in rounds if len(costs) == len(specs)]
        return [[costs[place] for costs in whole] for place in range(len(specs))]
