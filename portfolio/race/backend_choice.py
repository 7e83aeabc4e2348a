"""Choose the backends of a search, and the walkers that each one runs."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpu.survey.team import useful_threads
from gpu import environment as cuda
from portfolio import machine
from portfolio.race.backend import Backend, Say
from portfolio.race.cpu_backend import CpuBackend
from portfolio.race.gpu_crew import GpuCrew
from portfolio.race.problem import Problem
from portfolio.race.referee import Referee
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import INDICES_A_BACKEND, Entry, seeded_walkers, walkers_to_fill
from portfolio.walkers.mix import choose_mix

# One survey can use all of a GPU's threads.
_WHOLE_DEVICE = INDICES_A_BACKEND << 20
# By estimate, this many walkers that share a core are each as fast as one on a GPU.
_WALKERS_A_THREAD = 32


class BackendChoice(NamedTuple):
    """`late_backends` is slow to answer, so the race calls it while the others run. They are a
    bonus: the race does not wait for them to reach the limit on flips."""

    backends: list[Backend]
    crew: GpuCrew | None = None
    late_backends: Callable[[], list[Backend]] | None = None


def choose_backends(
    problem: Problem, settings: Settings, referee: Referee, say: Say
) -> BackendChoice:
    entries = entries_for(problem, settings)
    _explain(problem, settings, entries, say)
    gpu_entries = functools.partial(entries_for, problem, settings, on_gpu=True)
    new_crew = functools.partial(GpuCrew, problem, gpu_entries, settings, referee, say)
    beside: list[Backend] = []
    if settings.complete and settings.first_index == 0:
        from portfolio.race.cdcl_backend import CdclBackend

        beside.append((settings.cdcl_backend or CdclBackend)(problem, referee, settings.rank))
    if settings.backend == "gpu":
        crew = new_crew()
        return BackendChoice([*crew.start_now(), *beside], crew)
    wants_gpus = settings.backend == "auto"
    if wants_gpus and cuda.has_driver() and cuda.missing_packages():
        say("info", "there may be a GPU here; the extra cuda12 or cuda13 would let it race")
    threads = settings.threads or max(machine.usable_cores() - len(beside), 1)
    count = settings.walkers or walkers_to_fill(entries, threads)
    indices = range(settings.first_index, settings.first_index + count)
    racing = seeded_walkers(entries, settings.seed, indices)
    cpu = CpuBackend(problem, racing, threads, settings, referee, say)
    say("info", f"cpu: walkers {count}, threads {cpu.threads}")
    kept = min(count, threads * _WALKERS_A_THREAD)
    if not wants_gpus or kept == settings.walkers or not cuda.may_have_devices():
        return BackendChoice([cpu, *beside])
    crew = new_crew(cpu.reliefs)
    return BackendChoice([cpu, *beside], crew, functools.partial(crew.start_when_due, kept))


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
