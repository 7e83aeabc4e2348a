"""Walkers on one GPU."""

import collections
import contextlib
import functools
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from cpu.native.blueprint import State
from cpu.walker import Walker
from gpu.device import POLL_SECONDS, Device, DeviceError, Launch, wait_for
from gpu.launch_group import DeviceMemory, LaunchGroup, Standing, footprint
from gpu.planner import plan_launch
from gpu.retrace import probe_formula, retrace
from portfolio.race.backend import Say
from portfolio.race.problem import Prepared, Problem
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import Entry, deal, entrants, walker_seed
from portfolio.walkers.spec import Spec

_USABLE_MEMORY = 0.9
# A slice that is told to stop takes a millisecond. One that takes this long has hung.
_CLOSING_SECONDS = 2.0
_Sighting = tuple[State, Prepared, int]  # a walker, with its seed
_trusted: set[tuple[int, type[Walker]]] = set()


def check_kernel(
    device: Device, spec: Spec, cls: type[Walker], shortest: int, longest: int
) -> None:
    """Raises DeviceError unless the device's `cls` walks as the CPU does for `spec`."""
    if (device.number, cls) not in _trusted:
        probe = probe_formula(shortest, longest)
        retrace(device, cls, probe, spec.params(probe))
        _trusted.add((device.number, cls))


@dataclass
class _Running:
    """`prepared` has an item for each walker. `launch` is None between slices."""

    group: LaunchGroup
    prepared: list[Prepared]
    launch: Launch | None = None
    standing: Standing = field(default_factory=Standing)


