"""Walkers on one GPU."""

import collections
import contextlib
import functools
import operator
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.loader import request
from flocksat.cpu.walker import Walker
from flocksat.gpu.device import POLL_SECONDS, Device, DeviceError, Launch, wait_for
from flocksat.gpu.kernels.choice import cpu_twin, fits_warps
from flocksat.gpu.launch_group import (
    SLICE_SECONDS,
    DeviceMemory,
    LaunchGroup,
    Standing,
    can_share_a_launch,
    footprint,
)
from flocksat.gpu.planner import Footprint, Plan, plan_launch
from flocksat.gpu.retrace import probe_formula, retrace
from flocksat.portfolio.questions.question import Prepared
from flocksat.portfolio.search.groups.group import group_class
from flocksat.portfolio.search.member import Activity, Member, Origin
from flocksat.portfolio.search.members.context import Context
from flocksat.portfolio.search.members.gpu_choice import memory_share
from flocksat.portfolio.search.members.gpu_lineup import GpuLineup
from flocksat.portfolio.walkers.lineup import Entry, SeededWalker
from flocksat.portfolio.walkers.spec import Spec

# A core burns about this much fuel a second. An entry's delay is given in fuel.
_FUEL_A_SECOND = 3e8
# Each look at a launch takes a walker's core and the GIL. So none is taken for this part of the
# time that the last slice took, up to the length of a slice.
_PART_UNWATCHED = 0.9
_SLOW_OUTCOME = "so each is far slower than a CPU core, and helps only where a short walk can win"
_trusted: set[tuple[int, type[Walker]]] = set()


def check_kernel(
    device: Device, spec: Spec, cls: type[Walker], shortest: int, longest: int
) -> None:
    """Raises DeviceError unless the device's `cls` walks as the CPU does for `spec`."""
    if (device.number, cls) not in _trusted:
        probe = cls.as_probe(probe_formula(shortest, longest))
        # Parameters only fill a flock's tables, and a very greedy one would hardly flip at all.
        spec = spec if spec.grouping.lanes == 1 else Spec(spec.algorithm, {})
        retrace(device, cls, probe, spec.params(probe))
        _trusted.add((device.number, cls))


def _why_slow(needs: Footprint, clauses: Clauses) -> str:
    if needs.by_warps:
        return "its state is too large for shared memory"
    return "it has one thread" if fits_warps(clauses) else "the formula is too large for warps"


@dataclass(eq=False)
class RunningGroup:
    """`dealt` and `prepared` have an item for each warp or thread. `launch` is None between
    slices."""

    group: LaunchGroup
    dealt: list[SeededWalker]
    prepared: list[Prepared]
    launch: Launch | None = None
    standing: Standing = field(default_factory=Standing)
    launched_at: float = 0.0
    unwatched: float = 0.0
    advice: Mapping[str, Any] | None = None

    def start(self, launch: Launch) -> None:
        assert self.launch is None, "a group has one slice under way at a time"
        self.launch, self.launched_at = launch, time.monotonic()

    @functools.cached_property
    def walkers(self) -> int:
        return sum(walker.lanes for walker in self.dealt)

    @property
    def seconds_to_next_look(self) -> float:
        return self.launched_at + self.unwatched - time.monotonic()

    def has_ended(self) -> bool:
        """True once for each slice."""
        if not self.launch or self.seconds_to_next_look > 0 or not self.launch():
            return False
        self.unwatched = min(_PART_UNWATCHED * (time.monotonic() - self.launched_at), SLICE_SECONDS)
        self.launch = None
        return True


