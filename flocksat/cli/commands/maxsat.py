"""`flocksat maxsat`."""

import contextlib
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.commands.shared import (
    json_option,
    search_options,
    target_option,
    trace_option,
    verbosity_options,
)
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output import kinds as outputs
from flocksat.output.console import COMPILING_ADVICE, Console, Interruption
from flocksat.output.files import (
    require_one_standard_input,
    require_writable,
    write_file,
    write_json,
)
from flocksat.output.messages import describe

if TYPE_CHECKING:
    from flocksat.portfolio.search.result import Result


@click.command("maxsat", cls=ForgivingCommand)
@click.argument("file", default="-")
@search_options
@click.option("--complete", is_flag=True, help="Race RC2 too, which can prove an optimum.")
@target_option
@json_option
@trace_option
@click.option("-n", "--no-model", is_flag=True, help="Print no v line.")
@verbosity_options
def command(
    file: str,
    json_path: str | None,
    trace: str | None,
    no_model: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Meet the hard clauses of a WCNF file, and leave the least weight of soft ones false.

    Prints an o line for each lower cost, until --time, Ctrl-C or SIGTERM ends it with the best
    model. Exits with 30 for a proved optimum, 10 for another model, 20 if the hard clauses have
    none, 0 if unknown and 1 on an error. See `flocksat walkers --maxsat`.
    """
    interrupted = Interruption()
    from flocksat.api.options import make_settings
    from flocksat.cli.following import run_search, serve_rank_0, write_trace
    from flocksat.cli.maxsat_view import ANSWERS, Cost, answer_text
    from flocksat.portfolio.questions.maxsat_goal import MaxSatGoal

    require_one_standard_input(file, options["portfolio"])
    with interrupted.while_reading(options["portfolio"]):
        settings = make_settings(MaxSatGoal, traced=bool(trace), **options)
    if serve_rank_0(settings, interrupted):
        return 0
    inputs = file, options["portfolio"]
    require_writable((json_path, outputs.RECORD), (trace, outputs.TRACE), inputs=inputs)
    console = Console(quiet, verbose, settings.time, Cost())
    search = run_search(file, settings, console, interrupted)
    try:
        result = search.result()
    except Exception as error:
        if json_path:
            write_json(json_path, search.failure(describe(error)).to_record())
        raise
    # Each output is attempted even if another fails, so that the answer is never lost.
    with contextlib.ExitStack() as afterwards:
        afterwards.callback(write_trace, trace, search, settings)
        if json_path:
            afterwards.callback(write_json, json_path, result.to_record())
        _comment(result, console)
        write_file("-", [answer_text(result, console.announced, not no_model)])
        if result.model and not no_model:
            console.keep_in_sight(f"the cost is {result.cost}", len(result.model) // 8)
    return ANSWERS[result.status][1]


def _comment(result: "Result", console: Console) -> None:
    from flocksat.cli.following import comment_on_speed
    from flocksat.output.resources import usage_text

    comment_on_speed(result, console)
    if (winner := result.winner) and result.walkers == 1 and not result.settings["complete"]:
        console.comment("replay it with")
        options = f"--seed {winner.seed} --walkers 1 --max-flips {winner.flips}"
        console.comment(f"  --walker {winner.walker} {options}")
    elif winner:
        console.comment(f"found by {winner.walker}")
    if result.status == "UNKNOWN" and result.best_unsat is not None:
        console.comment(f"fewest false hard clauses: {result.best_unsat}")
    if result.reason:
        console.comment(result.reason)
    if result.compiling:
        console.comment(COMPILING_ADVICE.replace("warm`", "warm --maxsat`"))
    elif not result.is_decided and not result.settings["complete"]:
        console.comment("local search proves no optimum; --complete adds a solver that can")
    console.comment(f"{result.seconds:.3f} s in all")
    console.comment(usage_text(with_children=result.settings["complete"]))
