"""Compile ahead of time what a search would compile as it goes."""

import contextlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np

from cpu.native import compile_server
from cpu.native.loader import request
from cpu.survey.sweep import Sweep
from gpu.device import Device
from gpu.kernels.choice import cpu_twin
from portfolio.cnf.formula import Formula
from portfolio.cnf.tokens import Scanner
from portfolio.errors import SettingsError, last_line
from portfolio.race.backend import Say, say_nothing
from portfolio.race.backend_choice import entries_for
from portfolio.race.problem import Problem
from portfolio.race.sat_problem import SatProblem
from portfolio.race.settings import Settings
from portfolio.simplify.form import Decided
from portfolio.simplify.units import Propagator
from portfolio.survey import tries

# Clause lengths, variables and ratio: one shape on each side of every choice of kernel.
_SHAPES = (
    ((3,), 250, 4.2),
    ((3,), 2000, 4.2),
    ((3,), 10_000, 4.2),
    ((3,), 40_000, 4.2),
    ((5,), 200, 21),
    ((5,), 4000, 20),
    ((5,), 20_000, 20),
    ((7,), 90, 85),
    ((2, 3), 500, 2),
    ((2, 2, 3, 9), 1000, 1.5),
    ((2, 2, 3, 9), 10_000, 1.5),
    ((2, 3, 9, 9), 40_000, 4),
)


def typical_formulas() -> Iterator[Formula]:
    random = np.random.default_rng(0)
    for lengths, num_vars, ratio in _SHAPES:
        sizes = random.choice(lengths, int(num_vars * ratio))
        starts = np.concatenate([[0], sizes.cumsum()]).astype(np.int32)
        # Small steps round a circle never repeat a variable within a clause.
        variables = random.integers(1, num_vars // max(lengths), starts[-1]).cumsum() % num_vars + 1
        literals = (variables * random.choice([1, -1], len(variables))).astype(np.int32)
        yield Formula(num_vars, starts, literals, f"lengths {lengths}, {num_vars} variables")


def warm(
    formula: Formula, settings: Settings, devices: Sequence[Device] = (), say: Say = say_nothing
) -> int:
    """Gives the number of kernels that are now in the cache for this formula."""
    jobs = {request(Scanner), request(Propagator)}
    gpu_jobs: dict[Future[bytes], Device] = {}
    with contextlib.suppress(Decided):
        problem = SatProblem(formula)
        jobs |= set(map(request, _kernels(problem, settings, on_gpu=False)))
        for cls in _kernels(problem, settings, on_gpu=True) if devices else ():
            # What the device's kernel is checked against.
            jobs.add(request(cls if cls is Sweep else cpu_twin(cls)))
            gpu_jobs |= {device.request(cls): device for device in devices}
    for job in jobs:
        job.result()
    compile_server.wait_for_all()  # for those that have run as Python so far
    failures = {
        (device.number, last_line(e)) for o, device in gpu_jobs.items() if (e := o.exception())
    }
    for number, cause in sorted(failures):
        say("warning", f"gpu {number}: a kernel does not compile: {cause}")
    return len(jobs) + sum(not job.exception() for job in gpu_jobs)


def _kernels(problem: Problem, settings: Settings, on_gpu: bool) -> Iterator[Any]:
    for entry in (
        entries_for(problem, settings, on_gpu) if problem.plain.clauses.num_clauses else ()
    ):
        with contextlib.suppress(SettingsError):
            if not entry.spec.is_survey:
                yield problem.prepare(entry.spec, on_gpu).blueprint.cls
            elif on_gpu:
                yield Sweep
            else:
                yield from tries.kernels(
                    problem.form(entry.spec).clauses, problem.params(entry.spec)
                )
