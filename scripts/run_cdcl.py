#!/usr/bin/env python3
"""Solve FILE with one of PySAT's solvers, as a peer for `bench.py`.

With --phases the default walkers search first. Their best assignment is then `forced` on the
solver's decisions, or is its `initial` one: the signs are changed so that it is all true.
"""

import itertools

import click
import numpy as np
from pysat.solvers import Solver

import flocksat
from flocksat.portfolio.formats.reading import read_formula

_WALKING_SECONDS = 0.5


@click.command(help=__doc__)
@click.argument("name")
@click.argument("file")
@click.option("--phases", type=click.Choice(["forced", "initial"]))
def main(name: str, file: str, phases: str | None) -> None:
    formula, solver = read_formula(file), Solver(name=name)
    literals = formula.literals
    best = flocksat.solve(formula, threads=1, time=_WALKING_SECONDS).best if phases else None
    if best and phases == "initial":
        literals = literals * np.sign(best)[np.abs(literals) - 1]
    for start, end in itertools.pairwise(formula.starts.tolist()):
        solver.add_clause(literals[start:end].tolist())
    if best and phases == "forced":
        solver.set_phases(best)
    print("s SATISFIABLE" if solver.solve() else "s UNSATISFIABLE")


if __name__ == "__main__":
    main()
