"""Timed runs of walkers for the tuner, on whatever slots a dispatcher has."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from portfolio.batch.dispatcher import Dispatcher
from portfolio.batch.instances import Instance
from portfolio.batch.messages import Task
from portfolio.errors import FlockError
from portfolio.walkers.lineup import Entry
from portfolio.walkers.spec import Spec

PENALTY = 10
# Given the seconds to a solution, or None, and the fewest false clauses.
OnResult = Callable[[float | None, int], None]


class Evaluator:
    def __init__(
        self, dispatcher: Dispatcher, cutoff: float, interrupted: Callable[[], bool]
    ) -> None:
        self.cutoff = cutoff
        self._dispatcher, self._interrupted = dispatcher, interrupted
        self._waiting: dict[int, OnResult] = {}
        self._tickets = 0

    def cost(self, seconds: float | None) -> float:
        return PENALTY * self.cutoff if seconds is None else seconds

    def submit(self, spec: Spec, instance: str, seed: int, limit: float, then: OnResult) -> None:
        """Only the search is timed, so reading and compiling cost a trial nothing."""
        self._tickets += 1
        self._waiting[self._tickets] = then
        changes = ("entries", (Entry(spec),)), ("search_time", limit)
        self._dispatcher.add([Task(Instance(instance), seed, changes, self._tickets)])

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
        self._waiting.clear()
        self._dispatcher.wind_down()

    def _deliver(self, task: Task, result: Any) -> None:
        if result.error:
            raise FlockError(result.error)
        if then := self._waiting.pop(task.ticket, None):
            solved = result.status in ("SAT", "UNSAT")
            then(result.search_seconds if solved else None, result.best_unsat or 0)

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
