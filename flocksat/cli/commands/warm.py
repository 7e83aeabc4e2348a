"""`flocksat warm`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from flocksat.cli.commands.shared import (
    gather_instances,
    goal_class,
    is_maxsat,
    maxsat_option,
    portfolio_options,
)
from flocksat.output.console import warn
from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.formula.formula import Formula


@click.command("warm")
@click.argument("paths", nargs=-1, metavar="[PATH]...")
@click.option("--sample", is_flag=True, help="Those of `flocksat sample`, and not of a search.")
@maxsat_option
@portfolio_options
def command(paths: Sequence[str], sample: bool, maxsat: bool, **options: Any) -> None:
    """Compile into the cache the kernels for these files, or for the common kinds of formula.

    A PATH is a file, a folder, or @LIST. Run it on the kind of processor and GPU that will do the
    solving.
    """
    from flocksat.api.options import make_settings
    from flocksat.cpu.native import cache
    from flocksat.portfolio.questions.maxsat_typical import typical_weighted_formulas
    from flocksat.portfolio.questions.typical_formulas import typical_formulas
    from flocksat.portfolio.samples.goal import SampleGoal
    from flocksat.portfolio.search.members.gpu_choice import usable_devices
    from flocksat.portfolio.search.warming import warm

    if sample and maxsat:
        raise SettingsError("give --sample or --maxsat, and the other in a second call")
    maxsat = not sample and is_maxsat(maxsat, paths, options["walker"])
    settings = make_settings(SampleGoal if sample else goal_class(maxsat), **options)
    errors: list[InputError] = []
    devices = usable_devices(settings, warn)
    typical = typical_weighted_formulas if maxsat else typical_formulas
    for formula in _formulas(paths, maxsat, errors) if paths else typical():
        count = warm(formula, settings, devices, warn, for_any_size=not paths)
        write_line(f"{formula.name}: {count} kernels are ready")
    write_line(f"the cache is {cache.folder()}")
    for error in errors[1:]:
        warn("warning", str(error))
    if errors:
        raise errors[0]


def _formulas(paths: Sequence[str], maxsat: bool, errors: list[InputError]) -> Iterator["Formula"]:
    """A bad file stops no other."""
    from flocksat.portfolio.formats.dimacs import read_dimacs

    names = gather_instances([path for path in paths if path != "-"], maxsat).names
    reader = goal_class(maxsat).problem_class.reader
    for name in ["-"] * ("-" in paths) + names:
        try:
            # No answer is given here, so a file that seems to be cut off does no harm.
            yield read_dimacs(name, reader_class=reader, relaxed=True)
        except InputError as error:
            errors.append(error)
