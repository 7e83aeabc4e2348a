"""One formula raced across all ranks. Rank 0 reads it, hears of wins, and stops everyone.

Only the main threads talk. The walkers never wait for a message.
"""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from flocksat.portfolio.cluster.packed_result import PackedResult, combine
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import PackedFormula
from flocksat.portfolio.search.exchange import News
from flocksat.portfolio.search.member import Activity, Level, Say
from flocksat.portfolio.search.referee import confirm
from flocksat.portfolio.search.result import FLIP_LIMIT, INTERRUPTED, TIME_LIMIT, Result
from flocksat.portfolio.search.search import TICK_SECONDS, Search, Snapshot
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import INDICES_A_SEARCH, portion

_PROGRESS_SECONDS = 0.25
# How long rank 0 waits for the last statistics. A win does not depend on them.
_LAST_WORD_SECONDS = 0.25
_OUTRUN = "another rank has the answer"


class _FormulaFollows(NamedTuple):
    """A packed formula with the size of each buffer in its place."""

    label: PackedFormula


class _Warning(NamedTuple):
    text: str


class _Stop(NamedTuple):
    reason: str


def _own_part(world: World, settings: Settings) -> Settings | None:
    """None for a rank that is dealt no walker."""
    local = world.localise(settings)
    if settings.walkers is None:
        return dataclasses.replace(local, first_index=world.rank * INDICES_A_SEARCH)
    mine = portion(settings.walkers, world.rank, world.size)
    return dataclasses.replace(local, first_index=mine.start, walkers=len(mine)) if mine else None


class SharedSearch:
    """Rank 0's side, used like a `Search`. The other ranks call `follow`."""

    def __init__(self, world: World, source: Any, settings: Settings, began: float) -> None:
        self._world, self._settings = world, settings
        own = _own_part(world, settings) or settings
        self._own = Search(source, own, began, lambda: world.post(None))
        self.trace = self._own.trace
        self._racing = {0}
        self._shared = False
        self._results: list[PackedResult] = []
        self._progress: dict[int, Snapshot] = {}
        self._notices: list[tuple[Level, str]] = []
        self._reason: str | None = None
        self._deadline = float("inf")

    @property
    def formula(self) -> Formula | None:
        return self._own.formula

    def wait(self) -> bool:
        until = time.monotonic() + TICK_SECONDS
        while self._racing and (now := time.monotonic()) < until:
            if now > self._deadline:
                return True
            if self._own.seconds_left() <= 0:
                self._own.wait(0)
                self.stop(TIME_LIMIT)
            if not self._shared and self._own.formula and not self._reason:
                self._share(self._own.formula)
            if 0 in self._racing and self._own.done.is_set():
                self._hear(0, self._own_packed_result())
            elif received := self._world.receive():
                self._hear(*received)
        if self._shared and not self._reason and (news := self._own.news()):
            self._world.send_to_others(news)
        return not self._racing

    def _own_packed_result(self) -> PackedResult | None:
        try:
            return PackedResult.of(self._own.result())
        except Exception:  # `result` raises it again
            self._racing.clear()
            return None

    def _share(self, formula: Formula) -> None:
        self._shared = True
        self._racing |= set(range(1, self._world.size))
        self._notices.append(("info", f"mpi: {self._world.size} ranks"))
        packed = formula.packed()
        self._world.send_to_others(_FormulaFollows(packed.mapped(len)))
        for buffer in packed.buffers():
            self._world.broadcast(buffer)

    def _hear(self, rank: int, message: Any) -> None:
        if isinstance(message, Snapshot):
            self._progress[rank] = message
        elif isinstance(message, News):
            self._own.hear(message)
        elif isinstance(message, _Warning):
            self._notices.append(("warning", f"rank {rank}: {message.text}"))
        elif isinstance(message, PackedResult):
            self._racing.discard(rank)
            self._results.append(message)
            if message.result.is_decided:
                self.stop(_OUTRUN)
            elif message.result.reason != FLIP_LIMIT:
                self.stop(message.result.reason or INTERRUPTED)

    def stop(self, reason: str) -> None:
        if not self._reason:
            self._reason, self._deadline = reason, time.monotonic() + _LAST_WORD_SECONDS
            self._world.send_to_others(_Stop(reason))
            self._own.stop(reason)

    def relay_notices(self, say: Say) -> None:
        self._own.relay_notices(say)
        while self._notices:
            say(*self._notices.pop(0))

    def progress(self) -> Snapshot:
        own = self._own.progress()
        everyone = [own, *self._progress.values()]
        bests = [each.best for each in everyone if each.best is not None]
        return own._replace(flips=sum(e.flips for e in everyone), best=min(bests, default=None))

    def activities(self) -> list[Activity]:
        """Only this rank's."""
        return self._own.activities()

    def is_structured(self) -> bool:
        return self._own.is_structured()

    def result(self, with_assignment: bool = True) -> Result:
        """It has the assignment in any case, since that must be checked on arrival."""
        own = self._own.result()
        everyones = self._results + [PackedResult.of(own)] * (0 in self._racing)
        result = combine(own, everyones)
        result.flips += sum(self._progress[r].flips for r in self._racing if r in self._progress)
        result.seconds = time.monotonic() - self._own.began
        result.settings = self._settings.record()
        if not result.is_decided:
            result.reason = self._reason or FLIP_LIMIT
        if self.formula:
            confirm(self._own.question or self._settings.question(self.formula), result)
        return result

    def failure(self, message: str) -> Result:
        return self._own.failure(message)


def follow(world: World, settings: Settings, interrupted: Callable[[], bool]) -> None:
    """Search this rank's part of what rank 0 shares, and report on it."""
    own = _own_part(world, dataclasses.replace(settings, time=None, search_time=None))
    while not (received := world.receive()):
        pass
    if not isinstance(received[1], _FormulaFollows):
        return
    packed = received[1].label.mapped(bytearray)
    for buffer in packed.buffers():
        world.broadcast(buffer)
    if own is None:
        world.send(0, PackedResult.of(Result(reason=FLIP_LIMIT)))
        return

    def forward(level: Level, text: str) -> None:
        if level == "warning":
            world.send(0, _Warning(text))

    search = Search(Formula.from_packed(packed), own, on_done=lambda: world.post(None))
    next_progress = 0.0
    try:
        while not search.done.is_set():
            if (received := world.receive()) and isinstance(received[1], _Stop):
                search.stop(received[1].reason)
            elif received and isinstance(received[1], News):
                search.hear(received[1])
            elif interrupted():
                search.stop(INTERRUPTED)
            elif time.monotonic() > next_progress:
                next_progress = time.monotonic() + _PROGRESS_SECONDS
                progress = search.progress()
                if news := search.news():  # first, so that rank 0 can stand by what it shows
                    world.send(0, news)
                world.send(0, progress)
                search.relay_notices(forward)
    finally:
        search.stop(INTERRUPTED)
    search.relay_notices(forward)
    world.send(0, PackedResult.of(search.result()))
