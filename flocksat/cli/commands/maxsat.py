"""`flocksat maxsat`."""

from typing import Any

import click

from flocksat.cli.commands.shared import flags_for, output_options, rule_option, search_options
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output.console import Interruption
from flocksat.output.files import require_apart, write_file


@click.command("maxsat", cls=ForgivingCommand)
@click.argument("file", default="-")
@search_options
@flags_for(
    "target",
    "change_cost",
    initial="Start from this assignment, and end with none that is worse.",
    complete="Give the CDCL solver, which can prove an optimum, a core of its own; or leave it "
    "out.  [default: it takes turns with the default mix]",
)
@output_options
@rule_option
def command(file: str, no_model: bool, **options: Any) -> int:
    """Meet the hard rows of a WCNF, OPB or WBO file at the lowest cost.

    Prints an o line for each lower cost, until --time, Ctrl-C or SIGTERM ends it with the best
    model. Exits with 30 for a proved optimum, 10 for another model, 20 if the hard clauses have
    none, 0 if unknown and 1 on an error. See `flocksat walkers --maxsat`.
    """
    interrupted = Interruption()
    from flocksat.cli.following import CommandSearch
    from flocksat.cli.maxsat_view import SoftCost, answer_text
    from flocksat.portfolio.questions.optimise import MaxSatQuestion

    running = CommandSearch(MaxSatQuestion, file, interrupted, options)
    if running.serves_rank_0():
        return 0
    require_apart([running.json_path, running.trace], [options["initial"]])
    running.run(SoftCost(lambda: running.search.formula))
    result, console = running.result(), running.console
    with running.writing(result):
        running.comment_on_speed(result)
        has_walked_alone = result.walkers == 1 and not running.has_used_cdcl(result)
        if (winner := result.winner) and has_walked_alone:
            console.comment("replay it with")
            replay = f"--seed {winner.seed} --walkers 1 --max-flips {winner.flips}"
            console.comment(f"  --walker {winner.walker} {replay}")
        elif winner:
            console.comment(f"found by {winner.walker}")
        formula = running.search.formula
        if result.cost is not None and formula and formula.objective.is_maximised:
            console.comment(f"the objective is {-result.cost}; a cost is its negative")
        if result.lower_bound is not None and not result.is_decided:
            console.comment(f"lower bound {result.lower_bound}")
        running.comment_on_ending(result, "proves no optimum", "warm --maxsat")
        text, code = answer_text(result, formula, console.announced, not no_model)
        write_file("-", [text])
        if result.model and not no_model:
            console.keep_in_sight(f"the cost is {result.cost}", len(result.model) // 8)
    return code
