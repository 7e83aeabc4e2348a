"""`flocksat sample`."""

import contextlib
import time
from typing import TYPE_CHECKING, Any

import click

from flocksat import __version__
from flocksat.cli.commands import shared
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.cli.main import BEGAN
from flocksat.output import kinds
from flocksat.output.console import ANSWERS, Console, Interruption, tell_of_cache_trouble
from flocksat.output.files import (
    GrowingFile,
    is_standard_output,
    require_one_standard_input,
    require_writable,
)

if TYPE_CHECKING:
    from flocksat.api.sampling import Sampling

_USUAL_MODELS = 10


@click.command("sample", cls=ForgivingCommand)
@click.argument("file", default="-")
@click.option(
    "--models",
    type=int,
    metavar="N",
    help=f"How many; with --cover, at most.  [default: {_USUAL_MODELS}]",
)
@click.option(
    "--sampling-set",
    metavar="1-20,35|all",
    help="Models differ on these variables.  [default: the file's, or all]",
)
@click.option("--cover", is_flag=True, help="Pick few models that cover many pairs of values.")
@click.option("--candidates", type=int, metavar="N", help="Models for --cover to pick from.")
@click.option("--out", metavar="MODELS.csv", help="Also write a row of 0s and 1s for each model.")
@shared.flags_for(
    "walker",
    "portfolio",
    time="Stop after this wall time.",
    max_flips="Flips allowed to each walk.",
    seed="Of the samples.",
    complete="Give a large share to the CDCL solver, which can prove that there are no more; or "
    "leave it out.  [default: a small share beside the default walkers]",
)
@shared.machine_options
@click.option("-n", "--no-model", is_flag=True, help="Print no v lines.")
@shared.verbosity_options
def command(
    file: str, out: str | None, no_model: bool, quiet: bool, verbose: bool, **options: Any
) -> int:
    """Print distinct models, each on one v line. They are varied, but not uniform.

    Exits with 10 if there is any, 20 if the formula is unsatisfiable, 0 if unknown and 1 on an
    error.
    """
    interrupted = Interruption()
    from flocksat.api.sampling import Sampling
    from flocksat.cli.sample_view import SampleView
    from flocksat.portfolio.jobs.workers import WorkerPool

    require_one_standard_input(file, options["portfolio"])
    if options["models"] is None and not options["cover"]:
        options["models"] = _USUAL_MODELS
    with interrupted.while_reading(options["portfolio"]):
        sampling, world = Sampling(**options), shared.current_world()
    if world.rank:
        WorkerPool(world, sampling.slots(world, interrupted)).serve(interrupted)
    require_writable((out, kinds.MODELS), inputs=[file, options["portfolio"]])
    is_table_alone = is_standard_output(out)
    console = Console(quiet or is_table_alone, verbose, is_mute=is_table_alone)
    console.comment(f"FlockSAT {__version__}")

    def must_stop() -> bool:
        view.show()
        return interrupted()

    with contextlib.ExitStack() as stack:
        table = stack.enter_context(contextlib.closing(GrowingFile(out))) if out else None
        view = SampleView(sampling, console, not (no_model or is_table_alone), table)
        stack.callback(console.end_progress)
        models = sampling.models(file, world, BEGAN, must_stop, console.say)
        for values in stack.enter_context(contextlib.closing(models)):
            view.add(values)
        view.finish()
    tell_of_cache_trouble(console.comment)
    return _conclude(sampling, console, options["complete"])


def _conclude(sampling: "Sampling", console: Console, complete: bool) -> int:
    from flocksat.portfolio.samples.sampler import NO_MORE

    if sampler := sampling.sampler:
        console.say("detail", f"{sampler.draws} were drawn, the last by {sampler.source}")
    console.comment(f"{sampling.count} models in {time.monotonic() - BEGAN:.3f} s")
    covered, total = sampling.coverage
    if total and sampler:
        share = f"{10**5 * covered // total / 1000:.3f}%"
        pairs = f"{covered} of the {total} pairs of values that {sampler.count} candidates have"
        console.comment(f"they cover {share}: {pairs}")
    if sampling.shortfall and not sampling.is_refuted:
        hint = "; --complete can tell if there are more" * (not complete)
        why = sampling.shortfall + hint * (sampling.shortfall != NO_MORE)
        asked = f" of {sampling.wanted}" * bool(sampling.wanted)
        console.say("warning", f"only {sampling.count}{asked} models: {why}")
    status = "SAT" if sampling.count else "UNSAT" if sampling.is_refuted else "UNKNOWN"
    words, code = ANSWERS[status]
    if not sampling.count:
        console.answer(words)
    return code
