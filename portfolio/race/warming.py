"""Compile ahead of time what a search would compile as it goes."""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from cpu.driver import Driver
from cpu.native import compile_server
from cpu.native.loader import request
from cpu.survey.sweep import Sweep
from gpu.device import Device
from gpu.kernels.choice import cpu_twin, warp_classes
from gpu.kernels.warps.walker import WarpWalker
from portfolio.cnf.formula import Formula
from portfolio.errors import MachineTrouble, SettingsError, last_line
from portfolio.race.backend import Say, say_nothing
from portfolio.race.backends.choice import entries_for
from portfolio.race.problem import Problem, kernel_class
from portfolio.race.settings import Settings
from portfolio.simplify.form import Decided
from portfolio.simplify.lucky import LuckyPasses
from portfolio.simplify.units import Propagator
from portfolio.survey import tries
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
        for cls in gpu_kernels_for(problem, settings, for_any_size) if devices else ():
            # What the device's kernel is checked against.
            jobs.add(request(cls if cls is Sweep else cpu_twin(cls)))
            gpu_jobs |= {device.request(cls): device for device in devices}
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
        if spec.algorithm.sweeps:
            yield from tries.kernels(problem.form(spec).clauses, problem.params(spec))
        else:
            yield problem.prepare(spec).blueprint.cls


def gpu_kernels_for(problem: Problem, settings: Settings, for_any_size: bool = False) -> list[Any]:
    """A formula's size decides how much of a warp's walker is kept in shared memory."""
    kernels: list[Any] = []
    is_fed = settings.goal(problem, None).seeds is not None
    for spec in _specs(problem, settings, on_gpu=True):
        if spec.algorithm.sweeps:
            kernels.append(Sweep)
            continue
        clauses = problem.form(spec).clauses
        for full_lists in False, True:
            kernels.append(
                kernel_class(spec, clauses, True, problem.params(spec, full_lists, is_fed))
            )
        if for_any_size and issubclass(kernels[-1], WarpWalker):
            kernels += warp_classes(cpu_twin(kernels[-1]), clauses.longest)
    return list(dict.fromkeys(kernels))
