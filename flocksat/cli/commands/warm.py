"""`flocksat warm`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.commands import shared
from flocksat.output.console import warn
from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.formula.formula import Formula
    from flocksat.portfolio.questions.question import Question


@click.command("warm")
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@click.option("--sample", is_flag=True, help="Those of `flocksat sample`, and not of a search.")
@shared.maxsat_option
@shared.flags_for("walker", "portfolio")
@shared.rule_option
def command(paths: Sequence[str], sample: bool, maxsat: bool, **options: Any) -> None:
    """Compile into the cache the kernels for these files, or for the common kinds of formula.

    A PATH is a file, a folder, or @LIST. Run it on the kind of processor and GPU that will do the
    solving.
    """
    from flocksat.api.options import make_settings, question_for
    from flocksat.cpu.native import cache
    from flocksat.cpu.native.loader import request
    from flocksat.portfolio.questions.typical_formulas import (
        typical_formulas,
        typical_weighted_formulas,
    )
    from flocksat.portfolio.samples.question import SampleQuestion
    from flocksat.portfolio.samples.suite import KERNELS
    from flocksat.portfolio.search.members.gpu_choice import usable_devices
    from flocksat.portfolio.search.uses import Race, Series
    from flocksat.portfolio.search.warming import warm

    if sample and maxsat:
        raise SettingsError("give --sample or --maxsat, and the other in a second call")
    question = SampleQuestion if sample else question_for(maxsat, paths, options["walker"])
    settings = make_settings(question, use=Series if sample else Race, **options)
    errors: list[InputError] = []
    for kernel in KERNELS if sample else ():
        request(kernel)
    devices = usable_devices(settings, warn)
    typical = typical_weighted_formulas if question.optimises else typical_formulas
    for formula in _formulas(paths, question, errors) if paths else typical():
        count = warm(formula, settings, devices, warn, for_any_size=not paths)
        write_line(f"{formula.name}: {count} kernels are ready")
    write_line(f"the cache is {cache.folder()}")
    for error in errors[1:]:
        warn("warning", str(error))
    if errors:
        raise errors[0]


def _formulas(
    paths: Sequence[str], question: "type[Question]", errors: list[InputError]
) -> Iterator["Formula"]:
    """A bad file stops no other."""
    from flocksat.portfolio.formats.reading import read_formula

    names = shared.gather_instances(
        [path for path in paths if path != "-"], question.optimises
    ).names
    for name in ["-"] * ("-" in paths) + names:
        try:
            # No answer is given here, so a file that seems to be cut off does no harm.
            yield read_formula(name, reader_class=question.reader, relaxed=True)
        except InputError as error:
            errors.append(error)
