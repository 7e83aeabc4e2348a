#!/usr/bin/env python3
"""Time the default mix on one thread, with cardinality constraints as they are and in each of
PySAT's encodings: on a generated roster, and on FILES. Times are without start-up and encoding."""

import itertools
import statistics
from collections.abc import Sequence

import click
from pysat.card import CardEnc, EncType
from pysat.formula import CNFPlus

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formula.formula import Formula, from_clauses
from flocksat.portfolio.formula.packed import CARDINALITY
from flocksat.portfolio.formula.rows import from_constraints
from flocksat.portfolio.search.warming import warm

ENCODINGS = "seqcounter", "totalizer", "kmtotalizer", "cardnetwrk"
_NURSES, _DAYS, _DEMANDS = 20, 28, (6, 5, 3)


def roster() -> Formula:
    """Each shift has its exact staff. A nurse has one shift a day at most, and no earlier one the
    next day; 19 or 20 in all, 5 in any week and 6 nights at most."""
    rules, shifts = CNFPlus(), range(len(_DEMANDS))
    works = {
        key: var
        for var, key in enumerate(itertools.product(range(_NURSES), range(_DAYS), shifts), 1)
    }

    def between(least: int, literals: list[int], most: int) -> None:
        rules.append([literals, most], is_atmost=True)
        if least:
            rules.append([[-x for x in literals], len(literals) - least], is_atmost=True)

    for day, shift in itertools.product(range(_DAYS), shifts):
        between(_DEMANDS[shift], [works[n, day, shift] for n in range(_NURSES)], _DEMANDS[shift])
    for nurse in range(_NURSES):
        own = [works[nurse, day, shift] for day in range(_DAYS) for shift in shifts]
        between(19, own, 20)
        between(0, own[2::3], 6)
        for day, (early, late) in itertools.product(
            range(_DAYS), itertools.combinations(shifts, 2)
        ):
            rules.append([-works[nurse, day, early], -works[nurse, day, late]])
            if day:
                rules.append([-works[nurse, day - 1, late], -works[nurse, day, early]])
        for day in range(_DAYS - 6):
            between(0, own[3 * day : 3 * day + 21], 5)
    return from_constraints(rules)


def encoded(formula: Formula, name: str) -> Formula:
    starts, literals, bounds, _ = formula.others[CARDINALITY]
    clauses = list(Formula(formula.num_vars, formula.starts, formula.literals))
    top = formula.num_vars
    for own, bound in zip(Formula(top, starts, literals), bounds.tolist(), strict=True):
        added = CardEnc.atleast(own, bound, top, encoding=getattr(EncType, name))
        clauses += added.clauses
        top = max(top, added.nv)
    return from_clauses(clauses)


def median_seconds(formula: Formula, limit: float, rounds: int) -> str:
    warm(formula, make_settings(backend="cpu"))
    results = [
        flocksat.solve(formula, time=limit, seed=seed, threads=1, backend="cpu")
        for seed in range(1, rounds + 1)
    ]
    median = statistics.median(r.seconds if r.status == "SAT" else float("inf") for r in results)
    return f"{median:.2f}" if median < float("inf") else "-"


@click.command(help=__doc__)
@click.argument("files", nargs=-1)
@click.option("--time", "limit", default=3.0, show_default=True)
@click.option("--rounds", default=3, show_default=True)
def main(files: Sequence[str], limit: float, rounds: int) -> None:
    print(f"{'median seconds':<24}", *(f"{name:>12}" for name in ("native", *ENCODINGS)))
    for formula in itertools.chain([roster()], map(read_formula, files)):
        forms = itertools.chain([formula], (encoded(formula, name) for name in ENCODINGS))
        cells = [f"{median_seconds(each, limit, rounds):>12}" for each in forms]
        print(f"{(formula.name or 'roster').rpartition('/')[2]:<24.24}", *cells, flush=True)


if __name__ == "__main__":
    main()
