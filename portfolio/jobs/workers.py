"""A rank's pool of workers. Each slot of it runs one search at a time for the dispatcher."""

import functools
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from flocksat.cpu.native.background import ReusedThread
from flocksat.cpu.native.compile_server import delays
from flocksat.gpu.device import Device
from flocksat.portfolio import scheduler
from flocksat.portfolio.cluster.packed_result import PackedResult
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import CompilerTrouble, FlockError, MachineTrouble
from flocksat.portfolio.jobs import messages
from flocksat.portfolio.jobs.hashes import content_hash, is_large, version_of
from flocksat.portfolio.jobs.messages import Ended, Heard, Hello, Retry, Start
from flocksat.portfolio.jobs.slots import Slot, SlotLink
from flocksat.portfolio.search.members.gpu_choice import gpus_in_sight, obstacle_to_granted_gpus
from flocksat.portfolio.search.result import INTERRUPTED, Result
from flocksat.portfolio.search.search import TICK_SECONDS, Search
from flocksat.portfolio.walkers.lineup import INDICES_A_SEARCH

# A run is done again if kernels were being compiled for more than this part of it.
_MOST_COMPILING = 0.05
# After so many more, what has killed a child process is not going to pass.
_RETRIES = 2
_COMPILING = Retry("kernels were being compiled", math.inf, awaits_kernels=True)
_GPU_FAILED = Retry("its GPU has failed", math.inf)


class WorkerPool:
    def __init__(self, world: World, slots: Sequence[Slot]) -> None:
        self._world, self._slots = world, slots
        self._cancelled = [threading.Event() for _ in slots]
        self._threads = [ReusedThread() for _ in slots]
        self._searches: dict[int, Search] = {}
        self._links: dict[int, SlotLink] = {}
        # The latest news for each slot that shares its run.
        self._heard: dict[int, Heard] = {}
        self._passed_on: dict[int, Heard] = {}
        self._reported: dict[Device, Start] = {}
        self._earlier_failures = delays.failures
        world.send(0, _hello(slots))

    def obey(self, message: Any) -> bool:
        """Act on a message if it is meant for the pool."""
        if isinstance(message, Start):
            assert message.slot not in self._searches, "a slot runs one search at a time"
            self._cancelled[message.slot].clear()
            self._heard.pop(message.slot, None)
            self._threads[message.slot].submit(functools.partial(self._run, message))
        elif isinstance(message, messages.Cancel):
            self._cancelled[message.slot].set()
            if search := self._searches.get(message.slot):
                search.stop(INTERRUPTED)
        elif isinstance(message, Heard):
            self._heard[message.slot] = message
        elif isinstance(message, messages.Reply):
            self._links[message.slot].replies.put(message.message)
        elif isinstance(message, Exception):
            raise message
        else:
            return False
        return True

    def cancel_all(self) -> None:
        for slot in range(len(self._slots)):
            self.obey(messages.Cancel(slot))

    def serve(self, interrupted: Callable[[], bool]) -> None:
        """The loop of a rank other than 0. It ends by `Dismissed`."""
        has_told = False
        try:
            while True:
                if interrupted() and not has_told:
                    self._world.send(0, messages.Signalled())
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
            while ended.retry and ended.retry.awaits_kernels and delays.is_waiting:
                time.sleep(TICK_SECONDS)
            if not ended.is_idle:
                self._world.post(
                    (messages.Lost if self._slots[order.slot].is_lost else messages.Idle)(
                        order.slot
                    )
                )
        except Exception as error:
            self._world.post(error)

    def _share(self, slot: int, search: Search, sha256: str | None) -> None:
        """Trade news with the other slots of a run."""
        heard = self._heard[slot]
        if heard.news and heard.sha256 == sha256 and heard is not self._passed_on.get(slot):
            search.hear(heard.news)
            self._passed_on[slot] = heard
        if news := search.news():
            self._world.post(messages.Improved(slot, sha256, news))

    def _report_devices(self, order: Start, ended: Ended) -> None:
        """Those that have failed, unless a record is to say so."""
        recorded = [] if ended.retry else ended.packed.result.warnings
        for device in self._slots[order.slot].devices:
            is_news = device.trouble and self._reported.setdefault(device, order) is order
            if is_news and not any(str(device.trouble) in warning for warning in recorded):
                self._world.post(
                    messages.Notice(f"gpu {device.number} is dropped: {device.trouble}")
                )

    def _search(self, order: Start) -> Ended:
        instance = order.request.instance
        changes: dict[str, Any] = {"hashed": True, "skips_stops": True}
        if order.helper:
            changes |= {"first_index": order.helper * INDICES_A_SEARCH, "time": None}
            changes["complete"] = False
        slot, delayed = self._slots[order.slot], delays.seconds
        version = version_of(instance.source)
        link = self._links[order.slot] = SlotLink(self._world, order.slot)
        settings = order.request.applied_to(slot.settings, link=link, **changes)
        search = self._searches[order.slot] = Search(instance.source, settings)
        has_told = bool(order.helper)
        while not search.wait():
            if search.formula and not has_told:
                self._world.post(messages.Read(order.slot, search.formula.sha256))
                has_told = True
            if search.formula and order.slot in self._heard:
                self._share(order.slot, search, search.formula.sha256)
            if self._cancelled[order.slot].is_set():
                search.stop(INTERRUPTED)
        link.close()
        del self._searches[order.slot]
        # A compile may fail between two runs, but one from before this pool is not their trouble.
        failure = delays.failure if delays.failures > self._earlier_failures else None
        result, retry = _judged(search, slot, delays.seconds - delayed, failure)
        if search.formula:
            result.sha256 = search.formula.sha256
        elif not (order.helper or settings.questions or retry or result.reason == INTERRUPTED):
            is_worth_it = not (result.error and is_large(instance.source))
            sha256 = content_hash(instance.source) if is_worth_it else None
            # An error in a file that is changing is no verdict on it.
            result.sha256 = sha256 if version == version_of(instance.source) else None
            if not (result.sha256 or result.error):
                retry = Retry("the time ran out before the file could be read", 0)
        return Ended(order.slot, PackedResult.of(result), retry, not (retry or slot.is_lost))


