"""Walkers on one GPU."""

import collections
import functools
import time
from collections.abc import Sequence

from cpu.assignment import NOTHING_YET
from cpu.walker import Walker
from gpu.device import Device, DeviceError
from gpu.kernels.choice import cpu_twin
from gpu.planner import plan_launch
from gpu.retrace import probe_formula, retrace
from gpu.squad import Report, Residence, Squad, footprint
from portfolio.race.backend import Say
from portfolio.race.problem import Find, Prepared, Problem
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import Entry, deal, entrants, walker_seed
from portfolio.walkers.spec import Spec

_USABLE_MEMORY = 0.9
_IDLE_SECONDS = 0.01
_trusted: set[tuple[str, type[Walker]]] = set()


def check_kernel(
    device: Device, spec: Spec, cls: type[Walker], shortest: int, longest: int
) -> None:
    """Raises DeviceError unless the device's `cls` walks as the CPU does for `spec`."""
    probe = probe_formula(shortest, longest)
    params = spec.params(probe)
    retrace(device, cls.blueprint(probe, params), cpu_twin(cls).blueprint(probe, params))


class GpuBackend:
    """Squads start one after another as their kernels are compiled, and then run side by side."""

    threads = 1
    dispensable = True

    def __init__(
        self,
        device: Device,
        problem: Problem,
        entries: Sequence[Entry],
        first_index: int,
        count: int | None,
        settings: Settings,
        say: Say,
    ) -> None:
        """With no `count`, the planner fills the device."""
        self.name = f"gpu {device.number}"
        self.walkers = self.flips = self.last_false = 0
        self.best_false = NOTHING_YET
        self.started_at: float | None = None
        self._device, self._problem, self._settings, self._say = device, problem, settings, say
        self._next_index = first_index
        self._best: Find | None = None
        self._home: Residence | None = None
        self._squads: dict[Squad, list[Prepared]] = {}
        self._reports: dict[Squad, Report] = {}
        self._seeds: dict[Entry, list[int]] = collections.defaultdict(list)
        if count is not None:
            indices = range(first_index, first_index + count)
            for entrant in entrants(entries, settings.seed, indices):
                self._seeds[entrant.entry].append(entrant.seed)
        self._waiting = list(self._seeds or entries)
        self._total_share = sum(entry.share for entry in self._waiting)

    def advance(self) -> bool:
        self._device.activate()
        self._start_next_squad()
        running = [
            s for s in self._squads if s not in self._reports or not self._reports[s].finished
        ]
        if not running:
            if not self._squads and not self._waiting:
                raise DeviceError("its memory cannot hold the formula and one walker")
            time.sleep(_IDLE_SECONDS)
            return bool(self._waiting)
        self.started_at = self.started_at or time.monotonic()
        for squad, wait in [(squad, squad.launch()) for squad in running]:
            squad.pace(wait())
        for squad in running:
            report = self._reports[squad] = squad.report()
            if report.best_false < self.best_false:
                walker = report.best_walker
                prepared, seed = self._squads[squad][walker], squad.walkers[walker][1]
                self._best = Find.of(squad.best_assignment(walker), prepared, seed, "gpu")
                self.best_false = report.best_false
        self.last_false = min(report.num_false for report in self._reports.values())
        self.flips = sum(report.flips for report in self._reports.values())
        return True

    def _start_next_squad(self) -> None:
        if not self._waiting:
            return
        class_of = functools.partial(self._problem.kernel_class, on_gpu=True)
        cls = class_of(self._waiting[0].spec)
        if not self._device.request(cls).done():
            return
        form = self._problem.form(self._waiting[0].spec)
        members = [
            entry
            for entry in self._waiting
            if self._problem.form(entry.spec) is form and class_of(entry.spec) is cls
        ]
        prepared = {entry: self._problem.prepare(entry.spec, on_gpu=True) for entry in members}
        try:
            if (self.name, cls) not in _trusted:
                lengths = form.clauses.shortest, form.clauses.longest
                check_kernel(self._device, prepared[members[0]].spec, cls, *lengths)
                _trusted.add((self.name, cls))
            self._start_squad(members, prepared)
        except MemoryError:
            self._say("warning", f"{self.name}: out of memory, so {members[0].spec} does not run")
        self._waiting = [entry for entry in self._waiting if entry not in members]

    def _start_squad(self, members: list[Entry], prepared: dict[Entry, Prepared]) -> None:
        device = self._device
        home = self._home = self._home or Residence(device)
        blueprints = [each.blueprint for each in prepared.values()]
        for blueprint in blueprints:
            home.blueprint_address(blueprint)
        share = sum(entry.share for entry in members)
        part_of_rest = share / sum(entry.share for entry in self._waiting)
        memory = int(device.free_memory() * _USABLE_MEMORY * part_of_rest)
        needs = footprint(device, blueprints)
        wanted = sum(len(self._seeds[entry]) for entry in prepared) or None
        while True:
            plan = plan_launch(needs, device.properties, memory, share / self._total_share, wanted)
            if plan.walkers == 0:
                raise MemoryError
            dealt = self._deal(members, plan.walkers)
            walkers = [(prepared[entry].blueprint, seed) for entry, seed in dealt]
            try:
                squad = Squad(home, plan, walkers, self._settings.max_flips)
                break
            except MemoryError:
                memory = plan.walkers * needs.state_bytes // 2
        self._squads[squad] = [prepared[entry] for entry, _ in dealt]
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

    def best(self) -> Find | None:
        return self._best

    def close(self) -> None:
        pass
