"""One walker's models, in the order of their seeds, from whatever slots a dispatcher has."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import FlockError, InputError, MachineTrouble
from flocksat.portfolio.jobs.dispatcher import NO_SLOTS, Dispatcher, run_jobs
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seeds import SeedDealer, SeedRanges
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import NO_RUNS
from flocksat.portfolio.walkers.spec import Spec


class Drawn(NamedTuple):
    """For consecutive seeds: whether each has given a model, and its best assignment's bits."""

    is_model: NDArray[np.bool_]
    packed: NDArray[np.uint8]


Draws = Generator[Drawn, None, None]


class SlotWalks:
    """`tick` is called often, and may raise to end the work."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        instance: Instance,
        question: Question,
        tick: Callable[[], None],
    ) -> None:
        self._dispatcher, self._instance, self._question = dispatcher, instance, question
        self._tick, self._said = tick, set(question.formula.warnings)

    def draw(self, spec: Spec, flip_limit: int | None, seeds: range) -> Draws:
        dispatcher, lanes = self._dispatcher, spec.grouping.lanes
        dealer = SeedDealer(SeedRanges(seeds.start, len(seeds)), lanes, self._is_the_content)
        request = Request(
            self._instance,
            0,
            spec,
            flip_limit,
            about=self._question.about,
            odds=self._question.odds,
        )
        runs = NO_RUNS

        def offer_work() -> bool:
            if is_wanted := dealer.needs_a_search:
                dispatcher.add(dealer.new_job(request, self._end_search, _fail))
            return is_wanted

        def has_runs() -> bool:
            nonlocal runs
            self._tick()
            return len((runs := dealer.take_in_order()).seeds) > 0

        try:
            while not dealer.is_complete:
                run_jobs(dispatcher, offer_work, has_runs)
                if count := len(runs.seeds):
                    rows = b"".join(map(dealer.assignments.pop, runs.seeds.tolist()))
                    yield Drawn(runs.solved, np.frombuffer(rows, np.uint8).reshape(count, -1))
                elif dispatcher.is_out_of_slots:
                    _fail(NO_SLOTS)
        finally:
            dealer.is_closed = True
            dispatcher.wind_down()

    def _is_the_content(self, sha256: str | None) -> bool:
        """Another rank reads the file by itself. What is sent to it cannot have changed."""
        return self._instance.content is not None or sha256 == self._question.formula.sha256

    def _end_search(self, result: Result) -> None:
        if result.error and result.sha256 and not self._is_the_content(result.sha256):
            raise InputError(result.error)
        if result.error:
            raise FlockError(result.error)
        for text in result.warnings:
            if text not in self._said:
                self._said.add(text)
                self._dispatcher.warn(text)


def _fail(cause: str) -> None:
    raise MachineTrouble(cause)