class GpuBackend:
    """Groups start one after another as their kernels are compiled, and then run side by side.

    One thread prepares the next group, while the other relaunches each as its slice ends.
    """

    threads = 2
    dispensable = True

    def __init__(
        self,
        device: Device,
        problem: Problem,
        entries: Sequence[Entry],
        first_index: int,
        count: int | None,
        settings: Settings,
        referee: Referee,
        say: Say,
    ) -> None:
        """With no `count`, the planner fills the device."""
        self.name = f"gpu {device.number}"
        self.walkers = self.flips = 0
        self.started_at: float | None = None
        self._device, self._problem, self._settings, self._say = device, problem, settings, say
        self._next_index = first_index
        self._referee = referee
        self._preparing = threading.Lock()
        # Held while the search's memory is in use, so that `close` can free it.
        self._using = threading.Lock()
        self._closed = False
        self._memory: DeviceMemory | None = None
        self._running: list[_Running] = []
        self._seeds: dict[Entry, list[int]] = collections.defaultdict(list)
        if count is not None:
            indices = range(first_index, first_index + count)
            for entrant in entrants(entries, settings.seed, indices):
                self._seeds[entrant.entry].append(entrant.seed)
        self._waiting = list(self._seeds or entries)
        self._total_share = sum(entry.share for entry in self._waiting)

    def advance(self) -> bool:
        if self._preparing.acquire(blocking=False):
            try:
                if self._waiting:
                    self._start_next_group()
                    return bool(self._waiting)
            finally:
                self._preparing.release()
        more_to_come = bool(self._waiting)
        sightings: list[_Sighting] = []
        with self._using:
            unfinished = [each for each in self._running if not each.standing.finished]
            busy = [self._tend(each, sightings) for each in unfinished if not self._closed]
        for sighting in sightings:  # counted while the device is at its next slice
            self._referee.review(*sighting, self.name)
        if not self._running and not more_to_come and not self._closed:
            raise DeviceError("its memory cannot hold the formula and one walker")
        if not any(busy):
            time.sleep(POLL_SECONDS)
        return bool(busy) or more_to_come

    def _tend(self, running: _Running, sightings: list[_Sighting]) -> bool:
        """Take in a slice that has ended, and start the next. False if there was nothing to do."""
        if running.launch:
            if not running.launch():
                return False
            running.launch = None
            sightings += self._take_standing(running)
        if not running.standing.finished and running.standing.best_false > 0:
            self.started_at = self.started_at or time.monotonic()
            running.launch = running.group.launch()
        return True

    def _take_standing(self, running: _Running) -> list[_Sighting]:
        standing = running.standing = running.group.standing()
        self.flips = sum(each.standing.flips for each in self._running)
        walker, group = standing.best_walker, running.group
        prepared = running.prepared[walker]
        if not self._referee.wants(prepared.form, self.name, standing.best_false):
            return []
        return [(group.assignments(walker), prepared, group.walkers[walker][1])]

    def _start_next_group(self) -> None:
        class_of = functools.partial(self._problem.kernel_class, on_gpu=True)
        cls, form = class_of(self._waiting[0].spec), self._problem.form(self._waiting[0].spec)
        self._device.request(cls)
        # Asking for another form's kernel would wait for that form to be made.
        alike = [e for e in self._waiting if e.spec.form_name == self._waiting[0].spec.form_name]
        members = [entry for entry in alike if class_of(entry.spec) is cls]
        prepared = {entry: self._problem.prepare(entry.spec, on_gpu=True) for entry in members}
        try:
            lengths = form.clauses.shortest, form.clauses.longest
            check_kernel(self._device, prepared[members[0]].spec, cls, *lengths)
            with self._using:
                if not self._closed:
                    self._start_group(members, prepared)
        except MemoryError:
            self._say("warning", f"{self.name}: out of memory, so {members[0].spec} does not run")
        self._waiting = [entry for entry in self._waiting if entry not in members]

    def _start_group(self, members: list[Entry], prepared: dict[Entry, Prepared]) -> None:
        device = self._device
        memory = self._memory = self._memory or DeviceMemory(device)
        blueprints = [each.blueprint for each in prepared.values()]
        for blueprint in blueprints:
            memory.blueprint_address(blueprint)
        share = sum(entry.share for entry in members)
        part_of_rest = share / sum(entry.share for entry in self._waiting)
        room = int(device.free_memory() * _USABLE_MEMORY * part_of_rest)
        needs = footprint(device, blueprints)
        wanted = sum(len(self._seeds[entry]) for entry in prepared) or None
        while True:
            plan = plan_launch(needs, device.properties, room, share / self._total_share, wanted)
            if plan.walkers == 0:
                raise MemoryError
            dealt = self._deal(members, plan.walkers)
            walkers = [(prepared[entry].blueprint, seed) for entry, seed in dealt]
            try:
                group = LaunchGroup(memory, plan, walkers, self._settings.max_flips)
                break
            except MemoryError:
                room = plan.walkers * needs.state_bytes // 2
        self._running.append(_Running(group, [prepared[entry] for entry, _ in dealt]))
        self._next_index += plan.walkers
        self.walkers += plan.walkers
        name, unit = members[0].spec.algorithm.name, "warp" if needs.by_warps else "thread"
        self._say("info", f"{self.name}: {name} walkers {plan.walkers}, a {unit} each")
        if plan.short_of_memory:
            self._say(
                "warning", f"{self.name}: memory is short, so only {plan.walkers} walkers run"
            )

    def _deal(self, members: list[Entry], count: int) -> list[tuple[Entry, int]]:
        given = [(entry, seed) for entry in dict.fromkeys(members) for seed in self._seeds[entry]]
        if given:
            return given[:count]
        indices = range(self._next_index, self._next_index + count)
        seeds = (walker_seed(self._settings.seed, index) for index in indices)
        return list(zip(deal(members, count), seeds, strict=True))

    def close(self) -> None:
        """The memory is back on return, unless the device has failed or hung."""
        self._closed = True
        with self._using, contextlib.suppress(RuntimeError):
            memory, self._memory = self._memory, None
            if memory:
                memory.cut_slices_short()
                launches = [each.launch for each in self._running if each.launch]
                if all(wait_for(launch, _CLOSING_SECONDS) for launch in launches):
                    memory.close()
