"""`flocksat solve`."""

from typing import Any

import click

from flocksat.cli.commands.shared import flags_for, output_options, search_options
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.cli.second_argument import UNDECIDED, result_text, seed_and_result_path
from flocksat.output import kinds
from flocksat.output.console import ANSWERS, Interruption
from flocksat.output.files import is_same_file, require_apart, write_file
from flocksat.output.search_view import Measure
from flocksat.portfolio.errors import SettingsError


@click.command("solve", cls=ForgivingCommand)
@click.argument("file", default="-")
@click.argument("rest", nargs=-1, metavar="[SEED | RESULT]")
@search_options
@flags_for("complete", "initial")
@click.option("--best", metavar="FILE", help="Write the best assignment, model or not.")
@output_options
def command(
    file: str, rest: tuple[str, ...], best: str | None, no_model: bool, **options: Any
) -> int:
    """Search for a model of a DIMACS file, or of standard input.

    A number after FILE is the seed. Any other word names a file for the result, in MiniSat's form.
    Exits with 10 if satisfiable, 20 if unsatisfiable, 0 if unknown and 1 on an error.
    """
    interrupted = Interruption()
    from flocksat.cli.following import CommandSearch
    from flocksat.portfolio.formats.write import model_text
    from flocksat.portfolio.questions.sat import SatQuestion

    seed, result_path = seed_and_result_path(rest)
    if seed is not None:
        source = click.get_current_context().get_parameter_source("seed")
        if source is click.core.ParameterSource.COMMANDLINE and seed != options["seed"]:
            raise SettingsError(f"there are two seeds, {seed} and --seed {options['seed']}")
        options["seed"] = seed
    running, initial = CommandSearch(SatQuestion, file, interrupted, options), options["initial"]
    if running.serves_rank_0():
        return 0
    # Only --best may replace the start, and so carry an assignment on.
    require_apart([running.json_path, running.trace, result_path], [initial])
    kind_of_best = kinds.START if is_same_file(best, initial) else kinds.ASSIGNMENT
    running.run(Measure(), (best, kind_of_best), (result_path, kinds.RESULT))
    console = running.console
    try:
        result = running.result(bool(result_path or best or not no_model))
    except Exception:
        if result_path and running.search.formula:  # or an earlier answer would pass for this one
            write_file(result_path, [UNDECIDED])
        raise
    with running.writing(result) as afterwards:
        if result_path:
            afterwards.callback(write_file, result_path, result_text(result))
        if best and result.best is not None:
            afterwards.callback(write_file, best, model_text(result.best))
        elif best:
            console.say("warning", f"there is no best assignment, so {best} is not written")
        running.comment_on_speed(result)
        if (winner := result.winner) and winner.backend == "cdcl":
            console.comment(f"winner: {winner.walker}")
        elif winner:
            where = winner.backend + f" of rank {winner.rank}" * bool(winner.rank)
            console.comment(f"winner: {winner.flips} flips on {where}; replay it with")
            console.comment(f"  --walker {winner.walker} --seed {winner.seed} --walkers 1")
        running.comment_on_ending(result, "cannot prove UNSAT")
        console.answer(ANSWERS[result.status][0])
        if result.model is not None and not no_model:
            write_file("-", model_text(result.model))
            console.keep_in_sight(f"SATISFIABLE in {result.seconds:.3f} s", len(result.model))
    return ANSWERS[result.status][1]
