"""Compile ahead of time what a search would compile as it goes."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from flocksat.cpu.driver import Driver
from flocksat.cpu.native import compile_server
from flocksat.cpu.native.loader import request
from flocksat.cpu.survey.sweep import Sweep
from flocksat.gpu.device import Device
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.portfolio.errors import MachineTrouble, SettingsError, last_line
from flocksat.portfolio.formats.reading import scanners_for
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.groups.group import group_class
from flocksat.portfolio.search.member import Say, say_nothing
from flocksat.portfolio.search.members.context import entries_for
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.uses import Race
from flocksat.portfolio.simplify.form import Decided
from flocksat.portfolio.simplify.lucky import LuckyPasses
from flocksat.portfolio.simplify.units import Propagator
from flocksat.portfolio.walkers.spec import Spec


def warm(
    formula: Formula,
    settings: Settings,
    devices: Sequence[Device] = (),
    say: Say = say_nothing,
    for_any_size: bool = False,
) -> int:
    """Gives the number of kernels that are now in the cache for this formula."""
    jobs = {
        *map(request, scanners_for(formula, settings.question.reader)),
        request(Propagator),
        request(LuckyPasses),
        request(Driver),
    }
    gpu_jobs: dict[Future[bytes], Device] = {}
    with contextlib.suppress(Decided):
        question = settings.question(formula)
        jobs |= set(map(request, _cpu_kernels(question, settings)))
        for device in devices:
            for cls in gpu_kernels_for(question, settings, device, for_any_size):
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


def _specs(question: Question, settings: Settings, on_gpu: bool) -> Iterator[Spec]:
    """Those that can run, and whose form still needs a search."""
    entries = entries_for(question, settings, on_gpu) if question.plain.clauses.num_clauses else ()
    for entry in entries:
        try:
            question.kernel_class(entry.spec)
        except (SettingsError, Decided):
            continue
        yield entry.spec


def _cpu_kernels(question: Question, settings: Settings) -> Iterator[Any]:
    for spec in _specs(question, settings, on_gpu=False):
        yield from group_class(spec).cpu_kernels(question, spec)


def gpu_kernels_for(
    question: Question, settings: Settings, device: Device, for_any_size: bool = False
) -> list[Any]:
    is_fed = settings.use is not Race
    choices = is_fed, device.properties.shared_bytes_a_block, for_any_size
    specs = _specs(question, settings, on_gpu=True)
    kernels = (group_class(spec).gpu_kernels(question, spec, *choices) for spec in specs)
    return list(dict.fromkeys(itertools.chain.from_iterable(kernels)))
