"""`flocksat solve`."""

import contextlib
from typing import TYPE_CHECKING, Any

import click

from flocksat.commands.shared import (
    complete_option,
    json_option,
    search_options,
    trace_option,
    verbosity_options,
)
from flocksat.console import Console, Interruption
from flocksat.files import (
    require_apart,
    require_one_standard_input,
    require_writable,
    write_file,
    write_json,
)
from flocksat.messages import describe

if TYPE_CHECKING:
    from portfolio.race.result import Result

_ANSWERS = {"SAT": ("SATISFIABLE", 10), "UNSAT": ("UNSATISFIABLE", 20), "UNKNOWN": ("UNKNOWN", 0)}


@click.command("solve")
@click.argument("file", default="-")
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
    json_path: str | None,
    trace: str | None,
    best: str | None,
    no_model: bool,
    quiet: bool,
    verbose: bool,
    **options: Any,
) -> int:
    """Search for a model of a DIMACS file, or of standard input.

    Exits with 10 if satisfiable, 20 if unsatisfiable, 0 if unknown and 1 on an error.
    """
    interrupted = Interruption()
    from flocksat.following import run_search, serve_rank_0, write_trace
    from flocksat.options import make_settings
    from portfolio.cnf.write import model_text

    portfolio, initial = options["portfolio"], options["initial"]
    require_one_standard_input(file, portfolio, initial)
    settings = make_settings(traced=bool(trace), **options)
    if serve_rank_0(settings, interrupted):
        return 0
    require_writable(json_path, trace, best, inputs=[file, portfolio])
    require_apart([json_path, trace], [initial])  # --best may carry an assignment on
    console = Console(quiet, verbose)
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
        if best and result.best is not None:
            afterwards.callback(write_file, best, model_text(result.best))
        _print_answer(result, console, no_model)
    return _ANSWERS[result.status][1]


def _print_answer(result: "Result", console: Console, no_model: bool) -> None:
    from flocksat.following import comment_on_speed
    from portfolio.cnf.write import model_text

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
    if result.status == "UNKNOWN" and not result.settings["complete"]:
        console.comment("local search cannot prove UNSAT; --complete adds a solver that can")
    console.comment(f"{result.seconds:.3f} s in all")
    print(f"s {_ANSWERS[result.status][0]}", flush=True)
    if result.model is not None and not no_model:
        write_file("-", model_text(result.model))
