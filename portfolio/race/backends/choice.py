"""Choose the backends of a search, and the walkers that each one runs."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from cpu.survey.team import useful_threads
from gpu import environment as cuda
from portfolio import machine
from portfolio.race.backend import Backend, Say
from portfolio.race.backends.cpu_backend import CpuBackend
from portfolio.race.backends.relief import WALKERS_A_THREAD
from portfolio.race.backends.sites import Cores
from portfolio.race.goal import Goal
from portfolio.race.referee import Referee
from portfolio.race.seed_pool import SeedPool
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import INDICES_A_BACKEND, Entry, seeded_walkers, walkers_to_fill
from portfolio.walkers.mix import Mix
from portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from portfolio.race.backends.gpu_crew import GpuCrew

# One survey can use all of a GPU's threads.
_WHOLE_DEVICE = INDICES_A_BACKEND << 20


class BackendChoice(NamedTuple):
    """`late_backends` is slow to answer, so the race calls it while the others run. They are a
    bonus: the race does not wait for them to reach the limit on flips. A `follower` only finishes
    what others leave, so it cannot carry a search on without them."""

    backends: list[Backend]
    crew: "GpuCrew | None" = None
    late_backends: Callable[[], list[Backend]] | None = None
    follower: Backend | None = None


def choose_backends(settings: Settings, referee: Referee, say: Say) -> BackendChoice:
    goal = referee.goal
    entries = entries_for(goal, settings)
    _explain(goal, settings, entries, say)
    if settings.backend == "auto" and cuda.has_driver() and not cuda.may_have_devices():
        say("info", "there may be a GPU here; the extra cuda12 or cuda13 would let it race")
    gpu_entries = functools.partial(entries_for, goal, settings, on_gpu=True)
    new_crew = functools.partial(_crew, gpu_entries, settings, referee, say)
    if goal.seeds:
        return _for_a_series(entries[0].spec, goal.seeds, new_crew, settings, referee, say)
    return _for_a_race(entries, new_crew, settings, referee, say)


def _crew(*arguments: Any) -> "GpuCrew":
    from portfolio.race.backends.gpu_crew import GpuCrew

    return GpuCrew(*arguments)


def _for_a_race(
    entries: Sequence[Entry],
    new_crew: Callable[..., "GpuCrew"],
    settings: Settings,
    referee: Referee,
    say: Say,
) -> BackendChoice:
    beside: list[Backend] = []
    if settings.complete and settings.first_index == 0:
        from portfolio.race.cdcl.backend import CdclBackend

        own = referee.goal.complete_backend(referee, settings.rank)
        beside.append(own or (settings.cdcl_backend or CdclBackend)(referee, settings.rank))
    if settings.backend == "gpu":
        crew = new_crew()
        return BackendChoice([*crew.start_now(), *beside], crew)
    threads = settings.threads or max(machine.usable_cores() - len(beside), 1)
    count = settings.walkers or walkers_to_fill(entries, threads)
    indices = range(settings.first_index, settings.first_index + count)
    kept = min(count, threads * WALKERS_A_THREAD * max(e.spec.grouping.lanes for e in entries))
    racing = seeded_walkers(entries, settings.seed, indices, bool(settings.walkers), cut=kept)
    teams = sum(walker.entry.spec.grouping.has_team for walker in racing)
    cpu = CpuBackend(Cores(-(-threads // max(teams, 1)), say), racing, threads, settings, referee)
    say("info", f"cpu: walkers {sum(walker.lanes for walker in racing)}, threads {cpu.threads}")
    if settings.backend == "cpu" or kept == settings.walkers or not cuda.may_have_devices():
        return BackendChoice([cpu, *beside])
    crew = new_crew(cpu.turns.reliefs)
    return BackendChoice([cpu, *beside], crew, functools.partial(crew.start_when_due, kept))


def _for_a_series(
    spec: Spec,
    seeds: SeedPool,
    new_crew: Callable[..., "GpuCrew"],
    settings: Settings,
    referee: Referee,
    say: Say,
) -> BackendChoice:
    """A GPU would sweep for one walk at a time, so that is left to the CPU."""
    from portfolio.race.backends.cpu_series import CpuSeries

    backend = "cpu" if spec.grouping.has_team else settings.backend
    threads = settings.threads or machine.usable_cores()
    cpu = CpuSeries(Cores(1, say), spec, seeds, threads, settings, referee, backend == "gpu")
    if backend == "gpu":
        crew = new_crew()
        return BackendChoice([*crew.start_now(), cpu], crew, follower=cpu)
    if backend == "cpu" or not cuda.may_have_devices():
        return BackendChoice([cpu])
    crew = new_crew([])
    return BackendChoice([cpu], crew, functools.partial(crew.start_when_due, threads))


def _mix_for(goal: Goal, settings: Settings, on_gpu: bool) -> Mix:
    """Counts of walkers and of flips are meant for walkers that are fast one by one."""
    is_counted = settings.walkers is not None or settings.max_flips is not None
    return goal.default_mix(on_gpu) if is_counted else goal.timed_mix(on_gpu)


def entries_for(goal: Goal, settings: Settings, on_gpu: bool = False) -> tuple[Entry, ...]:
    entries = settings.entries or _mix_for(goal, settings, on_gpu).entries
    threads = _WHOLE_DEVICE if on_gpu else useful_threads(len(goal.problem.plain.clauses.literals))
    return tuple(e._replace(threads=threads) if e.spec.grouping.has_team else e for e in entries)


def _explain(goal: Goal, settings: Settings, entries: Sequence[Entry], say: Say) -> None:
    for spec in (entry.spec for entry in settings.entries):
        goal.problem.kernel_class(spec)  # a spec that cannot run is an error, even if others can
        for name, value in spec.former_values(goal.problem.params(spec)).items():
            cause = f"it gives every parameter but {name}, as an earlier release's winners do"
            say("detail", f"this {spec.algorithm.name} has {name}={value}: {cause}")
    if not settings.entries:
        mix = _mix_for(goal, settings, on_gpu=False)
        say("detail", f"features: {mix.features}")
        say("detail", f"mix '{mix.name}': {mix.why}")
    total = sum(entry.share for entry in entries)
    for entry in entries:
        say("detail", f"  {entry.share / total:4.0%} {entry.spec}")
