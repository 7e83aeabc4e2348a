"""The steps of `flocksat doctor --full` that launch kernels themselves, to vary what a search
keeps fixed."""

import collections
import contextlib
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.native.kernel import compose, parts_of, recipe_of
from flocksat.doctor.catalogue import as_its_kind, parse_any
from flocksat.doctor.findings import Finding
from flocksat.doctor.gpu_checks import steady_rates
from flocksat.doctor.workloads import ENDLESS, Trial
from flocksat.gpu.device import POLL_SECONDS, Device, DeviceError, wait_for
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.gpu.launch_group import SLICE_SECONDS, DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import plan_launch
from flocksat.gpu.retrace import walk_on_cpu
from flocksat.gpu.states import differing_fields
from flocksat.output.search_view import amount
from flocksat.portfolio import machine
from flocksat.portfolio.questions.question import kernel_class
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.walkers.mix import choose_mix
from flocksat.portfolio.walkers.spec import Spec

LONG_WALKERS = "probsat", "sparrow", "transfer"
REGISTER_LIMITS = {"sparrow": (96, 64), "transfer": (96, 64), "maxsat nuwls": (168, 96)}
_LONG_WALK_FLIPS, _COMPARED_WALKERS = 1_000_000, 32
_LONG_SLICES = 10
# The driver keeps some memory of its own, in pages of 2 MB.
_MOST_LOST_BYTES = 16 << 20


def _blueprint(text: str, spec: Spec | None = None, registers: int = 0) -> Blueprint:
    """For a warp, on a formula that has no model."""
    clauses = as_its_kind(SatQuestion(ENDLESS.formula()).plain.clauses, text)
    spec = spec or parse_any(text)
    cls = kernel_class(spec, clauses, on_gpu=True)
    if registers:
        limits = {"lean_registers": registers, "most_registers": registers}
        cls = compose(*parts_of(recipe_of(cls)), **recipe_of(cls)["constants"] | limits)
    return cls.blueprint(clauses, spec.params(clauses))


def kernels() -> Iterator[Any]:
    for text, limits in REGISTER_LIMITS.items():
        yield from (_blueprint(text, registers=limit).cls for limit in limits)


