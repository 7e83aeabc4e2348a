"""`flocksat batch`."""

import contextlib
import shutil
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from flocksat.batch_view import BatchView
from flocksat.commands.shared import (
    complete_option,
    current_world,
    gather_instances,
    jobs_option,
    search_options,
    verbosity_options,
)
from flocksat.console import Interruption, on_terminal, warn
from flocksat.files import require_apart
from flocksat.foreign_flags import ForgivingCommand
from portfolio.errors import FlockError

if TYPE_CHECKING:
    from portfolio.batch.dispatcher import Dispatcher
    from portfolio.race.result import Result


@click.command("batch", cls=ForgivingCommand)
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--out", required=True, metavar="RESULTS.jsonl", help="Appended to, a line a run.")
@click.option("--runs", type=click.IntRange(min=1), default=1, help="Seeds for each instance.")
@jobs_option("fill the cores, or with --backend gpu the GPUs")
@click.option("--no-join", is_flag=True, help="Leave idle cores idle, for clean timings.")
@search_options
@complete_option
@verbosity_options
def command(
    paths: Sequence[str],
    out: str,
    runs: int,
    jobs: int | None,
    no_join: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Solve many files. Running it again does only what is missing.

    A PATH is a file, a folder, or @LIST with a path on each line. The search options hold for
    each run; --threads is 1 unless given. Exits with 1 if any run is an error.
    """
    interrupted = Interruption()
    from flocksat.options import make_settings
    from portfolio.batch.dispatcher import Dispatcher
    from portfolio.batch.journal import Journal
    from portfolio.batch.messages import Task
    from portfolio.batch.pipes import as_instance
    from portfolio.batch.runs import Ledger
    from portfolio.batch.slots import make_slots
    from portfolio.batch.workers import WorkerPool

    settings, world = make_settings(**options), current_world()
    slots = make_slots(world, settings, jobs, interrupted)
    if world.rank:
        WorkerPool(world, slots).serve(interrupted)
    found = gather_instances(paths)
    require_apart([out], [*found.names, *found.lists, options["portfolio"]])
    instances = [as_instance(name, settings.time, interrupted) for name in found.names]
    total = runs * len(instances)
    recorded = settings.record() | {"join": not no_join}
    with contextlib.closing(Journal(out)) as journal:
        for warning in journal.warnings:
            warn("warning", f"{out}: {warning}")
        ledger = Ledger(journal.earlier, recorded)
        results, missing = ledger.split(instances, range(settings.seed, settings.seed + runs))
        if results and not quiet:
            print(f"{len(results)} of {total} runs are already in {out}", flush=True)
        dispatcher = Dispatcher(world, WorkerPool(world, slots), join=not no_join)
        dispatcher.add(Task(*run) for run in missing)
        with contextlib.closing(BatchView(results, total, settings.time, quiet, verbose)) as view:
            for result in _gather(dispatcher, interrupted, view):
                result.settings = recorded
                if not ledger.has_error(result):
                    journal.append(result)
                result.model = result.best = None
                results.append(result)
                view.add(result)
    if not quiet:
        print(_closing_table(results, settings.time))
        if on_terminal():
            print(f"the results are in {out}")
    if len(results) < total:
        left = total - len(results)
        cause = f"{dispatcher.undone[0][1]}; stopped" if dispatcher.undone else "interrupted"
        raise FlockError(f"{cause} with {left} runs to go; the same command resumes")
    if errors := [result.error for result in results if result.status == "ERROR"]:
        raise FlockError(f"{len(errors)} of {total} runs failed; the first: {errors[0]}")
    return 0


def _gather(
    dispatcher: "Dispatcher", interrupted: Callable[[], bool], view: BatchView
) -> Iterator["Result"]:
    while dispatcher.busy and not (interrupted() or dispatcher.a_rank_is_signalled):
        view.show(dispatcher.in_hand)
        if finished := dispatcher.step():
            yield finished[1]
        while dispatcher.notices:
            view.warn(dispatcher.notices.popleft())
    yield from (result for _, result in dispatcher.last_steps())


def _closing_table(results: Sequence["Result"], limit: float | None) -> str:
    statuses = [result.status for result in results]
    times = [result.seconds for result in results if result.status in ("SAT", "UNSAT")]
    unsolved = len(results) - len(times)
    par2 = "-"
    if results and (limit is not None or not unsolved):
        par2 = f"{statistics.mean(times + [2 * (limit or 0)] * unsolved):.3f} s"
    cells = {
        "runs": len(results),
        "solved": len(times),
        "unknown": statuses.count("UNKNOWN"),
        "errors": statuses.count("ERROR"),
        "PAR-2": par2,
    }
    width = 7 if on_terminal() and shutil.get_terminal_size().columns < 50 else 9
    return "\n".join(
        "".join(f" {cell:>{width}}" for cell in row) for row in (cells, cells.values())
    )
