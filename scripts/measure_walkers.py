#!/usr/bin/env python3
"""Run each candidate for the default mixes on satisfiable FILES, for `fit_mixes.py`.

A candidate takes seed after seed, on the engine of `flocksat runs`, until it has spent a round's
time or has found enough models. Only the most promising go on to the next round. The runs are
added to the CSV file's tallies.
"""

import csv
import functools
import math
import time
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from flocksat.api.options import make_settings
from flocksat.cpu.restarts import NEVER
from flocksat.cpu.walking import UNCOUNTED
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.jobs.dispatcher import Dispatcher
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.slots import series_slots
from flocksat.portfolio.questions.question import QuestionCache
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.groups.single import SingleKernel
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.simplify.form import Decided
from flocksat.portfolio.tuning.evaluator import Evaluator, Timed
from flocksat.portfolio.walkers.mix import choose_mix
from flocksat.portfolio.walkers.spec import parse_spec

CANDIDATES = tomllib.loads(Path(__file__).with_name("mix_candidates.toml").read_text("utf-8"))
TALLIES = Path(__file__).with_name("mix_tallies.csv")
ROUNDS = (1, 1), (2, 1 / 3), (4, 1 / 6)
ENOUGH_MODELS = 4
_SLICE, _PACE_SECONDS = 200_000, 0.05


class Tally(NamedTuple):
    """All runs of one spec on one file. `fewest_false` counts the clauses as read. `fuel` is
    reckoned from the seconds, at the pace of a short walk."""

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


@functools.cache
def fuel_a_second(question: SatQuestion, spec: str) -> float:
    """A mix's shares are of fuel."""
    try:
        group = SingleKernel(question, parse_spec(spec), None, impatient=False)
    except Decided:
        return 0.0
    seconds, fuel, walk = 0.0, 0, group.new_walk(0, 1, NEVER)
    while seconds < _PACE_SECONDS:
        walk = walk if walk.best_false else group.new_walk(fuel, 1, NEVER)
        began = time.thread_time()
        fuel += _SLICE - walk.run(_SLICE)
        seconds += time.thread_time() - began
    return fuel / seconds


def with_more_runs(tally: Tally, ended: Timed, pace: float) -> Tally:
    """Only a model ends a walk, so one more was under way if the time ran out."""
    models, wanted = len(ended.runs.seeds), ENOUGH_MODELS - tally.models
    seconds = ended.seconds if models == wanted else ended.result.search_seconds
    fewest = 0 if models else ended.result.best_unsat
    return tally._replace(
        runs=tally.runs + min(models + 1, wanted),
        models=tally.models + models,
        seconds=round(tally.seconds + seconds, 5),
        fuel=tally.fuel + round(seconds * pace),
        fewest_false=min(tally.fewest_false, UNCOUNTED if fewest is None else fewest),
    )


def measure(
    tallies: list[Tally], file: Path, question: SatQuestion, evaluator: Evaluator, seconds: float
) -> list[Tally]:
    done = {tally.spec: tally for tally in tallies}
    waiting = [(t, fuel_a_second(question, t.spec)) for t in tallies if t.models < ENOUGH_MODELS]

    def offer_work() -> bool:
        if not waiting:
            return False
        tally, pace = waiting.pop()

        def add(ended: Timed) -> None:
            done[tally.spec] = with_more_runs(tally, ended, pace)

        seeds = tally.runs + 1, ENOUGH_MODELS - tally.models
        request = Request(Instance(str(file)), spec=parse_spec(tally.spec), search_time=seconds)
        evaluator.start_series(request, seeds, add)
        return True

    evaluator.run(math.inf, offer_work)
    return list(done.values())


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
    world, settings = World(), make_settings(use=Series, backend="cpu", questions=QuestionCache())
    slots = series_slots(world, settings, bool)
    evaluator = Evaluator(Dispatcher(world, slots, print), math.inf, bool)
    for file in files:
        question = SatQuestion(read_formula(file))
        if question.direct_answer() is not None:
            continue
        mix = choose_mix(question.plain.clauses).name
        own = [tallies.get((file.name, s), Tally(file.name, mix, s)) for s in candidates_for(mix)]
        for seconds, part in rounds:
            own.sort(key=Tally.promise, reverse=True)
            count = math.ceil(part * len(own))
            own[:count] = measure(own[:count], file, question, evaluator, seconds)
        tallies |= {(t.file, t.spec): t for t in own}
        fuel_a_second.cache_clear()
        with path.open("w", encoding="utf-8", newline="") as output:
            csv.writer(output, lineterminator="\n").writerows([Tally._fields, *tallies.values()])


if __name__ == "__main__":
    main()