def _filling(
    memory: DeviceMemory, blueprint: Blueprint, share: float = 1.0, flips: int | None = None
) -> LaunchGroup:
    needs = footprint(memory.device, [blueprint])
    plan = plan_launch(needs, memory.device.properties, memory.bytes_left // 2, share)
    return LaunchGroup(memory, plan, [(blueprint, seed) for seed in range(plan.walkers)], flips)


def _rates(groups: Sequence[LaunchGroup], seconds: float, slices: int = 1) -> list[float]:
    """Flips a second of each, side by side, in launches as long as that many `slices`."""
    for group in groups:  # the first slice sets the walkers up
        wait_for(group.launch())
    before, began = [group.standing().flips for group in groups], time.monotonic()
    running = {group: group.launch(slices * SLICE_SECONDS) for group in groups}
    while running:
        time.sleep(POLL_SECONDS / 4)
        for group in [each for each, has_ended in running.items() if has_ended()]:
            del running[group]
            if time.monotonic() < began + seconds:
                running[group] = group.launch(slices * SLICE_SECONDS)
    spent = time.monotonic() - began
    return [(g.standing().flips - flips) / spent for g, flips in zip(groups, before, strict=True)]


def _alone(
    device: Device, blueprint: Blueprint, seconds: float, slices: int = 1
) -> tuple[float, int]:
    """Flips a second, and walkers, when it fills the device."""
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = _filling(memory, blueprint)
        return _rates([group], seconds, slices)[0], len(group.walkers)


def long_walks(trial: Trial, text: str) -> Iterator[Finding]:
    """Only after many slices, among other warps, would a race between lanes or warps show."""
    blueprint = _blueprint(text)
    rate, walkers = _alone(trial.device, blueprint, trial.seconds / 10)
    flips = int(min(_LONG_WALK_FLIPS, 1 + rate / walkers * trial.seconds / 2))
    seeds = np.unique(np.linspace(0, walkers - 1, _COMPARED_WALKERS, dtype=int)).tolist()
    with contextlib.closing(DeviceMemory(trial.device)) as memory:
        group = _filling(memory, blueprint, flips=flips)
        wait_for(group.launch())
        while not (standing := group.standing()).finished and not standing.cramped:
            wait_for(group.launch())
        states = list(map(group.state, seeds))
    clauses = SatQuestion(ENDLESS.formula()).plain.clauses
    cls: Any = blueprint.cls
    twin = cpu_twin(cls).blueprint(clauses, parse_any(text).params(clauses))
    with ThreadPoolExecutor(machine.usable_cores()) as threads:
        expected = threads.map(lambda seed: walk_on_cpu(twin, seed, flips), seeds)
    wrong = set().union(*map(differing_fields, states, expected))
    what = f"{text}: {len(seeds)} of {walkers} walkers after {flips} flips"
    if wrong:
        raise DeviceError(f"{what} differ from the CPU's in {', '.join(sorted(wrong))}")
    yield Finding("ok", f"{what} have the CPU's state", {"walkers": walkers, "flips": flips})


def sharing(trial: Trial) -> Iterator[Finding]:
    """If groups take turns, each makes only a part of its share of the rate that it has alone."""
    entries = choose_mix(SatQuestion(ENDLESS.formula()).plain.clauses, on_gpu=True).entries
    by_kind = collections.defaultdict(list)
    for entry in entries:
        by_kind[entry.spec.kind].append(entry)
    total = sum(entry.share for entry in entries)
    shares = [sum(entry.share for entry in alike) / total for alike in by_kind.values()]
    blueprints = [_blueprint("", alike[0].spec) for alike in by_kind.values()]
    seconds = trial.seconds / (len(shares) + 2)
    alone = [_alone(trial.device, blueprint, seconds)[0] for blueprint in blueprints]
    for has_one_carve_out in True, False:
        with contextlib.closing(DeviceMemory(trial.device)) as memory:
            groups = [_filling(memory, *each) for each in zip(blueprints, shares, strict=True)]
            for group in groups:
                group.plan = group.plan._replace(shares_device=has_one_carve_out)
            parts = np.array(_rates(groups, seconds)) / alone / shares
        by_name = dict(zip(by_kind, parts.tolist(), strict=True))
        listed = ", ".join(f"{kind} {part:.0%}" for kind, part in by_name.items())
        how = "one carve-out, as in a search" if has_one_carve_out else "the driver's carve-outs"
        figures = {"one_carve_out": has_one_carve_out, "parts": by_name}
        yield Finding("measured", f"with {how}, groups make of their due: {listed}", figures)


def register_limits(trial: Trial, text: str) -> Iterator[Finding]:
    for limit in REGISTER_LIMITS[text]:
        blueprint = _blueprint(text, registers=limit)
        rate, walkers = _alone(trial.device, blueprint, trial.seconds / 2)
        taken = trial.device.registers(blueprint.cls)
        figures = {"limit": limit, "registers": taken, "walkers": walkers, "flips_a_second": rate}
        said = f"{taken} of {limit} registers, {walkers} walkers, {amount(rate)} flips a second"
        yield Finding("measured", f"{text}: {said}", figures)


def slices(trial: Trial) -> Iterator[Finding]:
    device, blueprint = trial.device, _blueprint("probsat")
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = _filling(memory, blueprint)
        wait_for(group.launch())
        began = time.monotonic()
        wait_for(group.launch())
        length = time.monotonic() - began
        launch = group.launch(10 * _LONG_SLICES * SLICE_SECONDS)
        time.sleep(length)
        began = time.monotonic()
        memory.cut_slices_short()
        wait_for(launch, is_stopped=True)
        stop = time.monotonic() - began
    text = f"a slice takes {1000 * length:.0f} ms, and stops in {1000 * stop:.1f} ms when told to"
    status: Any = "ok" if stop < 2 * _LONG_SLICES * length else "failed"
    yield Finding(status, text, {"slice_seconds": length, "stop_seconds": stop})

    unbroken = _alone(device, blueprint, trial.seconds / 3, _LONG_SLICES)[0]
    free = device.free_memory()
    on_the_card: Any = {"walker": "probsat", "backend": "gpu", "devices": [trial.gpu]}
    rates = steady_rates(ENDLESS.formula(), trial.seconds / 3, **on_the_card)
    busy, lost = sum(rates.by_device.values()) / unbroken, free - device.free_memory()
    text = f"a search makes {busy:.0%} of the flips of slices that are {_LONG_SLICES} times as long"
    yield Finding("measured", text, {"busy": busy})
    status = "ok" if lost <= _MOST_LOST_BYTES else "failed"
    yield Finding(status, f"after it, {lost >> 20} MB less are free", {"lost_bytes": lost})
