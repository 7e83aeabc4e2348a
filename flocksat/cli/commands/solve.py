"""`flocksat solve`."""

import contextlib
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.commands.shared import (
    complete_option,
    json_option,
    search_options,
    trace_option,
    verbosity_options,
)
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.cli.second_argument import UNDECIDED, result_text, seed_and_result_path
from flocksat.output import kinds as outputs
from flocksat.output.console import ANSWERS, COMPILING_ADVICE, Console, Interruption
from flocksat.output.files import (
    is_same_file,
    require_apart,
    require_one_standard_input,
    require_writable,
    write_file,
    write_json,
)
from flocksat.output.messages import describe
from flocksat.output.resources import usage_text
from flocksat.portfolio.errors import SettingsError

if TYPE_CHECKING:
    from flocksat.portfolio.search.result import Result


@click.command("solve", cls=ForgivingCommand)
@click.argument("file", default="-")
@click.argument("rest", nargs=-1, metavar="[SEED | RESULT]")
@search_options
@complete_option
@click.option("--initial", metavar="FILE", help="Start walkers from this assignment.")
@click.option("--best", metavar="FILE", help="Write the best assignment, model or not.")
@json_option
@trace_option
@click.option("-n", "--no-model", is_flag=True, help="Print no v lines.")
@verbosity_options
def command(
    file: str,
    rest: tuple[str, ...],
    json_path: str | None,
    trace: str | None,
    best: str | None,
    no_model: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Search for a model of a DIMACS file, or of standard input.

    A number after FILE is the seed. Any other word names a file for the result, in MiniSat's form.
    Exits with 10 if satisfiable, 20 if unsatisfiable, 0 if unknown and 1 on an error.
    """
    interrupted = Interruption()
    from flocksat.api.options import make_settings
    from flocksat.cli.following import run_search, serve_rank_0, write_trace
    from flocksat.portfolio.formats.write import model_text

    seed, result_path = seed_and_result_path(rest)
    if seed is not None:
        source = click.get_current_context().get_parameter_source("seed")
        if source is click.core.ParameterSource.COMMANDLINE and seed != options["seed"]:
            raise SettingsError(f"there are two seeds, {seed} and --seed {options['seed']}")
        options["seed"] = seed
    portfolio, initial = options["portfolio"], options["initial"]
    require_one_standard_input(file, portfolio, initial)
    with interrupted.while_reading(portfolio):
        settings = make_settings(traced=bool(trace), **options)
    if serve_rank_0(settings, interrupted):
        return 0
    require_apart([json_path, trace, result_path], [initial])  # --best may carry an assignment on
    require_writable(
        (json_path, outputs.RECORD),
        (trace, outputs.TRACE),
        (best, outputs.START if is_same_file(best, initial) else outputs.ASSIGNMENT),
        (result_path, outputs.RESULT),
        inputs=[file, portfolio],
    )
    console = Console(quiet, verbose, settings.time)
    search = run_search(file, settings, console, interrupted)
    try:
        result = search.result(bool(json_path or result_path or best or not no_model))
    except Exception as error:
        if result_path and search.formula:  # or an earlier answer would pass for this run's
            write_file(result_path, [UNDECIDED])
        if json_path:
            write_json(json_path, search.failure(describe(error)).to_record())
        raise
    # Each output is attempted even if another fails, so that the answer is never lost.
    with contextlib.ExitStack() as afterwards:
        afterwards.callback(write_trace, trace, search, settings)
        if json_path:
            afterwards.callback(write_json, json_path, result.to_record())
        if result_path:
            afterwards.callback(write_file, result_path, result_text(result))
        if best and result.best is not None:
            afterwards.callback(write_file, best, model_text(result.best))
        elif best:
            console.say("warning", f"there is no best assignment, so {best} is not written")
        _print_answer(result, console, no_model)
    return ANSWERS[result.status][1]


def _print_answer(result: "Result", console: Console, no_model: bool) -> None:
    from flocksat.cli.following import comment_on_speed
    from flocksat.portfolio.formats.write import model_text

    comment_on_speed(result, console)
    if (winner := result.winner) and winner.backend == "cdcl":
        console.comment(f"winner: {winner.walker}")
    elif winner:
        where = winner.backend + f" of rank {winner.rank}" * bool(winner.rank)
        console.comment(f"winner: {winner.flips} flips on {where}; replay it with")
        console.comment(f"  --walker {winner.walker} --seed {winner.seed} --walkers 1")
    if result.status == "UNKNOWN" and result.best_unsat is not None:
        console.comment(f"fewest false clauses: {result.best_unsat}")
    if result.reason:
        console.comment(result.reason)
    if result.compiling:
        console.comment(COMPILING_ADVICE)
    elif result.status == "UNKNOWN" and not result.settings["complete"]:
        console.comment("local search cannot prove UNSAT; --complete adds a solver that can")
    console.comment(f"{result.seconds:.3f} s in all")
    console.comment(usage_text(with_children=result.settings["complete"]))
    console.answer(ANSWERS[result.status][0])
    if result.model is not None and not no_model:
        write_file("-", model_text(result.model))
        console.keep_in_sight(f"SATISFIABLE in {result.seconds:.3f} s", len(result.model))
