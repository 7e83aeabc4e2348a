#!/usr/bin/env python3
"""Rerun the papers' claims at a small size, on one thread, and print Markdown rows.

STRUCTURED are satisfiable files for the comparison of clause selections; --horn gives files
for the renaming claims. Generated formulas stand in where none are given. A time-out counts as
twice its limit, and ± is one standard error.
"""

import itertools
import math
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import numpy as np

import flocksat
from flocksat.cpu.assignment import unpack
from flocksat.cpu.native import compile_server
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.loader import Runner
from flocksat.portfolio.formats.generate import uniform_ksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formula.check import as_model, true_counts
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.walkers.spec import parse_spec

Row = tuple[str, str]


def generated(k: int, num_vars: int, ratio: float, seed: int) -> Formula:
    with tempfile.NamedTemporaryFile() as file:
        file.writelines(uniform_ksat(k, num_vars, ratio, seed))
        file.flush()
        return read_formula(file.name)


def satisfiable(k: int, num_vars: int, ratio: float, count: int) -> list[Formula]:
    """Those that Sparrow solves in two seconds, which favours none of the compared rules."""
    formulas = (generated(k, num_vars, ratio, seed) for seed in itertools.count())
    solved = (f for f in formulas if flocksat.solve(f, walker="sparrow", time=2, walkers=1).model)
    return list(itertools.islice(solved, count))


def spread(values: Sequence[float], digits: int = 3) -> str:
    error = statistics.stdev(values) / math.sqrt(len(values))
    return f"{statistics.mean(values):.{digits}f} ± {error:.{digits}f}"


def race(formulas: Sequence[Formula], specs: Sequence[str], limit: float, seeds: int) -> str:
    """Mean seconds to a solution, with the specs taking turns."""
    times: dict[str, list[float]] = {spec: [] for spec in specs}
    for formula, spec in itertools.product(formulas, specs):
        flocksat.solve(formula, walker=spec, max_flips=1)
        compile_server.wait_for_all()
    for seed, formula, spec in itertools.product(range(seeds), formulas, specs):
        result = flocksat.solve(formula, walker=spec, walkers=1, seed=seed, time=limit)
        times[spec].append(result.search_seconds if result.model else 2 * limit)
    return "; ".join(f"`{spec}` {spread(values)} s" for spec, values in times.items())


def walk(question: Question, spec: str, stops: Sequence[int]) -> Iterator[State]:
    blueprint = question.prepare(parse_spec(spec)).blueprint
    runner, state = Runner(blueprint), blueprint.new_state()
    for state["flip_limit"] in stops:
        state["fuel"] = 1 << 60
        runner.run(state)
        if state["num_false"]:
            yield state


def break_levels(k: int, ratio: float) -> Row:
    """Over the variables of the false clauses, at moments of a probSAT walk."""
    samples = []
    for seed in range(12):
        formula = generated(k, 1000, ratio, seed)
        question, clauses = SatQuestion(formula), formula.literals.reshape(-1, k)
        for state in walk(question, "probsat", range(5000, 25_000, 4000)):
            values = unpack(state.array("values"), question.plain.clauses.num_vars)
            counts = true_counts(formula, as_model(question.plain.extend(values)))
            at_level = np.zeros((2 * formula.num_vars + 1, k + 1))
            np.add.at(at_level, (clauses, counts[:, None]), 1)
            samples.append(at_level[-clauses[counts == 0].ravel(), 1:].mean(axis=0))
    theory = " ".join(f"{ratio * k * math.comb(k - 1, level) / 2**k:.1f}" for level in range(k))
    seen = ", ".join(spread(column, 1) for column in np.array(samples).T.tolist())
    return f"break_l on {k}-SAT, in theory {theory}", seen


