"""`flocksat solve`."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.commands.shared import flags_for, output_options, rule_option, search_options
from flocksat.cli.foreign_flags import ForgivingCommand
from flocksat.output import kinds
from flocksat.output.console import ANSWERS, Interruption
from flocksat.output.files import has_content, is_same_file, require_apart, write_file
from flocksat.output.search_view import Measure
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formats.names import is_named_formula

if TYPE_CHECKING:
    from flocksat.portfolio.search.result import Result

UNDECIDED = b"INDET\n"
# Few calls need this, so it is not compiled at the start.
_PROOF_NAME = (
    r"(?i)(\.([dlf]rat|[il]{0,2}drup|rup|dpr|lpr|pbp|veripb|prf|proof)|(^|/)proof(\.\w+)?)$"
)
_FOR_SEVERAL = "`flocksat batch` solves several files"


@click.command("solve", cls=ForgivingCommand)
@click.argument("file", default="-")
@click.argument("rest", nargs=-1, metavar="[SEED | RESULT]")
@search_options
@flags_for("complete", "initial")
@click.option("--best", metavar="FILE", help="Write the best assignment, model or not.")
@output_options
@rule_option
def command(
    file: str, rest: tuple[str, ...], best: str | None, no_model: bool, **options: Any
) -> int:
    """Search for a model of a DIMACS or OPB file, or of standard input.

    A number after FILE is the seed. Any other word names a file for the result, in MiniSat's form.
    Exits with 10 if satisfiable, 20 if unsatisfiable, 0 if unknown and 1 on an error.
    """
    interrupted = Interruption()
    from flocksat.cli.following import CommandSearch
    from flocksat.portfolio.formats.write import model_text, named_model_text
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
            is_opb = running.search.formula and running.search.formula.is_opb
            write_file(
                "-", [named_model_text(result.model)] if is_opb else model_text(result.model)
            )
            console.keep_in_sight(f"SATISFIABLE in {result.seconds:.3f} s", len(result.model))
    return ANSWERS[result.status][1]


def seed_and_result_path(words: Sequence[str]) -> tuple[int | None, str | None]:
    """`flocksat *.cnf` must not write over the second formula, nor over anything but a result."""
    if len(words) > 1:
        raise SettingsError(
            f"FILE may be followed only by a seed or a result's path; {_FOR_SEVERAL}"
        )
    if not words:
        return None, None
    if re.fullmatch("[0-9]{1,30}", path := words[0]):
        return int(path), None
    if is_named_formula(path):
        cause = "it is named like a formula, so the result will not be written there"
        raise SettingsError(f"{path}: {cause}; {_FOR_SEVERAL}")
    if re.search(_PROOF_NAME, path):
        cause = "it is named like a proof, and FlockSAT writes none"
        raise SettingsError(f"{path}: {cause}; a second file gets the result, as from MiniSat")
    if has_content(path) and not kinds.RESULT.may_replace(path):
        cause = "it holds something other than a result, so it will not be replaced"
        raise SettingsError(f"{path}: {cause}; {_FOR_SEVERAL}")
    return None, path


def result_text(result: "Result") -> Iterator[bytes]:
    from flocksat.portfolio.formats.write import literals_line

    if result.model is None:
        yield b"UNSAT\n" if result.status == "UNSAT" else UNDECIDED
    else:
        yield b"SAT\n"
        yield from literals_line(result.model)
