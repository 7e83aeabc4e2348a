"""Choose the backends of a search, and the walkers that each one runs."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpu.survey.team import useful_threads
from gpu import environment as cuda
from gpu.device import Device, NoDevice
from portfolio import machine
from portfolio.errors import FlockError
from portfolio.race.backend import Backend, Say
from portfolio.race.cpu_backend import CpuBackend
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import (
    INDICES_A_BACKEND,
    Entry,
    portion,
    seeded_walkers,
    walkers_to_fill,
)
from portfolio.walkers.mix import choose_mix

# One survey can use all of a GPU's threads.
_WHOLE_DEVICE = INDICES_A_BACKEND << 20


class BackendChoice(NamedTuple):
    """`late_backends` is slow to answer, so the race calls it while the others run. The user did
    not count their walkers, so the race does not wait for them to reach the limit on flips."""

    backends: list[Backend]
    late_backends: Callable[[], list[Backend]] | None = None


def usable_devices(settings: Settings, say: Say) -> list[Device]:
    """This search's GPUs. One that cannot be used is an error if it was asked for by number, or
    if nothing else is left to search with. Otherwise it gets a warning."""
    numbers = settings.devices if settings.allotted is None else settings.allotted
    required = settings.backend == "gpu" or settings.devices is not None
    if settings.backend == "cpu" or numbers == () or not (required or cuda.may_have_devices()):
        return []
    from gpu.discovery import find_devices

    devices, errors = find_devices(numbers)
    if errors and required and (settings.devices or not devices):
        raise FlockError(str(errors[0]))
    for error in errors:
        say("detail" if isinstance(error, NoDevice) else "warning", str(error))
    return devices


def choose_backends(
    problem: Problem, settings: Settings, referee: Referee, say: Say
) -> BackendChoice:
    entries = entries_for(problem, settings)
    _explain(problem, settings, entries, say)
    on_gpus = functools.partial(_gpu_backends, problem, settings, referee, say)
    beside: list[Backend] = []
    if settings.complete and settings.first_index == 0:
        from portfolio.race.cdcl_backend import CdclBackend

        beside.append((settings.cdcl_backend or CdclBackend)(problem, referee, settings.rank))
    if settings.backend == "gpu":
        return BackendChoice([*on_gpus(usable_devices(settings, say), 0), *beside])
    wants_gpus = settings.backend == "auto" and settings.allotted != ()
    if wants_gpus and cuda.has_driver() and cuda.missing_packages():
        say("info", "there may be a GPU here; the extra cuda12 or cuda13 would let it race")
    threads = settings.threads or max(machine.usable_cores() - len(beside), 1)
    count = settings.walkers or walkers_to_fill(entries, threads)
    if settings.walkers and count > threads and (devices := usable_devices(settings, say)):
        count = threads
        beside += on_gpus(devices, count)
    indices = range(settings.first_index, settings.first_index + count)
    racing = seeded_walkers(entries, settings.seed, indices)
    cpu = CpuBackend(problem, racing, threads, settings, referee, say)
    say("info", f"cpu: walkers {count}, threads {cpu.threads}")
    if settings.walkers or not wants_gpus or not cuda.may_have_devices():
        return BackendChoice([cpu, *beside])
    return BackendChoice([cpu, *beside], lambda: on_gpus(usable_devices(settings, say), count))


def _gpu_backends(
    problem: Problem,
    settings: Settings,
    referee: Referee,
    say: Say,
    devices: Sequence[Device],
    taken: int,
) -> list[Backend]:
    """The CPU has `taken` of the walkers."""
    from portfolio.race.gpu_backend import GpuBackend
    from portfolio.race.gpu_lineup import GpuLineup
    from portfolio.race.gpu_surveys import GpuSurveyBackend

    entries = entries_for(problem, settings, on_gpu=True)
    backends: list[Backend] = []
    for place, device in enumerate(devices):
        first, count = settings.first_index + (place + bool(taken)) * INDICES_A_BACKEND, None
        if settings.walkers:
            mine = portion(settings.walkers - taken, place, len(devices))
            first, count = settings.first_index + taken + mine.start, len(mine)
        if count == 0:
            continue
        say("detail", f"gpu {device.number}: {device.properties.name}")
        lineup = GpuLineup(entries, settings.seed, first, count)
        if lineup.surveys:
            say("info", f"gpu {device.number}: survey walkers {len(lineup.surveys)}")
            backends.append(
                GpuSurveyBackend(device, problem, lineup.surveys, settings, referee, say)
            )
        if lineup.waiting:
            backends.append(GpuBackend(device, problem, lineup, settings, referee, say))
    return backends


def entries_for(problem: Problem, settings: Settings, on_gpu: bool = False) -> tuple[Entry, ...]:
    clauses = problem.plain.clauses
    entries = settings.entries or clauses.derived(choose_mix, on_gpu).entries
    threads = _WHOLE_DEVICE if on_gpu else useful_threads(len(clauses.literals))
    return tuple(e._replace(threads=threads) if e.spec.is_survey else e for e in entries)


def _explain(problem: Problem, settings: Settings, entries: Sequence[Entry], say: Say) -> None:
    for entry in settings.entries:
        problem.kernel_class(entry.spec)  # a spec that cannot run is an error, even if others can
    if not settings.entries:
        mix = problem.plain.clauses.derived(choose_mix, False)
        say("detail", f"features: {mix.features}")
        say("detail", f"mix '{mix.name}': {mix.why}")
    total = sum(entry.share for entry in entries)
    for entry in entries:
        say("detail", f"  {entry.share / total:4.0%} {entry.spec}")
