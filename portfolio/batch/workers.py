"""A rank's pool of workers. Each slot of it runs one search at a time for the dispatcher."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from portfolio.batch.instances import Instance, content_hash
from portfolio.cluster.packed_result import PackedResult
from portfolio.cluster.world import World
from portfolio.errors import FlockError
from portfolio.race.backend import Say
from portfolio.race.backend_choice import usable_devices
from portfolio.race.ending import INTERRUPTED
from portfolio.race.search import Search
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import INDICES_A_SEARCH


class Task(NamedTuple):
    """`changes` are settings in which this run differs from the batch's. `ticket` is for
    the caller to know it by."""

    instance: Instance
    seed: int
    changes: tuple[tuple[str, Any], ...] = ()
    ticket: int = 0


class Idle(NamedTuple):
    slot: int


class Start(NamedTuple):
    """Helper 0 is the run's owner. Later helpers have other walkers, and no clock of their own."""

    slot: int
    task: Task
    helper: int


class Read(NamedTuple):
    """From a run's owner, once it has the formula. Only then can the run be helped."""

    slot: int
    sha256: str | None


class Cancel(NamedTuple):
    slot: int


class Signalled(NamedTuple):
    """A rank other than 0 has been asked to stop, so the whole job does."""


class Ended(NamedTuple):
    slot: int
    packed: PackedResult


def slot_settings(world: World, settings: Settings, jobs: int | None, say: Say) -> list[Settings]:
    """A slot for each `threads` cores, the first ones with a GPU each."""
    local = dataclasses.replace(world.localise(settings), threads=settings.threads or 1)
    numbers = [device.number for device in usable_devices(local, say)]
    by_cores = 0 if settings.backend == "gpu" else world.cores() // (settings.threads or 1)
    count = jobs or max(by_cores, len(numbers), 1)
    if settings.backend == "gpu":
        numbers *= -(-count // len(numbers))
    devices = [tuple(dict.fromkeys(numbers[slot::count])) for slot in range(count)]
    return [dataclasses.replace(local, allotted=own) for own in devices]


class WorkerPool:
    def __init__(self, world: World, slots: list[Settings]) -> None:
        self._world, self._slots = world, slots
        self._cancelled = [threading.Event() for _ in slots]
        self._searches: dict[int, Search] = {}
        for slot in range(len(slots)):
            world.send(0, Idle(slot))

    def obey(self, message: Any) -> bool:
        """Act on a message if it is meant for the pool."""
        if isinstance(message, Start):
            self._cancelled[message.slot].clear()
            threading.Thread(target=self._run, args=[message], daemon=True).start()
        elif isinstance(message, Cancel):
            self._cancelled[message.slot].set()
            if search := self._searches.get(message.slot):
                search.stop(INTERRUPTED)
        elif isinstance(message, Exception):
            raise message
        else:
            return False
        return True

    def cancel_all(self) -> None:
        for slot in range(len(self._slots)):
            self.obey(Cancel(slot))

    def serve(self, interrupted: Callable[[], bool]) -> None:
        """The loop of a rank other than 0. It ends by `Dismissed`."""
        has_told = False
        try:
            while True:
                if interrupted() and not has_told:
                    self._world.send(0, Signalled())
                    has_told = True
                received = self._world.receive()
                if received and not self.obey(received[1]):
                    self._world.send(0, received[1])
        finally:
            self.cancel_all()

    def _run(self, order: Start) -> None:
        try:
            self._world.post(Ended(order.slot, self._search(order)))
        except Exception as error:
            self._world.post(error)

    def _search(self, order: Start) -> PackedResult:
        instance = order.task.instance
        changes: dict[str, Any] = dict(order.task.changes, seed=order.task.seed, hashed=True)
        if order.helper:
            changes |= {
                "first_index": order.helper * INDICES_A_SEARCH,
                "time": None,
                "complete": False,
            }
        hash_before = None if order.helper else content_hash(instance.source)
        settings = dataclasses.replace(self._slots[order.slot], **changes)
        search = self._searches[order.slot] = Search(instance.source, settings)
        has_told = bool(order.helper)
        while not search.wait():
            if search.formula and not has_told:
                self._world.post(Read(order.slot, search.formula.sha256))
                has_told = True
            if self._cancelled[order.slot].is_set():
                search.stop(INTERRUPTED)
        del self._searches[order.slot]
        try:
            result = search.result()
        except (FlockError, MemoryError) as error:
            result = search.failure(str(error) or "out of memory")
        if search.formula:
            result.sha256 = search.formula.sha256
        elif not result.error or hash_before == content_hash(instance.source):
            result.sha256 = hash_before  # an error in a file that is changing is no verdict on it
        return PackedResult.of(result)
