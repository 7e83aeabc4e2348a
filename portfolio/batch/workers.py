"""A rank's pool of workers. Each slot of it runs one search at a time for the dispatcher."""

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

from cpu.native.compile_server import delays
from gpu.device import Device
from portfolio.batch.instances import content_hash
from portfolio.batch.link import SlotLink
from portfolio.batch.messages import (
    Cancel,
    Ended,
    Hello,
    Idle,
    Lost,
    Notice,
    Read,
    Reply,
    Setback,
    Signalled,
    Start,
)
from portfolio.batch.slots import Slot
from portfolio.cluster.packed_result import PackedResult
from portfolio.cluster.world import World
from portfolio.errors import FlockError, MachineTrouble
from portfolio.race.ending import INTERRUPTED
from portfolio.race.result import Result
from portfolio.race.search import TICK_SECONDS, Search
from portfolio.walkers.lineup import INDICES_A_SEARCH

# A run is done again if kernels were being compiled for more than this part of it.
_MOST_COMPILING = 0.05
_COMPILING = Setback("kernels were being compiled", is_passing=True)
_GPU_FAILED = Setback("its GPU has failed", is_passing=True)


class WorkerPool:
    def __init__(self, world: World, slots: list[Slot]) -> None:
        self._world, self._slots = world, slots
        self._cancelled = [threading.Event() for _ in slots]
        self._searches: dict[int, Search] = {}
        self._links: dict[int, SlotLink] = {}
        self.goal = slots[0].settings.goal
        self._reported: dict[Device, Start] = {}
        world.send(0, Hello(len(slots)))

    def obey(self, message: Any) -> bool:
        """Act on a message if it is meant for the pool."""
        if isinstance(message, Start):
            self._cancelled[message.slot].clear()
            threading.Thread(target=self._run, args=[message], daemon=True).start()
        elif isinstance(message, Cancel):
            self._cancelled[message.slot].set()
            if search := self._searches.get(message.slot):
                search.stop(INTERRUPTED)
        elif isinstance(message, Reply):
            self._links[message.slot].replies.put(message.message)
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
            ended = self._search(order)
            self._report_devices(order, ended)
            self._world.post(ended)
            while ended.setback is _COMPILING and delays.is_waiting:
                time.sleep(TICK_SECONDS)
            if not ended.is_idle:
                self._world.post((Lost if self._slots[order.slot].is_lost else Idle)(order.slot))
        except Exception as error:
            self._world.post(error)

    def _report_devices(self, order: Start, ended: Ended) -> None:
        """Those that have failed, unless a record is to say so."""
        recorded = [] if ended.setback else ended.packed.result.warnings
        for device in self._slots[order.slot].devices:
            is_news = device.trouble and self._reported.setdefault(device, order) is order
            if is_news and not any(str(device.trouble) in warning for warning in recorded):
                self._world.post(Notice(f"gpu {device.number} is dropped: {device.trouble}"))

    def _search(self, order: Start) -> Ended:
        instance = order.task.instance
        changes: dict[str, Any] = dict(order.task.changes, seed=order.task.seed, hashed=True)
        if order.helper:
            changes |= {
                "first_index": order.helper * INDICES_A_SEARCH,
                "time": None,
                "complete": False,
            }
        slot, delayed = self._slots[order.slot], delays.seconds
        hash_before = None if order.helper or slot.settings.shelf else content_hash(instance.source)
        link = self._links[order.slot] = SlotLink(self._world, order.slot)
        settings = dataclasses.replace(slot.settings, link=link, **changes)
        search = self._searches[order.slot] = Search(instance.source, settings)
        has_told = bool(order.helper)
        while not search.wait():
            if search.formula and not has_told:
                self._world.post(Read(order.slot, search.formula.sha256))
                has_told = True
            if self._cancelled[order.slot].is_set():
                search.stop(INTERRUPTED)
        link.close()
        del self._searches[order.slot]
        try:
            result = search.result()
            setback = _setback(slot, search, result, delays.seconds - delayed)
        except MachineTrouble as error:
            result = search.failure(str(error))
            setback = _GPU_FAILED if slot.is_lost else Setback(str(error), is_passing=False)
        except (FlockError, MemoryError) as error:
            result, setback = search.failure(str(error) or "out of memory"), None
        if search.formula:
            result.sha256 = search.formula.sha256
        elif not result.error or hash_before == content_hash(instance.source):
            result.sha256 = hash_before  # an error in a file that is changing is no verdict on it
        return Ended(order.slot, PackedResult.of(result), setback, not (setback or slot.is_lost))


def _setback(slot: Slot, search: Search, result: Result, compiling: float) -> Setback | None:
    """Under `auto` a run that loses a GPU is like any that was lent none."""
    if slot.devices and search.has_lost_a_device and not result.is_decided:
        return _GPU_FAILED
    # A limit on the search time leaves compiling out, and waiting does not mend a compiler.
    may_wait = search.settings.search_time is None and not delays.has_failed
    return _COMPILING if may_wait and compiling > _MOST_COMPILING * result.seconds else None
