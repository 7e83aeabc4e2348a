"""Choose the members of a search."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from flocksat.gpu import environment as cuda
from flocksat.portfolio import machine
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.member import Member, Say
from flocksat.portfolio.search.members.cdcl_turns import CdclTurns
from flocksat.portfolio.search.members.context import Context, entries_for, mix_for
from flocksat.portfolio.search.members.cpu_race import CpuRace
from flocksat.portfolio.search.members.sites import Cores
from flocksat.portfolio.search.members.turns import WALKERS_A_THREAD
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.walkers.lineup import Entry, seeded_walkers, walkers_to_fill
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.portfolio.search.members.gpu_members import GpuMembers


class MemberChoice(NamedTuple):
    """`late_members` is slow to answer, so it is called while the others run. They are a
    bonus: the search does not wait for them to reach the limit on flips. A `follower` only finishes
    what others leave, so it cannot carry a search on without them."""

    members: list[Member]
    gpus: "GpuMembers | None" = None
    late_members: Callable[[], list[Member]] | None = None
    follower: Member | None = None


def choose_members(context: Context) -> MemberChoice:
    settings, referee, say = context
    entries = entries_for(referee.question, settings)
    _explain(referee.question, settings, entries, say)
    if settings.backend == "auto" and cuda.has_only_a_driver():
        say("info", "there may be a GPU here; the extra cuda12 or cuda13 would let it race")
    if isinstance(referee.use, Series):
        return _for_a_series(entries[0].spec, referee.use, context)
    return _for_a_race(entries, context)


def _gpus(*arguments: Any) -> "GpuMembers":
    from flocksat.portfolio.search.members.gpu_members import GpuMembers

    return GpuMembers(*arguments)


def _for_a_race(entries: Sequence[Entry], context: Context) -> MemberChoice:
    settings, referee, say = context
    beside: list[Member] = []
    if settings.complete and settings.first_index == 0:
        from flocksat.portfolio.search.members.cdcl import CdclMember

        beside.append(CdclMember(referee, settings.cdcl_call))
    if settings.backend == "gpu":
        gpus = _gpus(context)
        return MemberChoice([*gpus.start_now(), *beside], gpus)
    threads = settings.threads or max(machine.usable_cores() - len(beside), 1)
    count = settings.walkers or walkers_to_fill(entries, threads)
    indices = range(settings.first_index, settings.first_index + count)
    kept = min(count, threads * WALKERS_A_THREAD * max(e.spec.grouping.lanes for e in entries))
    racing = seeded_walkers(entries, settings.seed, indices, bool(settings.walkers), cut=kept)
    teams = sum(walker.entry.spec.grouping.has_team for walker in racing)
    cpu = CpuRace(Cores(-(-threads // max(teams, 1)), say), racing, threads, context)
    say("info", f"cpu: walkers {sum(walker.lanes for walker in racing)}, threads {cpu.threads}")
    if settings.cdcl_joins and settings.first_index == 0:
        beside.append(CdclTurns(referee, cpu))
    if settings.backend == "cpu" or kept == settings.walkers or not cuda.may_have_devices():
        return MemberChoice([cpu, *beside])
    gpus = _gpus(context, cpu.turns.offloads)
    return MemberChoice([cpu, *beside], gpus, functools.partial(gpus.start_when_due, kept))


def _for_a_series(spec: Spec, series: Series, context: Context) -> MemberChoice:
    """A GPU would sweep for one walk at a time, so that is left to the CPU."""
    from flocksat.portfolio.search.members.cpu_series import CpuSeries

    settings, _, say = context
    backend = "cpu" if spec.grouping.has_team else settings.backend
    threads = settings.threads or machine.usable_cores()
    cpu = CpuSeries(Cores(1, say), spec, series, threads, context, backend == "gpu")
    if backend == "gpu":
        gpus = _gpus(context)
        return MemberChoice([*gpus.start_now(), cpu], gpus, follower=cpu)
    if backend == "cpu" or not cuda.may_have_devices():
        return MemberChoice([cpu])
    gpus = _gpus(context, [])
    return MemberChoice([cpu], gpus, functools.partial(gpus.start_when_due, threads))


def _explain(question: Question, settings: Settings, entries: Sequence[Entry], say: Say) -> None:
    if settings.entries:
        for spec in (entry.spec for entry in entries if not entry.is_passing):
            question.kernel_class(spec)  # a spec that cannot run is an error, even if others can
    else:
        mix = mix_for(question, settings)
        say("detail", f"features: {mix.features}")
        say("detail", f"mix '{mix.name}': {mix.why}")
    total = sum(entry.share for entry in entries)
    for entry in entries:
        say("detail", f"  {entry.share / total:4.0%} {entry.spec}")
