"""`flocksat maxsat`."""

from typing import Any

import click

from flocksat.cli.commands.shared import flags_for, output_options, search_options
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output.console import Interruption
from flocksat.output.files import write_file


@click.command("maxsat", cls=ForgivingCommand)
@click.argument("file", default="-")
@search_options
@flags_for("target", complete="Race RC2 too, which can prove an optimum.")
@output_options
def command(file: str, no_model: bool, **options: Any) -> int:
    """Meet the hard clauses of a WCNF file, and leave the least weight of soft ones false.

    Prints an o line for each lower cost, until --time, Ctrl-C or SIGTERM ends it with the best
    model. Exits with 30 for a proved optimum, 10 for another model, 20 if the hard clauses have
    none, 0 if unknown and 1 on an error. See `flocksat walkers --maxsat`.
    """
    interrupted = Interruption()
    from flocksat.cli.following import CommandSearch
    from flocksat.cli.maxsat_view import ANSWERS, SoftCost, answer_text
    from flocksat.portfolio.questions.optimise import MaxSatQuestion

    running = CommandSearch(MaxSatQuestion, file, interrupted, options)
    if running.serves_rank_0():
        return 0
    running.run(SoftCost())
    result, console = running.result(), running.console
    with running.writing(result):
        running.comment_on_speed(result)
        if (winner := result.winner) and result.walkers == 1 and not running.settings.complete:
            console.comment("replay it with")
            replay = f"--seed {winner.seed} --walkers 1 --max-flips {winner.flips}"
            console.comment(f"  --walker {winner.walker} {replay}")
        elif winner:
            console.comment(f"found by {winner.walker}")
        running.comment_on_ending(result, "proves no optimum", "warm --maxsat")
        write_file("-", [answer_text(result, console.announced, not no_model)])
        if result.model and not no_model:
            console.keep_in_sight(f"the cost is {result.cost}", len(result.model) // 8)
    return ANSWERS[result.status][1]
