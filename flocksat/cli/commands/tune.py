"""`flocksat tune`."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import click

from flocksat.cli.commands import shared
from flocksat.output import kinds
from flocksat.output.console import Interruption, warn
from flocksat.output.files import require_writable, write_file
from flocksat.portfolio.errors import InputError, SettingsError, require_extra
from flocksat.portfolio.text import write_line

_CUTOFFS_A_BUDGET = 60
# Of the budget, for each run under `auto`. That leaves time for some twenty trials.
_PART_FOR_A_GPU = 1 / 700


@click.command("tune")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--walker", metavar="SPEC", help="The algorithm, and where to start.")
@click.option("--budget", type=float, required=True, metavar="SECONDS", help="Wall time in all.")
@click.option("--out", required=True, metavar="TUNED.toml", help="A file for --portfolio.")
@click.option("--time", "cutoff", type=float, help="Limit of one run.  [default: budget / 60]")
@click.option(
    "--runs", type=click.IntRange(4, 100_000), help="Runs in a trial.  [default: 24 to 60]"
)
@click.option("--fix", "fixed", multiple=True, metavar="PARAMETER", help="Leave this one alone.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Of the split and the search.")
@shared.jobs_option("one for each core")
@shared.flags_for("backend", "devices", "relaxed")
@click.option("-q", "--quiet", is_flag=True, help="Print only the outcome.")
@shared.rule_option
def command(
    paths: Sequence[str],
    walker: str | None,
    budget: float,
    out: str,
    cutoff: float | None,
    jobs: int | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Find the parameters with the lowest PAR-10 on a family of satisfiable formulas.

    For a walker of `flocksat maxsat`, a run is solved at the cost that SPEC reaches in a quarter
    of --time.

    Trials are kept in TUNED.toml.trials: the same command resumes, and a larger budget with the
    same --time tunes on.
    """
    interrupted = Interruption()
    require_extra("tuning", "optuna", "tune")
    from flocksat.api.options import make_settings, question_for
    from flocksat.gpu.environment import may_have_devices
    from flocksat.portfolio.jobs.dispatcher import Dispatcher
    from flocksat.portfolio.jobs.instances import is_read_once
    from flocksat.portfolio.jobs.slots import make_slots
    from flocksat.portfolio.jobs.workers import WorkerPool
    from flocksat.portfolio.questions.question import QuestionCache
    from flocksat.portfolio.search.members.gpu_choice import usable_devices
    from flocksat.portfolio.search.uses import Series
    from flocksat.portfolio.walkers.lineup import Entry
    from flocksat.portfolio.walkers.portfolio_file import portfolio_text
    from flocksat.portfolio.walkers.spec import parse_spec

    if walker is None:
        raise SettingsError("name what to tune, with --walker or --rule")
    cutoff = budget / _CUTOFFS_A_BUDGET if cutoff is None else cutoff
    if not (0 < budget < float("inf") and 0 < cutoff < float("inf")):
        raise SettingsError("--budget and --time must be above 0 seconds")
    question, world = question_for(False, paths, [walker]), shared.current_world()
    start = parse_spec(walker, question.table)
    # The time to a model of many lanes is that of the first to end.
    use, backend = functools.partial(Series, only_models=True), options["backend"]
    tuning = {name: options.pop(name) for name in ("runs", "fixed", "seed")}
    settings = make_settings(question, use=use, questions=QuestionCache(), **options)
    if backend == "gpu":
        world.wait_for(lambda: usable_devices(settings, warn), interrupted)
    # Runs are timed on cores, so the slots are theirs.
    on_cores = dataclasses.replace(settings, backend="cpu" if backend == "cpu" else "auto")
    slots = make_slots(world, on_cores, jobs, interrupted)
    if world.rank:
        WorkerPool(world, slots).serve(interrupted)
    from flocksat.portfolio.tuning.evaluator import Evaluator
    from flocksat.portfolio.tuning.tuning import tune

    def say(text: str) -> None:
        if not quiet:
            write_line(text if len(text) < 160 else text[:157] + "...")

    with interrupted.while_reading(*paths):
        instances, lists, _ = shared.gather_instances(paths, question.optimises)
        log = f"{out}.trials"
    require_writable((out, kinds.TUNED), (log, None), inputs=[*instances, *lists])
    for pipe in filter(is_read_once, instances):
        raise InputError("tuning reads each formula many times, so it cannot take a pipe", pipe)
    dispatcher = Dispatcher(world, slots, functools.partial(warn, "warning"))
    gpu_seconds = {"gpu": cutoff, "auto": budget * _PART_FOR_A_GPU * may_have_devices(), "cpu": 0.0}
    evaluator = Evaluator(dispatcher, cutoff, interrupted, gpu_seconds[backend], backend == "gpu")
    tuned = tune(start, instances, evaluator, settings, budget, log, say, **tuning)
    notes = {"start": str(start), "cutoff": cutoff} | {
        key: getattr(tuned, key)
        for key in ("trials", "held_out", "held_out_runs", "default_par10", "tuned_par10")
        if getattr(tuned, key) is not None
    }
    write_file(
        out, [portfolio_text([Entry(tuned.spec)], notes, question.name).encode(errors="replace")]
    )
    write_line(
        f"{tuned.trials} trials; {tuned.held_out_runs} runs on {len(tuned.held_out)} held-out files"
    )
    if tuned.held_out_runs:
        write_line(f"default PAR-10 {tuned.default_par10:.4f} s  {start}")
        write_line(f"tuned   PAR-10 {tuned.tuned_par10:.4f} s  {tuned.challenger}")
    kept = (
        "the default, as nothing was clearly better" if tuned.spec == start else "the tuned walker"
    )
    write_line(f"{out} holds {kept}")
