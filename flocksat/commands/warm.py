"""`flocksat warm`."""

from collections.abc import Sequence
from typing import Any

import click

from flocksat.commands.shared import portfolio_options
from flocksat.console import warn


@click.command("warm")
@click.argument("files", nargs=-1)
@portfolio_options
def command(files: Sequence[str], **options: Any) -> None:
    """Compile into the cache the kernels for FILES, or for the common kinds of formula.

    Run it on the kind of processor and GPU that will do the solving.
    """
    from cpu.native import cache
    from flocksat.options import make_settings
    from portfolio.cnf.dimacs import read_dimacs
    from portfolio.race.backends.gpu_choice import usable_devices
    from portfolio.race.typical_formulas import typical_formulas
    from portfolio.race.warming import warm

    settings = make_settings(**options)
    devices = usable_devices(settings, warn)
    for formula in map(read_dimacs, files) if files else typical_formulas():
        count = warm(formula, settings, devices, warn, for_any_size=not files)
        print(f"{formula.name}: {count} kernels are ready", flush=True)
    print(f"the cache is {cache.folder()}")
