#!/usr/bin/env python3
"""Run each candidate for the default mixes on satisfiable FILES, for `fit_mixes.py`.

A candidate runs seed after seed until it has spent a round's CPU time, or has found enough models.
Only the most promising go on to the next round. The runs are added to the CSV file's tallies.
"""

import csv
import math
import time
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from cpu.restarts import NEVER
from cpu.walking import UNCOUNTED
from portfolio.cnf.check import as_model
from portfolio.cnf.dimacs import read_dimacs
from portfolio.race.sat import SatProblem
from portfolio.race.walks import KernelWalkMaker
from portfolio.simplify.form import Decided
from portfolio.walkers.mix import choose_mix
from portfolio.walkers.spec import parse_spec

CANDIDATES = tomllib.loads(Path(__file__).with_name("mix_candidates.toml").read_text("utf-8"))
TALLIES = Path(__file__).with_name("mix_tallies.csv")
ROUNDS = (1, 1), (2, 1 / 3), (4, 1 / 6)
ENOUGH_MODELS = 4
_SLICE = 1_000_000


class Tally(NamedTuple):
    """All runs of one spec on one file. `fewest_false` counts the clauses as read."""

    file: str
    mix: str
    spec: str
    runs: int = 0
    models: int = 0
    seconds: float = 0.0
    fuel: int = 0
    fewest_false: int = UNCOUNTED

    def promise(self) -> tuple[float, int]:
        return self.models / (self.seconds + 1e-9), -self.fewest_false


def read_tallies(path: Path) -> list[Tally]:
    _, *rows = csv.reader(path.read_text("utf-8").splitlines())
    return [
        Tally(file, mix, spec, int(runs), int(models), float(seconds), int(fuel), int(false))
        for file, mix, spec, runs, models, seconds, fuel, false in rows
    ]


def candidates_for(mix: str) -> list[str]:
    """Empty for a mix that is not fitted."""
    return next((group["specs"] for group in CANDIDATES["group"] if mix in group["mixes"]), [])


def with_another_run(tally: Tally, problem: SatProblem, limit: float) -> Tally:
    try:
        maker = KernelWalkMaker(problem.prepare(parse_spec(tally.spec)))
    except Decided:
        return tally._replace(runs=tally.runs + 1, models=tally.models + 1, fewest_false=0)
    walk, began, fuel = maker.new_walk(tally.runs + 1, NEVER), time.thread_time(), 0
    while walk.best_false == UNCOUNTED or (walk.best_false and time.thread_time() - began < limit):
        fuel += _SLICE - walk.run(_SLICE)
    seconds = time.thread_time() - began
    false = problem.cost(as_model(walk.form.extend(walk.best_values())))
    return tally._replace(
        runs=tally.runs + 1,
        models=tally.models + (false == 0),
        seconds=round(tally.seconds + seconds, 5),
        fuel=tally.fuel + fuel,
        fewest_false=min(tally.fewest_false, false),
    )


def measure(
    tallies: list[Tally], problem: SatProblem, rounds: Sequence[tuple[float, float]]
) -> list[Tally]:
    for seconds, part in rounds:
        tallies = sorted(tallies, key=Tally.promise, reverse=True)
        for place in range(math.ceil(part * len(tallies))):
            end = tallies[place].seconds + seconds
            while (tally := tallies[place]).seconds < end and tally.models < ENOUGH_MODELS:
                tallies[place] = with_another_run(tally, problem, end - tally.seconds)
    return tallies


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--csv", "path", default=TALLIES, type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--round",
    "rounds",
    type=(float, float),
    multiple=True,
    default=ROUNDS,
    show_default=True,
    help="Seconds, and the part of the candidates that gets them.",
)
def main(files: Sequence[Path], path: Path, rounds: Sequence[tuple[float, float]]) -> None:
    tallies = {(t.file, t.spec): t for t in (read_tallies(path) if path.exists() else ())}
    for file in files:
        problem = SatProblem(read_dimacs(file))
        if problem.direct_answer() is not None:
            continue
        mix = choose_mix(problem.plain.clauses).name
        so_far = [
            tallies.get((file.name, s), Tally(file.name, mix, s)) for s in candidates_for(mix)
        ]
        tallies |= {(t.file, t.spec): t for t in measure(so_far, problem, rounds)}
        with path.open("w", encoding="utf-8", newline="") as output:
            csv.writer(output, lineterminator="\n").writerows([Tally._fields, *tallies.values()])


if __name__ == "__main__":
    main()
