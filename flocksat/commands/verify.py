"""`flocksat verify`."""

import os
from typing import TYPE_CHECKING

import click

from portfolio.errors import InputError, SettingsError
from portfolio.text import write_line

if TYPE_CHECKING:
    from portfolio.cnf.formula import Formula

_LITERALS_SHOWN = 12


@click.command("verify")
@click.argument("file")
@click.argument("solution")
@click.option("--maxsat", is_flag=True, help="Take FILE as MaxSAT.  [default: if it is WCNF]")
def command(file: str, solution: str, maxsat: bool) -> None:
    """Check that SOLUTION satisfies FILE.

    SOLUTION is any solver's output, a --json record or bare literals; - is standard input.
    Exits with 0 if every clause has a true literal, else 1. For MaxSAT that holds for the hard
    clauses, and the cost is printed, which must be the one that SOLUTION states.
    """
    from flocksat.console import Console
    from portfolio.cnf.check import false_clauses
    from portfolio.cnf.soft import cost_of, hard_part
    from portfolio.cnf.solution import read_solution, read_weighted_solution
    from portfolio.cnf.source import display_name

    if file == solution == "-":
        raise SettingsError("only one of FILE and SOLUTION can be standard input")
    whole, console, name = _read(file, maxsat), Console(), display_name(solution)
    for warning in whole.warnings:
        console.say("warning", warning)
    formula, kind = hard_part(whole), "hard " * bool(whole.others)
    if whole.others:
        model, stated = read_weighted_solution(solution, formula.num_vars)
    else:
        model, stated = read_solution(solution, formula.num_vars), None
    false = false_clauses(formula, model)
    if len(false):
        literals = formula.literals[formula.starts[false[0]] : formula.starts[false[0] + 1]]
        shown = " ".join(map(str, literals[:_LITERALS_SHOWN]))
        shown += " ..." * (len(literals) > _LITERALS_SHOWN)
        raise InputError(
            f"not a model of {formula.name}: {len(false)} of {formula.num_clauses} {kind}clauses "
            f"have no true literal, first {kind}clause {false[0] + 1} ({shown})",
            name,
        )
    cost = cost_of(whole, model)
    if stated not in (None, cost):
        raise InputError(f"it states the cost {stated}, but its model costs {cost}", name)
    if unset := formula.num_vars - len(set(model.tolist())):
        fate = "they satisfy no soft clause" if whole.others else "any will do"
        console.comment(f"{unset} variables have no value; {fate}")
    console.comment(f"all {formula.num_clauses} {kind}clauses are satisfied")
    if whole.others:
        console.comment("that the cost is the lowest is not checked")
        write_line(f"o {cost}")
    write_line("s VERIFIED")


def _read(file: str, maxsat: bool) -> "Formula":
    from portfolio.cnf.dimacs import read_dimacs
    from portfolio.cnf.other_formats import WCNF
    from portfolio.cnf.wcnf import WcnfReader

    try:
        if not maxsat:
            return read_dimacs(file)
    except InputError as error:
        if not (str(error).endswith(WCNF) and os.path.isfile(file)):  # a pipe is read only once
            raise
    return read_dimacs(file, reader_class=WcnfReader)
