"""`flocksat batch`."""

import contextlib
import functools
import shutil
import statistics
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.batch_view import BatchView
from flocksat.cli.commands import shared
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output.console import Interruption, on_terminal, tell_of_cache_trouble, warn
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.text import write_line, write_lines

if TYPE_CHECKING:
    from flocksat.portfolio.batch.results_file import Journal
    from flocksat.portfolio.batch.resume import ResumeState
    from flocksat.portfolio.search.result import Result

_SYNC_SECONDS_FOR_COPIES = 1.0


@click.command("batch", cls=ForgivingCommand)
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--out", required=True, metavar="RESULTS.jsonl", help="Appended to, a line a run.")
@click.option("--runs", type=click.IntRange(min=1), default=1, help="Seeds for each instance.")
@shared.jobs_option("fill the cores, or with --backend gpu the GPUs")
@click.option("--no-join", is_flag=True, help="Leave idle cores idle, for clean timings.")
@shared.resuming_options
@shared.search_options
@shared.flags_for("complete", "target")
@shared.maxsat_option
@shared.verbosity_options
@shared.rule_option
def command(
    paths: Sequence[str],
    out: str,
    runs: int,
    jobs: int | None,
    no_join: bool,
    shard: str | None,
    missing: bool,
    maxsat: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Solve many files. Running it again does only what is missing.

    A PATH is a file, a folder, or @LIST with a path on each line. The search options hold for
    each run; --threads is 1 unless given. Exits with 1 if any run is an error.
    """
    interrupted = Interruption()
    from flocksat.api.options import make_settings, question_for
    from flocksat.portfolio import machine
    from flocksat.portfolio.batch.queue import RunQueue
    from flocksat.portfolio.batch.results_file import Journal, read_batch
    from flocksat.portfolio.batch.resume import BatchPlan, ResumeState
    from flocksat.portfolio.jobs.dispatcher import NO_SLOTS, Dispatcher, Job, run_jobs
    from flocksat.portfolio.jobs.log import changed_meanwhile
    from flocksat.portfolio.jobs.messages import Request
    from flocksat.portfolio.jobs.shards import WHOLE, open_own, parse_shard
    from flocksat.portfolio.jobs.slots import make_slots
    from flocksat.portfolio.jobs.workers import WorkerPool
    from flocksat.portfolio.search.result import TIME_LIMIT

    question = question_for(maxsat, paths, options["walker"])
    maxsat = question.optimises
    with interrupted.while_reading(options["portfolio"]):
        settings = make_settings(question, **options)
    part, world = parse_shard(shard), shared.current_world()
    if missing and world.rank:
        return 0
    slots = [] if missing else make_slots(world, settings, jobs, interrupted)
    if world.rank:
        WorkerPool(world, slots).serve(interrupted)
    instances = shared.instances_for(
        out, quiet, paths, settings.time, interrupted, options["portfolio"], maxsat
    )
    seeds = range(settings.seed, settings.seed + runs)
    recorded = settings.record() | {"join": not no_join}
    with interrupted.at_once():
        plan = BatchPlan(instances, seeds, recorded, part or WHOLE, settings.relaxed)
        total = len(plan.own)
        if missing:
            return shared.tell_what_is_missing(
                _lacks(ResumeState(plan, read_batch(out))), total, quiet
            )
    with contextlib.closing(open_own(Journal, out, part)) as journal:
        for warning in journal.warnings:
            warn("warning", f"{journal.path}: {warning}")
        with interrupted.at_once():
            state = ResumeState(plan, read_batch(out, journal))
        results = _resume(state, journal, out, total, quiet)
        view = BatchView(results, total, settings.time, quiet, verbose, maxsat)
        failures: list[str] = []
        dispatcher = Dispatcher(world, slots, view.warn, join=not no_join)
        if state.missing and dispatcher.muster(interrupted) and not quiet:
            write_line(dispatcher.roster.summary())
            if verbose and jobs is None and (why := machine.why_so_few_cores()):
                write_line(f"{why}; --jobs overrules it")
        queue = RunQueue(state.missing, (settings.time, settings.max_flips) != (None, None))

        def record(request: Request, result: "Result") -> None:
            if not queue.is_final(request, result.reason == TIME_LIMIT):
                return
            if not state.has_error(result := state.entered(result)):
                journal.append(result)
            result.model = result.best = None
            results.append(result)
            view.add(result)

        def offer_work() -> bool:
            if request := queue.take(dispatcher.slots_left):
                dispatcher.add(Job(request, functools.partial(record, request), failures.append))
            return request is not None

        def must_stop() -> bool:
            view.show(dispatcher.in_hand)
            return interrupted()

        with contextlib.closing(view):
            # A slot that found the queue empty would join another's run.
            run_jobs(dispatcher, offer_work, must_stop, spare=1)
            dispatcher.finish()
        journal.follow_changes()
    if not quiet:
        tell_of_cache_trouble()
        write_lines(_closing_table(results, settings.time, maxsat))
        if on_terminal():
            write_line(f"the results are in {journal.path}")
    left = total - len(results)
    if journal.was_changed:
        lacking = len(ResumeState(plan, read_batch(out)).without_a_record())
        if lacking > left:
            raise changed_meanwhile(journal.path, lacking)
    if left:
        failures += [NO_SLOTS] * dispatcher.is_out_of_slots
        cause = f"{failures[0]}; stopped" if failures else "interrupted"
        raise FlockError(f"{cause} with {left} runs to go; the same command resumes")
    if errors := [result.error for result in results if result.status == "ERROR"]:
        raise FlockError(f"{len(errors)} of {total} runs failed; the first: {errors[0]}")
    return 0


def _lacks(state: "ResumeState") -> Iterator[tuple[str, list[range]]]:
    by_file: dict[str, list[range]] = {}
    for run in state.without_a_record():
        name = run.instance.name + " (solved under a lower limit)" * (run in state.solved_sooner)
        ranges = by_file.setdefault(name, [])
        first = ranges.pop().start if ranges and ranges[-1].stop == run.seed else run.seed
        ranges.append(range(first, run.seed + 1))
    yield from by_file.items()


def _resume(
    state: "ResumeState", journal: "Journal", out: str, total: int, quiet: bool
) -> list["Result"]:
    """The records of the runs that need not be done."""
    from flocksat.portfolio.batch.results_file import read_whole_batch

    results = list(state.done)
    for copy in state.copies(read_whole_batch(out, journal)):
        journal.append(copy, _SYNC_SECONDS_FOR_COPIES)
        copy.model = None
        results.append(copy)
    if results and not quiet:
        copies = len(results) - len(state.done)
        remark = f"; {copies} were solved under a lower time limit" * bool(copies)
        write_line(shared.already_there(len(results), total, out) + remark)
    return results


def _closing_table(results: Sequence["Result"], limit: float | None, maxsat: bool) -> list[str]:
    statuses = [result.status for result in results]
    times = [result.seconds for result in results if result.is_decided]
    unsolved = len(results) - len(times)
    par2 = "-"
    if results and (limit is not None or not unsolved):
        par2 = f"{statistics.mean(times + [2 * (limit or 0)] * unsolved):.3f} s"
    undecided = {"unknown": statuses.count("UNKNOWN"), "errors": statuses.count("ERROR")}
    cells: dict[str, object] = {"runs": len(results)}
    if maxsat:
        cells |= {"proved": len(times), "feasible": statuses.count("FEASIBLE"), **undecided}
    else:
        cells |= {"solved": len(times), **undecided, "PAR-2": par2}
    width = 7 if on_terminal() and shutil.get_terminal_size().columns < 50 else 9
    return ["".join(f" {cell:>{width}}" for cell in row) for row in (cells, cells.values())]