class GpuRace(Member):
    """Groups start one after another as their kernels are compiled, and then run side by side.

    One thread prepares the next group, while the other relaunches each as its slice ends.
    """

    threads = 2
    _IS_FED, _PART_FOR_STATES = False, 1.0

    def __init__(self, device: Device, lineup: GpuLineup, context: Context) -> None:
        settings, referee, say = context
        self.name = f"gpu {device.number}"
        self._device, self._settings, self._say = device, settings, say
        self._referee, self._question = referee, referee.question
        self._exchange = referee.exchange
        self._origin = Origin(self.name, "gpu", is_trusted=False)
        self._lineup = lineup
        self._is_bonus = settings.backend == "auto"
        self._preparing = threading.Lock()
        self._has_spare_thread = self.threads > 1
        # Held while the device is used or the line-up changes, so that `close` comes after.
        self._using = threading.Lock()
        self._closed = False
        self._memory: DeviceMemory | None = None
        self._running: list[RunningGroup] = []

    @property
    def is_done(self) -> bool:
        return not self._lineup.waiting and all(each.standing.finished for each in self._running)

    def activities(self) -> list[Activity]:
        return [
            Activity(self.name, each.prepared[0].spec.kind, each.walkers, each.standing.flips)
            for each in list(self._running)
        ]

    def gpu_walkers(self) -> dict[str, int]:
        counts: collections.Counter[str] = collections.Counter()
        for each in self._running:
            for walker, prepared in zip(each.dealt, each.prepared, strict=True):
                counts[str(prepared.spec)] += walker.lanes
        return counts

    def advance(self) -> bool:
        if not self._closed and self._preparing.acquire(blocking=False):
            try:
                if self._next_group_is_due():
                    self._start_next_group()
                    return True
                if self._has_spare_thread and not self._lineup.waiting:
                    self._has_spare_thread = False
                    return False
            finally:
                self._preparing.release()
        to_review: list[Callable[[], None]] = []
        with self._using:
            if self._closed:
                return False
            unfinished = [each for each in self._running if not each.standing.finished]
            busy = [self._tend(each, to_review) for each in unfinished]
            more_to_come = bool(self._lineup.waiting)
            if not self._running and not more_to_come:
                if self._is_bonus:
                    return False
                raise MemoryError("its memory cannot hold the formula and one walker")
        for review in to_review:  # while the device is at its next slice
            review()
        if not any(busy):
            next_look = min((each.seconds_to_next_look for each in unfinished), default=0.0)
            time.sleep(max(next_look, POLL_SECONDS))
        return bool(busy) or more_to_come

    def _next_group_is_due(self) -> bool:
        """As on a CPU, an easy formula does not pay for preparing the entries that have a delay."""
        if useless := [e for e in self._lineup.waiting if not self._exchange.has_use_for(e.spec)]:
            with self._using:
                self._lineup.remove(useless, 0)
        if not (waiting := self._lineup.waiting):
            return False
        seconds = time.monotonic() - self.started_at if self.started_at else 0.0
        is_idle = all(each.standing.finished for each in self._running)
        return is_idle or seconds * _FUEL_A_SECOND >= waiting[0].delay

    def _tend(self, running: RunningGroup, to_review: list[Callable[[], None]]) -> bool:
        """Take in a slice that has ended, and start the next. False if there was nothing to do."""
        if running.launch:
            if not running.has_ended():
                return False
            to_review += self._take_standing(running)
        if running.standing.cramped:
            self._start_again(running)
        elif not self._exchange.has_use_for(running.prepared[0].spec):
            running.standing = running.standing._replace(finished=True)
        elif not running.standing.finished and running.standing.best_false > 0:
            self._advise(running)
            self._launch(running, running.group.launch)
        return True

    def _advise(self, running: RunningGroup) -> None:
        """The walkers can do without, if there is no memory for it."""
        advice = self._exchange.advice(running.prepared[0].form)
        if advice and advice is not running.advice:
            running.advice = advice
            with contextlib.suppress(MemoryError):
                for blueprint in dict(running.group.walkers):
                    running.group.memory.change(blueprint, advice)

    def _launch(self, running: RunningGroup, launch: Callable[[], Launch]) -> None:
        self.started_at = self.started_at or time.monotonic()
        running.start(launch())

    def _start_again(self, running: RunningGroup) -> None:
        self._say(
            "detail", f"{self.name}: a list is full, so its group starts again with more room"
        )
        self._running.remove(running)
        self._drain()
        running.group.release()
        self._lineup.start_again(running.dealt)

    def _take_standing(self, running: RunningGroup) -> list[Callable[[], None]]:
        standing = running.standing = running.group.standing()
        if standing.best_false == 0 and self._question.floor(running.prepared[0].form) is None:
            running.group.memory.cut_slices_short(False)  # its model does not end the search
        walker, group = standing.best_walker, running.group
        prepared = running.prepared[walker]
        if not self._referee.wants(prepared.form, self._origin, standing.best_false):
            return []
        seed, state = running.dealt[walker].seed, group.assignments(walker)
        best = group_class(prepared.spec).position(prepared, seed, state)
        return [functools.partial(self._referee.review, best, self._origin)]

    def _start_next_group(self) -> None:
        """Of the first waiting entry, and of all that can be launched with it."""
        waiting, full = self._lineup.waiting, self._lineup.needs_full_lists
        # Preparing an entry of another form would wait for that form to be made.
        kind = operator.attrgetter("spec.form_name", "spec.algorithm")
        alike = [entry for entry in waiting if kind(entry) == kind(waiting[0])]
        shared_bytes = self._device.properties.shared_bytes_a_block
        placing = {"fed": self._IS_FED, "shared_bytes": shared_bytes}
        prepare = self._question.prepare
        prepared = {e: prepare(e.spec, True, full_lists=e in full, **placing) for e in alike}
        first = prepared[waiting[0]]
        members = [e for e in alike if can_share_a_launch(prepared[e].blueprint, first.blueprint)]
        cls: Any = first.blueprint.cls
        for compiled in self._device.request(cls), request(cpu_twin(cls)):
            compiled.result()
        lengths = first.form.clauses.shortest, first.form.clauses.longest
        try:
            with self._using:
                if not self._closed:
                    if (self._device.number, cls) not in _trusted:
                        self._drain()
                    check_kernel(self._device, first.spec, cls, *lengths)
                    self._lineup.remove(members, self._start_group(members, prepared))
        except MemoryError:
            self._tell_of_memory(f"out of memory, so {members[0].spec} does not run")
            with self._using:
                self._lineup.remove(members, 0)

    def _start_group(self, members: list[Entry], prepared: dict[Entry, Prepared]) -> int:
        """Gives the number of its walkers."""
        device, lineup = self._device, self._lineup
        share_of_memory = memory_share(self._settings, bool(self._settings.walkers))
        memory = self._memory = self._memory or DeviceMemory(device, share_of_memory)
        blueprints = [prepared[entry].blueprint for entry in members]
        for blueprint in blueprints:
            memory.blueprint_address(blueprint)
        room = int(memory.bytes_left * self._PART_FOR_STATES * lineup.part_of_waiting(members))
        needs, share = footprint(device, blueprints), lineup.part_of_device(members)
        while True:
            plan = plan_launch(needs, device.properties, room, share, lineup.wanted(members))
            if plan.walkers == 0:
                raise MemoryError
            dealt = lineup.deal(members, plan.walkers)
            walkers = [(prepared[each.entry].blueprint, each.seed) for each in dealt]
            lanes = [each.lanes for each in dealt]
            try:
                group = LaunchGroup(memory, plan, walkers, self._settings.max_flips, lanes)
                break
            except MemoryError:
                room = plan.walkers * needs.state_bytes * 3 // 4
        self._running.append(RunningGroup(group, dealt, [prepared[each.entry] for each in dealt]))
        self._describe(prepared[members[0]], needs, plan, sum(lanes))
        return plan.walkers

    def _describe(self, first: Prepared, needs: Footprint, plan: Plan, walkers: int) -> None:
        name, unit = first.spec.algorithm.name, "warp" if needs.by_warps else "thread"
        places = f"a {unit} each" if walkers == plan.walkers else f"on {plan.walkers} {unit}s"
        self._say("info", f"{self.name}: {name} walkers {walkers}, {places}")
        sizes = f"{needs.state_bytes} bytes, {needs.staged_bytes} of them in shared memory"
        self._say("detail", f"  each has {needs.registers} registers and {sizes}")
        if not needs.staged_bytes:
            cause = _why_slow(needs, first.form.clauses)
            self._say("detail", f"  {cause}, {_SLOW_OUTCOME}")
        if plan.short_of_memory:
            self._tell_of_memory(f"memory is short, so only {walkers} walkers run")

    def _tell_of_memory(self, text: str) -> None:
        """Under `auto` nobody has asked for these walkers."""
        self._say("detail" if self._is_bonus else "warning", f"{self.name}: {text}")

    def _drain(self) -> None:
        """End the slices under way. Loading a kernel or freeing memory may wait for them all, and
        the groups that were done first would stand idle meanwhile."""
        if self._memory:
            self._memory.cut_slices_short()
            for launch in filter(None, [each.launch for each in self._running]):
                wait_for(launch, is_stopped=True)
            self._memory.cut_slices_short(False)

    def close(self) -> None:
        """The memory is back on return, unless the device has failed or hung."""
        self._closed = True
        with self._using, contextlib.suppress(DeviceError):
            self._drain()
            memory, self._memory = self._memory, None
            if memory:
                memory.close()
