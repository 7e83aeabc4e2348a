"""`flocksat horn`."""

import contextlib
from typing import Any

import click

from flocksat.cli.commands.shared import (
    json_option,
    search_options,
    trace_option,
    verbosity_options,
)
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output import kinds as outputs
from flocksat.output.console import COMPILING_ADVICE, Console, Interruption
from flocksat.output.files import (
    is_standard_output,
    require_one_standard_input,
    require_writable,
    write_file,
    write_json,
)
from flocksat.output.measures import Measure
from flocksat.portfolio.text import write_line


@click.command("horn", cls=ForgivingCommand)
@click.argument("file", default="-")
@search_options
@json_option
@trace_option
@click.option("--output", metavar="RENAMED.cnf", help="Write the renamed formula.")
@click.option("-n", "--no-model", is_flag=True, help="Print no v lines.")
@verbosity_options
def command(
    file: str,
    json_path: str | None,
    trace: str | None,
    output: str | None,
    no_model: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> None:
    """Find the renaming of variables that leaves the fewest non-Horn clauses.

    Prints their number on an o line, and on v lines every variable, with a minus if renamed.
    Without --time or --max-flips it searches for 3 seconds. See `flocksat walkers --horn`.
    """
    interrupted = Interruption()
    from flocksat.api.options import make_settings
    from flocksat.cli.following import comment_on_speed, run_search, serve_rank_0, write_trace
    from flocksat.portfolio.errors import InputError
    from flocksat.portfolio.formats.write import formula_text, model_text
    from flocksat.portfolio.questions.horn_goal import HornGoal

    require_one_standard_input(file, options["portfolio"])
    with interrupted.while_reading(options["portfolio"]):
        settings = make_settings(HornGoal, traced=bool(trace), **options)
    if serve_rank_0(settings, interrupted):
        return
    require_writable(
        (json_path, outputs.HORN_RECORD),
        (trace, outputs.TRACE),
        (output, outputs.RENAMED),
        inputs=[file, options["portfolio"]],
    )
    console = Console(quiet, verbose, settings.time, Measure("non-Horn"))
    search = run_search(file, settings, console, interrupted)
    searched, formula = search.result(), search.formula
    if formula is None:
        raise InputError(f"{searched.reason} before the file was read", searched.instance)
    result = HornGoal.conclusion(formula, searched)
    comment_on_speed(searched, console)
    console.comment(f"{result.reason}")
    if searched.compiling:
        console.comment(COMPILING_ADVICE)
    console.comment(f"non-Horn clauses: {result.non_horn_before} before, {result.non_horn} after")
    console.comment(f"{len(result.renamed)} of {formula.num_vars} variables are renamed")
    # Each output is attempted even if another fails, so that the answer is never lost.
    with contextlib.ExitStack() as afterwards:
        if output:
            comment = f"renamed by FlockSAT to {result.non_horn} non-Horn clauses"
            afterwards.callback(write_file, output, formula_text(result.apply(formula), comment))
        afterwards.callback(write_trace, trace, search, settings)
        if json_path:
            afterwards.callback(write_json, json_path, result.to_record())
        if is_standard_output(output):  # whoever reads the formula there takes nothing else
            return
        write_line(f"o {result.non_horn}")
        if not no_model:
            renamed = set(result.renamed)
            signs = [-v if v in renamed else v for v in range(1, formula.num_vars + 1)]
            write_file("-", model_text(signs))
            console.keep_in_sight(f"{result.non_horn} non-Horn clauses are left", len(signs))
