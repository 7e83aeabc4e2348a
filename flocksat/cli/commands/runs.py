"""`flocksat runs`."""

import contextlib
import time
from collections.abc import Sequence
from typing import Any

import click

from flocksat.cli.commands import shared
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output.console import Interruption, tell_of_cache_trouble, warn
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.text import write_line, write_lines


@click.command("runs", cls=ForgivingCommand)
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--walker", multiple=True, metavar="SPEC", help="Repeat to compare.")
@click.option("--runs", type=int, default=100, metavar="N", help="Seeds for each.  [default: 100]")
@click.option("--out", required=True, metavar="RUNS.csv", help="Appended to, a row a walk.")
@shared.flags_for(
    portfolio="Further walkers, such as `flocksat tune` writes. Shares are ignored.",
    seed="The first seed.",
    max_flips="Flips allowed to each walk.  [default: no limit for SAT, or with a target]",
    time="Stop the whole study after this.",
    target="A MaxSAT walk is solved at this cost or below.",
)
@click.option("--maxsat", is_flag=True, help="Take the files as MaxSAT.  [default: by the names]")
@click.option("--horn", is_flag=True, help="Search for renamings towards Horn.")
@shared.resuming_options
@shared.machine_options
@click.option("-q", "--quiet", is_flag=True, help="Print no progress and no table.")
@shared.rule_option
def command(
    paths: Sequence[str],
    out: str,
    missing: bool,
    maxsat: bool,
    horn: bool,
    quiet: bool,
    **options: Any,
) -> int:
    """Record the flips of every seed, for each walker on each file.

    A PATH is a file, a folder, or @LIST. Running it again does only what is missing.
    Exits with 1 if a file or a walker cannot be run, or on an interruption.
    """
    interrupted, began = Interruption(), time.monotonic()
    from flocksat.api.options import question_for
    from flocksat.api.study_plan import StudyPlan
    from flocksat.cli.runs_view import RunsView, closing_table
    from flocksat.portfolio.jobs.dispatcher import Dispatcher
    from flocksat.portfolio.jobs.workers import WorkerPool
    from flocksat.portfolio.walkers.portfolio_file import walkers_in

    walkers = [*options["walker"], *walkers_in(options["portfolio"])]
    question = question_for(maxsat, paths, walkers, horn)
    with interrupted.while_reading(options["portfolio"]):
        plan, world = StudyPlan(question, **options), shared.current_world()
    if missing and world.rank:
        return 0
    slots = [] if missing else plan.slots(world, interrupted)
    if world.rank:
        WorkerPool(world, slots).serve(interrupted)
    instances = shared.instances_for(
        out, quiet, paths, plan.time, interrupted, options["portfolio"], question.optimises
    )
    if missing:
        study = plan.survey(instances, out)
        lacks = ((f"{c.instance.name} {c.label.walker}", c.missing.ranges()) for c in study.cells)
        return shared.tell_what_is_missing(lacks, study.total, quiet)

    def must_stop() -> bool:
        view.show()
        return interrupted() or (plan.time is not None and time.monotonic() > began + plan.time)

    with plan.study(instances, out) as study, contextlib.closing(RunsView(study, quiet)) as view:
        dispatcher = Dispatcher(world, slots, study.notices.append)
        if view.earlier and not quiet:
            write_line(shared.already_there(view.earlier, view.total, out))
        if study.left and dispatcher.muster(interrupted) and not quiet:
            write_line(dispatcher.roster.summary())
        study.run(dispatcher, must_stop)
    if not quiet:
        tell_of_cache_trouble()
        write_lines(closing_table(study.cells))
    left = f"{study.left} of {view.total} runs are left; the same command resumes"
    if errors := list(dict.fromkeys(cell.error for cell in study.failed)):
        for error in errors[1:]:
            warn("warning", str(error))
        raise FlockError(f"{errors[0]}; {left}")
    if study.left:
        if interrupted() or dispatcher.a_rank_is_signalled:
            raise FlockError(f"interrupted; {left}")
        warn("warning", f"the time is up; {left}")
    return 0
