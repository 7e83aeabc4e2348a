"""`flocksat generate`."""

import click

from flocksat.files import require_writable, write_file

_k = click.option("--k", type=int, default=3, show_default=True, help="Literals in a clause.")
_vars = click.option("--vars", "num_vars", type=int, required=True, help="Variables.")
_ratio = click.option("--ratio", type=float, required=True, help="Clauses for each variable.")
_seed = click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
_output = click.option("-o", "--output", default="-", metavar="FILE", help="[default: stdout]")


@click.group("generate", no_args_is_help=False)
def command() -> None:
    """Write a seeded random formula."""


@command.command()
@_k
@_vars
@_ratio
@_seed
@_output
def ksat(k: int, num_vars: int, ratio: float, seed: int, output: str) -> None:
    """Uniform random k-SAT."""
    from portfolio.cnf.generate import uniform_ksat

    require_writable(output)
    write_file(output, uniform_ksat(k, num_vars, ratio, seed))
