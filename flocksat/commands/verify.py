"""`flocksat verify`."""

import click

from portfolio.errors import InputError, SettingsError
from portfolio.text import write_line

_LITERALS_SHOWN = 12


@click.command("verify")
@click.argument("file")
@click.argument("solution")
def command(file: str, solution: str) -> None:
    """Check that SOLUTION satisfies FILE.

    SOLUTION is any solver's output, a --json record or bare literals; - is standard input.
    Exits with 0 if every clause has a true literal, else 1.
    """
    from flocksat.console import Console
    from portfolio.cnf.check import false_clauses
    from portfolio.cnf.dimacs import read_dimacs
    from portfolio.cnf.solution import read_solution
    from portfolio.cnf.source import display_name

    if file == solution == "-":
        raise SettingsError("only one of FILE and SOLUTION can be standard input")
    formula = read_dimacs(file)
    console = Console()
    for warning in formula.warnings:
        console.say("warning", warning)
    model = read_solution(solution, formula.num_vars)
    false = false_clauses(formula, model)
    if len(false):
        literals = formula.literals[formula.starts[false[0]] : formula.starts[false[0] + 1]]
        shown = " ".join(map(str, literals[:_LITERALS_SHOWN]))
        shown += " ..." * (len(literals) > _LITERALS_SHOWN)
        raise InputError(
            f"not a model of {formula.name}: {len(false)} of {formula.num_clauses} clauses have "
            f"no true literal, first clause {false[0] + 1} ({shown})",
            display_name(solution),
        )
    if unset := formula.num_vars - len(set(model.tolist())):
        console.comment(f"{unset} variables have no value; any will do")
    console.comment(f"all {formula.num_clauses} clauses are satisfied")
    write_line("s VERIFIED")
