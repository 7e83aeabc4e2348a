"""`flocksat verify`."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from flocksat.cli.commands.shared import flags_for
from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.formula.formula import Formula

_LITERALS_SHOWN = 12


@click.command("verify")
@click.argument("file")
@click.argument("solution")
@click.option("--maxsat", is_flag=True, help="Take FILE as MaxSAT.  [default: if it is WCNF]")
@click.option("--cover", is_flag=True, help="Also list the possible tuples that a suite lacks.")
@click.option("--strength", type=int, metavar="1|2|3", help="Values in a tuple.  [default: 2]")
@click.option("--sampling-set", metavar="1-20,NAME|all", help="The variables of those tuples.")
@flags_for("relaxed", "change_cost", initial="The start that changes were priced against.")
def command(
    file: str,
    solution: str,
    maxsat: bool,
    relaxed: bool,
    initial: str | None,
    change_cost: str | None,
    cover: bool,
    strength: int | None,
    sampling_set: str | None,
) -> None:
    """Check that SOLUTION satisfies FILE.

    SOLUTION is any solver's output, a --json record or bare literals; - is standard input.
    Exits with 0 if every clause and constraint holds, else 1. For MaxSAT those are the hard
    clauses, and the cost is printed, which must be the one that SOLUTION states.

    SOLUTION may also hold many models, as lines or as a CSV table. Each is checked.
    """
    from flocksat.cli.suite_check import check_suite, read_once
    from flocksat.output.console import Console
    from flocksat.portfolio.formats.solution import read_answer
    from flocksat.portfolio.formats.source import display_name
    from flocksat.portfolio.formula.check import false_rows
    from flocksat.portfolio.formula.packed import CLAUSE, SOFT
    from flocksat.portfolio.formula.soft import cost_of, hard_part, variable_that_the_cost_awaits
    from flocksat.portfolio.samples.notes import Notes

    if file == solution == "-":
        raise SettingsError("only one of FILE and SOLUTION can be standard input")
    if not cover and (strength, sampling_set) != (None, None):
        raise SettingsError("--strength and --sampling-set need --cover")
    notes = Notes(display_name(file))
    whole = _read(file, maxsat, relaxed, notes.feed)
    console = Console()
    name = display_name(solution)
    for warning in whole.warnings:
        console.say("warning", warning)
    if initial or change_cost:
        whole = _priced(whole, initial, change_cost)
    is_weighted = SOFT in whole.others
    formula, hard = hard_part(whole) if is_weighted else whole, "hard " * is_weighted
    text, is_a_suite = read_once(solution, formula.num_vars, cover)
    if is_a_suite:
        check_suite(
            formula,
            notes,
            text,
            sampling_set,
            (2 if strength is None else strength) if cover else None,
        )
        return
    model, stated = read_answer(text, formula.num_vars, is_weighted)
    for kind, false in false_rows(formula, model).items():
        if len(false):
            rows = formula if kind == CLAUSE else formula.others[kind]
            literals = rows.literals[rows.starts[false[0]] : rows.starts[false[0] + 1]]
            shown = " ".join(map(str, literals[:_LITERALS_SHOWN]))
            shown += " ..." * (len(literals) > _LITERALS_SHOWN)
            what = f"{hard}clause" if kind == CLAUSE else f"{kind} constraint"
            fault = "have no true literal" if kind == CLAUSE else "do not hold"
            raise InputError(
                f"not a model of {formula.name}: {len(false)} of {len(rows.starts) - 1} {what}s "
                f"{fault}, first {what} {false[0] + 1} ({shown})",
                name,
            )
    if is_weighted and (var := variable_that_the_cost_awaits(whole, model)):
        raise InputError(f"variable {var} has no value, and the cost depends on it", name)
    objective, weight = whole.objective, cost_of(whole, model) if is_weighted else 0
    if not objective.allows(weight):
        raise InputError(f"its cost {objective.shown(weight)} is not below the file's limit", name)
    cost = objective.shown(weight)
    # Other solvers state an objective that is maximised as it is.
    if stated not in (None, cost, -cost if objective.is_maximised else cost):
        raise InputError(f"it states the cost {stated}, but its model costs {cost}", name)
    if unset := formula.num_vars - len(set(model.tolist())):
        console.comment(f"{unset} variables have no value; any will do")
    also = " and constraints" * bool(formula.others)
    console.comment(f"all {formula.num_rows} {hard}clauses{also} are satisfied")
    if is_weighted:
        console.comment("that the cost is the lowest is not checked")
        write_line(f"o {cost}")
    write_line("s VERIFIED")


def _read(file: str, maxsat: bool, relaxed: bool, watch: Callable[[bytes], None]) -> "Formula":
    from flocksat.portfolio.formats.dimacs import Reader
    from flocksat.portfolio.formats.other_formats import WCNF
    from flocksat.portfolio.formats.reading import read_formula
    from flocksat.portfolio.formats.wcnf import WcnfReader

    class KeepingCosts(Reader):
        takes_costs = True

    try:
        if not maxsat:
            return read_formula(file, watch=watch, reader_class=KeepingCosts, relaxed=relaxed)
    except InputError as error:
        if not (str(error).endswith(WCNF) and os.path.isfile(file)):  # a pipe is read only once
            raise
    return read_formula(file, reader_class=WcnfReader, relaxed=relaxed)


def _priced(formula: "Formula", initial: str | None, change_cost: str | None) -> "Formula":
    from flocksat.portfolio.questions.start import priced, start_signs
    from flocksat.portfolio.search.options import checked

    if not (initial and change_cost):
        raise SettingsError("give both --initial and --change-cost, or neither")
    signs = start_signs(initial, formula.num_vars, is_weighted=True)
    return priced(formula, signs, checked("change_cost", change_cost))