def xor_speed_up(k: int, num_vars: int, ratio: float, rounds: int) -> Row:
    formula = generated(k, num_vars, ratio, 1)

    def rate(cache: str) -> float:
        result = flocksat.solve(
            formula, walker=f"probsat:cache={cache}", walkers=1, max_flips=10**6 // k
        )
        return result.flips / result.search_seconds

    ratios = [rate("xor") / rate("scan") for _ in range(rounds + 1)][1:]
    return f"XOR caching over scanning, {k}-SAT", f"{spread(ratios, 2)} times the flips a second"


def eagle_up_calls(formulas: Sequence[Formula]) -> Row:
    implied, overridden = [], []
    for formula in formulas:
        for state in walk(SatQuestion(formula), "eagleup", [1000 * formula.num_vars]):
            implied.append(100 * state["total_implied"] / state["calls"] / formula.num_vars)
            overridden.append(100 * state["total_overrides"] / state["calls"] / formula.num_vars)
    return (
        "EagleUP's calls",
        f"{spread(implied, 1)}% propagated, {spread(overridden, 2)}% overridden",
    )


def eagle_rows(seeds: int) -> Iterator[Row]:
    formulas = [generated(3, 10_000, 4.2, seed) for seed in range(10)]
    yield "3-SAT, 10 000 variables, ratio 4.2", race(formulas, ["eagle", "eagleup"], 15, seeds)
    yield eagle_up_calls([generated(3, 26_000, 4.2, seed) for seed in range(3)])


def renamings(formula: Formula, seeds: int) -> Row:
    def left(spec: str) -> str:
        options = {"walker": spec, "walkers": 1, "max_flips": 3 * formula.num_vars}
        return spread([flocksat.horn(formula, seed=s, **options).non_horn for s in range(seeds)], 0)  # type: ignore[arg-type]

    specs = (
        "walksat",
        "walksat:make=yes",
        "walksat:make=yes,skip=yes",
        "probsat",
        "probsat:skip=yes",
    )
    name = Path(formula.name or "").name
    return f"Non-Horn clauses of {name}", "; ".join(f"`{spec}` {left(spec)}" for spec in specs)


def rows(structured: list[Formula], horn: list[Formula], seeds: int) -> Iterator[Row]:
    for k, ratio in (3, 4.2), (4, 9.5), (5, 20), (6, 42), (7, 85):
        yield break_levels(k, ratio)
    for k, num_vars, ratio in (5, 400, 19.7), (7, 70, 80):
        specs = "probsat", f"probsat:preset={k}sat-break2", f"probsat:preset={k}sat"
        formulas = [generated(k, num_vars, ratio, seed) for seed in range(8)]
        yield f"{k}-SAT, {num_vars} variables, ratio {ratio}", race(formulas, specs, 2, seeds)
    yield xor_speed_up(3, 10_000, 4.3, 4 * seeds)
    yield xor_speed_up(7, 150, 92, 4 * seeds)
    selections = "pbfs", "ubfs", "random", "pbfs-break", "bfs", "dfs"
    base = [f"probsat:cache=xor,fn=exp,cb=2.5,select={select}" for select in selections]
    timings = race(structured or satisfiable(3, 400, 4.2, 8), base, 0.5, seeds)
    yield "Clause selection", timings.replace("probsat:cache=xor,fn=exp,cb=2.5,select=", "")
    yield from eagle_rows(max(seeds // 2, 1))
    climbers = "walksat:preset=report", "walksat:preset=memory", "hsat", "gsat"
    yield "3-SAT, 300 variables, ratio 4.2", race(satisfiable(3, 300, 4.2, 8), climbers, 1, seeds)
    for formula in horn or [generated(3, 250, 4.26, 1)]:
        yield renamings(formula, 5 * seeds)


@click.command(help=__doc__)
@click.argument("structured", nargs=-1)
@click.option("--horn", multiple=True, metavar="FILE")
@click.option("--seeds", default=20, show_default=True, help="Each takes up to a minute or two.")
def main(structured: Sequence[str], horn: Sequence[str], seeds: int) -> None:
    for row in rows(list(map(read_formula, structured)), list(map(read_formula, horn)), seeds):
        print("| {} | {} |".format(*row), flush=True)


if __name__ == "__main__":
    main()
