"""Choose the backends of a search, and the walkers that each one runs."""

from portfolio import machine
from portfolio.race.backend import Backend, Say
from portfolio.race.cpu_backend import CpuBackend
from portfolio.race.problem import Problem
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import Entry, entrants, walkers_to_fill
from portfolio.walkers.mix import choose_mix


def make_backends(problem: Problem, settings: Settings, say: Say) -> list[Backend]:
    entries = _entries(problem, settings, say)
    threads = settings.threads or machine.usable_cores()
    count = settings.walkers or walkers_to_fill(entries, threads)
    indices = range(settings.first_index, settings.first_index + count)
    racing = entrants(entries, settings.seed, indices)
    backend = CpuBackend(problem, racing, threads, settings.max_flips, say)
    say("info", f"cpu: walkers {count}, threads {backend.threads}")
    return [backend]


def _entries(problem: Problem, settings: Settings, say: Say) -> tuple[Entry, ...]:
    entries = settings.entries
    for entry in entries:
        problem.kernel_class(entry.spec)  # a spec that cannot run is an error, even if others can
    if not entries:
        mix = choose_mix(problem.plain.clauses)
        entries = mix.entries
        say("detail", f"mix '{mix.name}': {mix.why}")
    total = sum(entry.share for entry in entries)
    for entry in entries:
        say("detail", f"  {entry.share / total:4.0%} {entry.spec}")
    return entries
