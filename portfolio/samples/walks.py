"""One walker's models, in the order of their seeds, from whatever slots a dispatcher has."""

import itertools
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import FlockError, InputError, MachineTrouble
from flocksat.portfolio.jobs.dispatcher import NO_SLOTS, Dispatcher
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seed_ranges import SeedRanges
from flocksat.portfolio.jobs.seeds import SeedDealer
from flocksat.portfolio.samples.goal import Found
from flocksat.portfolio.samples.question import SampleQuestion
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import Wanted
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec


class Drawn(NamedTuple):
    """For consecutive seeds: whether each has given a model, and its best assignment's bits."""

    is_model: NDArray[np.bool_]
    packed: NDArray[np.uint8]


Draws = Generator[Drawn, None, None]


def rows_as_bytes(packed: NDArray[np.uint8]) -> list[bytes]:
    whole, width = packed.tobytes(), packed.shape[1]
    return np.frombuffer(whole, f"V{width}").tolist() if width else [b""] * len(packed)


class SlotWalks:
    """`tick` is called often, and may raise to end the work. `warn` is given each warning once."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        instance: Instance,
        question: SampleQuestion,
        tick: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._dispatcher, self._instance, self._question = dispatcher, instance, question
        self._tick, self._warn, self._said = tick, warn, set(question.formula.warnings)
        self._tickets, self._open = itertools.count(), set[int]()
        self._series = SeedDealer(SeedRanges(0, 0))
        self._rows: dict[int, bytes] = {}
        dispatcher.listen = self._hear

    def draw(self, spec: Spec, flip_limit: int | None, seeds: range) -> Draws:
        self._series = SeedDealer(SeedRanges(seeds.start, len(seeds)), spec.grouping.lanes)
        self._rows = {}
        changes = ("entries", (Entry(spec),)), ("max_flips", flip_limit)
        try:
            while not self._series.is_complete:
                while self._dispatcher.wants_work and self._series.needs_a_search:
                    self._open.add(ticket := next(self._tickets))
                    self._series.grant(ticket, 1)
                    about = "about", self._question.about
                    self._dispatcher.add([Request(self._instance, 0, (*changes, about), ticket)])
                self._step()
                if len((runs := self._series.take_in_order()).seeds):
                    rows = np.frombuffer(
                        b"".join(map(self._rows.pop, runs.seeds.tolist())), np.uint8
                    )
                    yield Drawn(runs.best_unsat == 0, rows.reshape(len(runs.seeds), -1))
                self._tick()
        finally:
            self._open.clear()
            self._dispatcher.wind_down()

    def _step(self) -> None:
        dispatcher = self._dispatcher
        if finished := dispatcher.step():
            self._end_search(*finished)
        while dispatcher.notices:
            self._warn(dispatcher.notices.popleft())
        if dispatcher.undone or dispatcher.is_out_of_slots:
            raise MachineTrouble(dispatcher.undone[0][1] if dispatcher.undone else NO_SLOTS)

    def _end_search(self, task: Request, result: Result) -> None:
        if result.error:
            raise FlockError(result.error)
        self._require_same(result.sha256)
        for text in result.warnings:
            if text not in self._said:
                self._said.add(text)
                self._warn(text)
        if task.ticket in self._open:
            self._series.end_search(task.ticket, None)

    def _require_same(self, sha256: str | None) -> None:
        """Another rank reads the file by itself. What is sent to it cannot have changed."""
        if self._instance.content is None and sha256 != self._question.formula.sha256:
            raise InputError("the file has changed since it was read", self._instance.name)

    def _hear(self, task: Request, message: Found | Wanted) -> Any:
        if task.ticket not in self._open:
            return None
        if isinstance(message, Wanted):
            self._require_same(message.sha256)
            return self._series.hear(task.ticket, message)
        seeds, rows = message.done.runs.seeds.tolist(), rows_as_bytes(message.packed)
        self._rows.update(zip(seeds, rows, strict=True))
        return self._series.hear(task.ticket, message.done)
