"""`flocksat generate`."""

import click

from flocksat.output import kinds
from flocksat.output.files import require_writable, write_file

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
    from flocksat.portfolio.formats.generate import uniform_ksat

    require_writable((output, kinds.GENERATED))
    write_file(output, uniform_ksat(k, num_vars, ratio, seed))


@command.command()
@_k
@_vars
@_ratio
@_seed
@_output
@click.option("--solution", metavar="FILE", help="Write the planted model.")
def planted(
    k: int, num_vars: int, ratio: float, seed: int, output: str, solution: str | None
) -> None:
    """Random k-SAT that a hidden assignment satisfies."""
    from flocksat.portfolio.formats.generate import planted_model, uniform_ksat
    from flocksat.portfolio.formats.write import model_text

    require_writable((output, kinds.GENERATED), (solution, kinds.ASSIGNMENT))
    write_file(output, uniform_ksat(k, num_vars, ratio, seed, planted=True))
    if solution:
        write_file(solution, model_text(planted_model(num_vars, seed)))


@command.command()
@click.option("--k", default=5.0, show_default=True, help="Mean length of a clause.")
@_vars
@click.option("--ratio", default=2.65, show_default=True, help="Clauses for each variable.")
@click.option("--beta", default=0.75, show_default=True, help="Exponent of both power laws.")
@click.option("--shortest", default=3, show_default=True, help="Literals that every clause has.")
@_seed
@_output
def powerlaw(
    k: float, num_vars: int, ratio: float, beta: float, shortest: int, seed: int, output: str
) -> None:
    """The industrial-like double power-law model."""
    from flocksat.portfolio.formats.generate import double_power_law

    require_writable((output, kinds.GENERATED))
    write_file(output, double_power_law(k, num_vars, ratio, seed, beta, shortest))
