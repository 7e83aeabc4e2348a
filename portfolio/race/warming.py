"""Compile ahead of time what a search would compile as it goes."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from cpu.driver import Driver
from cpu.native import compile_server
from cpu.native.loader import request
from cpu.survey.sweep import Sweep
from gpu.device import Device
from gpu.kernels.choice import cpu_twin
from portfolio.cnf.formula import Formula
from portfolio.errors import MachineTrouble, SettingsError, last_line
from portfolio.race.backend import Say, say_nothing
from portfolio.race.backends.choice import entries_for
from portfolio.race.groups.group import group_class
from portfolio.race.problem import Problem
from portfolio.race.settings import Settings
from portfolio.simplify.form import Decided
from portfolio.simplify.lucky import LuckyPasses
from portfolio.simplify.units import Propagator
from portfolio.walkers.spec import Spec


def warm(
    formula: Formula,
    settings: Settings,
    devices: Sequence[Device] = (),
    say: Say = say_nothing,
    for_any_size: bool = False,
) -> int:
    """Gives the number of kernels that are now in the cache for this formula."""
    jobs = {
        request(settings.goal.problem_class.reader.scanner_class),
        request(Propagator),
        request(LuckyPasses),
        request(Driver),
    }
    gpu_jobs: dict[Future[bytes], Device] = {}
    with contextlib.suppress(Decided):
        problem = settings.goal.problem_class(formula)
        jobs |= set(map(request, _cpu_kernels(problem, settings)))
        for device in devices:
            for cls in gpu_kernels_for(problem, settings, device, for_any_size):
                # What the device's kernel is checked against.
                jobs.add(request(cls if cls is Sweep else cpu_twin(cls)))
                gpu_jobs[device.request(cls)] = device
    for job in jobs:
        job.result()
    compile_server.wait_for_all()  # for those that have run as Python so far
    if trouble := compile_server.delays.cache_trouble:
        raise MachineTrouble(trouble)
    failures = {
        (device.number, last_line(e)) for o, device in gpu_jobs.items() if (e := o.exception())
    }
    for number, cause in sorted(failures):
        say("warning", f"gpu {number}: a kernel does not compile: {cause}")
    return len(jobs) + sum(not job.exception() for job in gpu_jobs)


def _specs(problem: Problem, settings: Settings, on_gpu: bool) -> Iterator[Spec]:
    """Those that can run, and whose form still needs a search."""
    goal = settings.goal(problem, None)
    entries = entries_for(goal, settings, on_gpu) if problem.plain.clauses.num_clauses else ()
    for entry in entries:
        try:
            problem.kernel_class(entry.spec)
        except (SettingsError, Decided):
            continue
        yield entry.spec


def _cpu_kernels(problem: Problem, settings: Settings) -> Iterator[Any]:
    for spec in _specs(problem, settings, on_gpu=False):
        yield from group_class(spec).cpu_kernels(problem, spec)


def gpu_kernels_for(
    problem: Problem, settings: Settings, device: Device, for_any_size: bool = False
) -> list[Any]:
    is_fed = settings.goal(problem, None).seeds is not None
    wishes = is_fed, device.properties.shared_bytes_a_block, for_any_size
    specs = _specs(problem, settings, on_gpu=True)
    kernels = (group_class(spec).gpu_kernels(problem, spec, *wishes) for spec in specs)
    return list(dict.fromkeys(itertools.chain.from_iterable(kernels)))
