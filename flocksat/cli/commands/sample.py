"""`flocksat sample`."""

import contextlib
import re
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
    write_json,
)

if TYPE_CHECKING:
    from flocksat.api.sampling import Sampling

_USUAL_MODELS = 10


class _SampleCommand(ForgivingCommand):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Solvers take -t for a time, and tools for test suites take it for a strength."""
        is_ambiguous = "--cover" in args and any(re.fullmatch(r"--?t(=?\d.*)?", a) for a in args)
        if is_ambiguous and not ctx.resilient_parsing:
            raise click.UsageError(
                "beside --cover, -t could mean two things; write --strength or --time"
            )
        return super().parse_args(ctx, args)


@click.command("sample", cls=_SampleCommand)
@click.argument("file", default="-")
@click.option(
    "--models",
    type=int,
    metavar="N",
    help=f"How many; with --cover, at most.  [default: {_USUAL_MODELS}]",
)
@click.option(
    "--sampling-set",
    metavar="1-20,NAME|all",
    help="Models differ on these variables.  [default: the file's, or all]",
)
@click.option("--cover", is_flag=True, help="Make a small suite that holds every possible tuple.")
@click.option("--strength", type=int, metavar="1|2|3", help="Values in a tuple.  [default: 2]")
@click.option("--keep", metavar="OLD.csv", help="Begin the suite with these rows, if still valid.")
@click.option("--candidates", type=int, metavar="N", help="Samples for --cover to draw first.")
@click.option("--json", "json_path", metavar="PATH", help="Write a record, with the models.")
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
@shared.rule_option
def command(
    file: str,
    out: str | None,
    json_path: str | None,
    no_model: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Print distinct models, each on one v line. They are varied, but not uniform.

    Exits with 10 if there is any, 20 if the formula is unsatisfiable, 0 if unknown and 1 on an
    error.
    """
    interrupted = Interruption()
    from flocksat.api.sampling import Sampling
    from flocksat.cli.sample_view import SampleView
    from flocksat.portfolio.jobs.workers import WorkerPool

    require_one_standard_input(*(inputs := (file, options["portfolio"], options["keep"])))
    if options["models"] is None and not options["cover"]:
        options["models"] = _USUAL_MODELS
    with interrupted.while_reading(options["portfolio"]):
        sampling, world = Sampling(**options), shared.current_world()
    if world.rank:
        WorkerPool(world, sampling.slots(world, interrupted)).serve(interrupted)
    require_writable((out, kinds.MODELS), (json_path, kinds.SAMPLE_RECORD), inputs=inputs)
    is_table_alone = is_standard_output(out)
    console = Console(quiet or is_table_alone, verbose, is_mute=is_table_alone)
    console.comment(f"FlockSAT {__version__}")

    def must_stop() -> bool:
        view.show()
        return interrupted()

    with contextlib.ExitStack() as stack:
        table = stack.enter_context(contextlib.closing(GrowingFile(out))) if out else None
        view = SampleView(
            sampling, console, not (no_model or is_table_alone), table, bool(json_path)
        )
        stack.callback(console.end_progress)
        models = sampling.models(file, world, BEGAN, must_stop, console.say)
        for values in stack.enter_context(contextlib.closing(models)):
            view.add(values)
        view.finish()
    tell_of_cache_trouble(console.comment)
    status = "SAT" if sampling.count else "UNSAT" if sampling.is_refuted else "UNKNOWN"
    if json_path:
        write_json(json_path, view.record(file, status, time.monotonic() - BEGAN))
    return _conclude(sampling, console, status)


def _conclude(sampling: "Sampling", console: Console, status: str) -> int:
    from flocksat.cli.sample_view import coverage_text
    from flocksat.portfolio.samples.sampler import NO_MORE

    if sampler := sampling.sampler:
        console.say("detail", f"{sampler.draws} were drawn, the last by {sampler.source}")
    console.comment(f"{sampling.count} models in {time.monotonic() - BEGAN:.3f} s")
    if coverage := sampling.coverage:
        is_short = coverage.covered < coverage.possible
        why = f" ({sampling.shortfall or 'more rows are needed than --models allows'})"
        console.say("warning" if is_short else "info", coverage_text(coverage) + why * is_short)
    elif sampling.shortfall and not sampling.is_refuted:
        hint = "; --complete can tell if there are more" * (not sampling.settings.complete)
        why = sampling.shortfall + hint * (sampling.shortfall != NO_MORE)
        asked = f" of {sampling.wanted}" * bool(sampling.wanted)
        console.say("warning", f"only {sampling.count}{asked} models: {why}")
    words, code = ANSWERS[status]
    if not sampling.count:
        console.answer(words)
    return code