def _hello(slots: Sequence[Slot]) -> Hello:
    settings, own = slots[0].settings, [d.number for slot in slots for d in slot.devices]
    gpus, is_granted = gpus_in_sight(settings, own), bool(scheduler.granted_gpus())
    return Hello(len(slots), scheduler.host(), gpus, is_granted, obstacle_to_granted_gpus(settings))


def _judged(
    search: Search, slot: Slot, compiling: float, failure: str | None
) -> tuple[Result, Retry | None]:
    """The search has ended, and has waited for kernels for `compiling` seconds. `failure` is why
    one of them did not compile."""
    try:
        result = search.result()
    except MachineTrouble as error:
        retries = _RETRIES if search.totals().loss or isinstance(error, CompilerTrouble) else 0
        retry = _GPU_FAILED if slot.is_lost else Retry(str(error), retries)
    except MemoryError:
        retry = Retry("out of memory", 0)
    except FlockError as error:
        return search.failure(str(error)), None
    else:
        return result, _of_lost_members(search, slot, result) or _of_a_compile(
            search, result, compiling, failure
        )
    return search.failure(retry.cause), retry


def _of_lost_members(search: Search, slot: Slot, result: Result) -> Retry | None:
    """Under `auto` a run that loses a GPU is like any that was lent none."""
    if result.is_decided:
        return None
    if slot.devices and search.totals().has_lost_a_device:
        return _GPU_FAILED
    return Retry(loss, _RETRIES) if (loss := search.totals().loss) else None


def _of_a_compile(
    search: Search, result: Result, compiling: float, failure: str | None
) -> Retry | None:
    """A limit on the search time leaves compiling out."""
    if search.settings.search_time is not None or compiling <= _MOST_COMPILING * result.seconds:
        return None
    if not failure:
        return _COMPILING
    if result.is_decided:  # waiting may never mend the compiler, and the answer is right
        result.warnings.append("its time includes a wait for kernels")
        return None
    return Retry(failure, _RETRIES, awaits_kernels=True)
