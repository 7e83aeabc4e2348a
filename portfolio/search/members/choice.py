"""Choose the backends of a search, and the walkers that each one runs."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from flocksat.cpu.survey.team import useful_threads
from flocksat.gpu import environment as cuda
from flocksat.portfolio import machine
from flocksat.portfolio.search.goal import Goal
from flocksat.portfolio.search.member import Member, Say
from flocksat.portfolio.search.members.cpu_race import CpuRace
from flocksat.portfolio.search.members.offload import WALKERS_A_THREAD
from flocksat.portfolio.search.members.sites import Cores
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.seed_pool import SeedPool
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import (
    INDICES_A_BACKEND,
    Entry,
    seeded_walkers,
    walkers_to_fill,
)
from flocksat.portfolio.walkers.mix import Mix
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.portfolio.search.members.gpu_members import GpuMembers

# One survey can use all of a GPU's threads.
_WHOLE_DEVICE = INDICES_A_BACKEND << 20


class MemberChoice(NamedTuple):
    """`late_members` is slow to answer, so the race calls it while the others run. They are a
    bonus: the race does not wait for them to reach the limit on flips. A `follower` only finishes
    what others leave, so it cannot carry a search on without them."""

    members: list[Member]
    gpus: "GpuMembers | None" = None
    late_members: Callable[[], list[Member]] | None = None
    follower: Member | None = None


def choose_members(settings: Settings, referee: Referee, say: Say) -> MemberChoice:
    goal = referee.goal
    entries = entries_for(goal, settings)
    _explain(goal, settings, entries, say)
    if settings.backend == "auto" and cuda.has_driver() and not cuda.may_have_devices():
        say("info", "there may be a GPU here; the extra cuda12 or cuda13 would let it race")
    gpu_entries = functools.partial(entries_for, goal, settings, on_gpu=True)
    new_gpus = functools.partial(_gpus, gpu_entries, settings, referee, say)
    if goal.seeds:
        return _for_a_series(entries[0].spec, goal.seeds, new_gpus, settings, referee, say)
    return _for_a_race(entries, new_gpus, settings, referee, say)


def _gpus(*arguments: Any) -> "GpuMembers":
    from flocksat.portfolio.search.members.gpu_members import GpuMembers

    return GpuMembers(*arguments)


def _for_a_race(
    entries: Sequence[Entry],
    new_gpus: Callable[..., "GpuMembers"],
    settings: Settings,
    referee: Referee,
    say: Say,
) -> MemberChoice:
    beside: list[Member] = []
    if settings.complete and settings.first_index == 0:
        from flocksat.portfolio.search.members.cdcl import CdclMember

        own = referee.goal.complete_backend(referee, settings.rank)
        beside.append(own or (settings.cdcl_backend or CdclMember)(referee, settings.rank))
    if settings.backend == "gpu":
        gpus = new_gpus()
        return MemberChoice([*gpus.start_now(), *beside], gpus)
    threads = settings.threads or max(machine.usable_cores() - len(beside), 1)
    count = settings.walkers or walkers_to_fill(entries, threads)
    indices = range(settings.first_index, settings.first_index + count)
    kept = min(count, threads * WALKERS_A_THREAD * max(e.spec.grouping.lanes for e in entries))
    racing = seeded_walkers(entries, settings.seed, indices, bool(settings.walkers), cut=kept)
    teams = sum(walker.entry.spec.grouping.has_team for walker in racing)
    cpu = CpuRace(Cores(-(-threads // max(teams, 1)), say), racing, threads, settings, referee)
    say("info", f"cpu: walkers {sum(walker.lanes for walker in racing)}, threads {cpu.threads}")
    if settings.backend == "cpu" or kept == settings.walkers or not cuda.may_have_devices():
        return MemberChoice([cpu, *beside])
    gpus = new_gpus(cpu.turns.offloads)
    return MemberChoice([cpu, *beside], gpus, functools.partial(gpus.start_when_due, kept))


def _for_a_series(
    spec: Spec,
    seeds: SeedPool,
    new_gpus: Callable[..., "GpuMembers"],
    settings: Settings,
    referee: Referee,
    say: Say,
) -> MemberChoice:
    """A GPU would sweep for one walk at a time, so that is left to the CPU."""
    from flocksat.portfolio.search.members.cpu_series import CpuSeries

    backend = "cpu" if spec.grouping.has_team else settings.backend
    threads = settings.threads or machine.usable_cores()
    cpu = CpuSeries(Cores(1, say), spec, seeds, threads, settings, referee, backend == "gpu")
    if backend == "gpu":
        gpus = new_gpus()
        return MemberChoice([*gpus.start_now(), cpu], gpus, follower=cpu)
    if backend == "cpu" or not cuda.may_have_devices():
        return MemberChoice([cpu])
    gpus = new_gpus([])
    return MemberChoice([cpu], gpus, functools.partial(gpus.start_when_due, threads))


def _mix_for(goal: Goal, settings: Settings, on_gpu: bool) -> Mix:
    """Counts of walkers and of flips are meant for walkers that are fast one by one."""
    is_counted = settings.walkers is not None or settings.max_flips is not None
    return goal.default_mix(on_gpu) if is_counted else goal.timed_mix(on_gpu)


def entries_for(goal: Goal, settings: Settings, on_gpu: bool = False) -> tuple[Entry, ...]:
    entries = settings.entries or _mix_for(goal, settings, on_gpu).entries
    threads = _WHOLE_DEVICE if on_gpu else useful_threads(len(goal.question.plain.clauses.literals))
    return tuple(e._replace(threads=threads) if e.spec.grouping.has_team else e for e in entries)


def _explain(goal: Goal, settings: Settings, entries: Sequence[Entry], say: Say) -> None:
    for spec in (entry.spec for entry in settings.entries):
        goal.question.kernel_class(spec)  # a spec that cannot run is an error, even if others can
        for name, value in spec.former_values(goal.question.params(spec)).items():
            cause = f"it gives every parameter but {name}, as an earlier release's winners do"
            say("detail", f"this {spec.algorithm.name} has {name}={value}: {cause}")
    if not settings.entries:
        mix = _mix_for(goal, settings, on_gpu=False)
        say("detail", f"features: {mix.features}")
        say("detail", f"mix '{mix.name}': {mix.why}")
    total = sum(entry.share for entry in entries)
    for entry in entries:
        say("detail", f"  {entry.share / total:4.0%} {entry.spec}")
