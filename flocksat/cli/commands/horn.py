"""`flocksat horn`."""

from typing import Any

import click

from flocksat.cli.commands.shared import output_options, search_options
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output import kinds
from flocksat.output.console import COMPILING_ADVICE, Interruption
from flocksat.output.files import is_standard_output, write_file
from flocksat.output.search_view import Measure
from flocksat.portfolio.text import write_line


@click.command("horn", cls=ForgivingCommand)
@click.argument("file", default="-")
@search_options
@click.option("--output", metavar="RENAMED.cnf", help="Write the renamed formula.")
@output_options
def command(file: str, output: str | None, no_model: bool, **options: Any) -> None:
    """Find the renaming of variables that leaves the fewest non-Horn clauses.

    Prints their number on an o line, and on v lines every variable, with a minus if renamed.
    Without --time or --max-flips it searches for 3 seconds. See `flocksat walkers --horn`.
    """
    interrupted = Interruption()
    from flocksat.api.horn_result import horn_result
    from flocksat.cli.following import CommandSearch
    from flocksat.portfolio.errors import InputError
    from flocksat.portfolio.formats.write import formula_text, model_text
    from flocksat.portfolio.questions.horn import HornQuestion

    running = CommandSearch(HornQuestion, file, interrupted, options)
    if running.serves_rank_0():
        return
    running.run(Measure("non-Horn"), (output, kinds.RENAMED), record=kinds.HORN_RECORD)
    searched, formula, console = running.search.result(), running.search.formula, running.console
    if formula is None:
        raise InputError(f"{searched.reason} before the file was read", searched.instance)
    result = horn_result(formula, searched)
    running.comment_on_speed(searched)
    console.comment(f"{result.reason}")
    if searched.compiling:
        console.comment(COMPILING_ADVICE)
    console.comment(f"non-Horn clauses: {result.non_horn_before} before, {result.non_horn} after")
    console.comment(f"{len(result.renamed)} of {formula.num_vars} variables are renamed")
    with running.writing(result) as afterwards:
        if output:
            comment = f"renamed by FlockSAT to {result.non_horn} non-Horn clauses"
            afterwards.callback(write_file, output, formula_text(result.apply(formula), comment))
        if is_standard_output(output):  # whoever reads the formula there takes nothing else
            return
        write_line(f"o {result.non_horn}")
        if not no_model:
            renamed = set(result.renamed)
            signs = [-v if v in renamed else v for v in range(1, formula.num_vars + 1)]
            write_file("-", model_text(signs))
            console.keep_in_sight(f"{result.non_horn} non-Horn clauses are left", len(signs))
