#!/usr/bin/env python3
"""Time small calls of `flocksat.Solver` beside those of PySAT's, taking turns."""

import functools
import random
import statistics
import time
from collections.abc import Callable
from typing import Any

import click
import pysat.solvers

import flocksat
from flocksat.cpu.native import compile_server

_CALLS, _APPENDS, _VARIABLES = 200, 32_000, 50
_SOLVERS: dict[str, Callable[..., Any]] = {
    "`Solver(complete=True)`": functools.partial(flocksat.Solver, complete=True),
    "`Solver()`": flocksat.Solver,
    "PySAT's CaDiCaL 1.9.5": functools.partial(pysat.solvers.Solver, name="cadical195"),
}


def clauses(count: int, seed: int) -> list[list[int]]:
    draw = random.Random(seed)
    variables = (draw.sample(range(1, _VARIABLES + 1), 3) for _ in range(count))
    return [[draw.choice((var, -var)) for var in three] for three in variables]


def call_milliseconds(make: Callable[..., Any], is_satisfiable: bool) -> float:
    """The mean of calls with one assumption each, after a first that starts processes."""
    formula = clauses((3 if is_satisfiable else 8) * _VARIABLES, seed=1)
    with make(bootstrap_with=formula) as solver:
        solver.solve()
        compile_server.wait_for_all()
        possible = [var for var in range(1, _VARIABLES + 1) if _allows(formula, var)] or [1]
        time.sleep(0.3)
        began = time.perf_counter()
        for call in range(_CALLS):
            if solver.solve([possible[call % len(possible)]]) is not is_satisfiable:
                raise click.ClickException("a solver has given the wrong answer")
        return 1000 * (time.perf_counter() - began) / _CALLS


def _allows(formula: list[list[int]], literal: int) -> bool:
    with pysat.solvers.Solver(bootstrap_with=formula) as solver:
        return bool(solver.solve([literal]))


def append_milliseconds(make: Callable[..., Any]) -> float:
    given = clauses(2 * _APPENDS, seed=2)
    with make() as solver:
        began = time.perf_counter()
        for first in range(0, len(given), 2):
            solver.append_formula(given[first : first + 2])
        return 1000 * (time.perf_counter() - began)


@click.command(help=__doc__)
@click.option("--rounds", default=5, show_default=True)
def main(rounds: int) -> None:
    tasks: dict[str, Callable[..., float]] = {
        f"A SAT call on {_VARIABLES} variables": lambda make: call_milliseconds(make, True),
        f"An UNSAT call on {_VARIABLES} variables": lambda make: call_milliseconds(make, False),
        f"{_APPENDS} calls of `append_formula`, with two clauses each": append_milliseconds,
    }
    print(f"| Milliseconds | {' | '.join(_SOLVERS)} |\n|---|{'--:|' * len(_SOLVERS)}")
    for task, measure in tasks.items():
        able = [
            make for make in _SOLVERS.values() if make is not flocksat.Solver or "UNSAT" not in task
        ]
        times = zip(*([measure(make) for make in able] for _ in range(rounds)), strict=True)
        cells = dict(zip(able, (f"{statistics.median(each):.3g}" for each in times), strict=True))
        print(f"| {task} | {' | '.join(cells.get(make, '') for make in _SOLVERS.values())} |")


if __name__ == "__main__":
    main()
