#!/usr/bin/env python3
"""Compare `flocksat.sample` with pycmsgen on one core: models a second, the pairs that 100 cover,
and with --uniformity the distance from uniform on small formulas.

Both are given the clauses in memory, and give each model as a Python sequence.
"""

import collections
import functools
import itertools
import statistics
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.formats.generate import uniform_ksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.samples.question import SampleQuestion
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.search.warming import warm
from scripts.bench import keep_to_one_core

Source = Callable[[Formula, int, float], Iterator[Sequence[Any]]]
_COVERING = 100


def ours(
    formula: Formula, seed: int, seconds: float, walker: str | None = None
) -> Iterator[Sequence[Any]]:
    options: Any = {"seed": seed, "time": seconds, "walker": walker}
    return flocksat.sample(formula, 10**9, threads=1, backend="cpu", **options)


def theirs(formula: Formula, seed: int, seconds: float) -> Iterator[Sequence[Any]]:
    """The clock starts once it has the clauses. Its models are neither checked nor distinct."""
    import pycmsgen

    solver = pycmsgen.Solver(seed=seed + 1)
    solver.add_clauses([*formula, [formula.num_vars, -formula.num_vars]])

    def models() -> Iterator[Sequence[Any]]:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            if (answer := solver.solve(time_limit=left))[0]:
                yield answer[1]

    return models()


def rate(source: Source, formula: Formula, seed: int, seconds: float) -> float:
    models, began = source(formula, seed, seconds), time.perf_counter()
    return sum(1 for _ in models) / (time.perf_counter() - began)


def values_of(model: Sequence[Any]) -> list[bool]:
    return [each > 0 for each in model if each is not None]


def variety(source: Source, formula: Formula, seconds: float) -> str:
    """The pairs that its first models cover, and the mean distance between two of them."""
    models = list(map(values_of, itertools.islice(source(formula, 0, seconds), _COVERING)))
    if len(models) < _COVERING:
        return "-"
    holders = np.packbits(np.hstack([models, np.logical_not(models)]).T, axis=1)
    holders = np.pad(holders, [(0, 0), (0, 3)]).copy().view(np.uint64)
    counts = ((holders[:place] & row).any(axis=1).sum() for place, row in enumerate(holders))
    return f"{sum(counts)}, {2 * np.var(models, axis=0, ddof=1).sum():.1f}"


def distances(formula: Formula, draws: int) -> list[float] | None:
    """Total variation of ours, theirs and an ideal sampler's. Ours is a call's first model."""
    with warnings.catch_warnings(action="ignore"):
        count = len(list(flocksat.sample(formula, 101, complete=True)))
    if not 20 <= count <= 100:
        return None
    first = (next(flocksat.sample(formula, 1, seed=seed, threads=1)) for seed in range(draws))
    ideal = np.random.default_rng(0).integers(count, size=(draws, 1))
    found = []
    for models in first, itertools.islice(theirs(formula, 0, 60), draws), ideal:
        tally = collections.Counter(map(tuple, models))
        found.append(sum(max(times / draws - 1 / count, 0) for times in tally.values()))
    return found


def show_uniformity(formulas: int, draws: int) -> None:
    texts = (b"".join(uniform_ksat(3, 20, 3.6, seed)) for seed in itertools.count())
    every = (distances(read_formula(Captured("small", text)), draws) for text in texts)
    rows = list(itertools.islice(filter(None, every), formulas))
    for name, column in zip(("FlockSAT", "CMSGen", "ideal"), zip(*rows, strict=True), strict=True):
        print(f"{name}: {statistics.mean(column):.2f} ({min(column):.2f}–{max(column):.2f})")


@click.command(help=__doc__)
@click.argument("files", nargs=-1)
@click.option("--seconds", default=2.0, show_default=True, help="Of each turn.")
@click.option("--rounds", default=3, show_default=True)
@click.option("--uniformity", is_flag=True)
@click.option("--against", metavar="SPEC", help="Compare with this walker, not with pycmsgen.")
def main(
    files: Sequence[str], seconds: float, rounds: int, uniformity: bool, against: str | None
) -> None:
    keep_to_one_core()
    warnings.simplefilter("ignore")
    sides: list[Source] = [ours, functools.partial(ours, walker=against) if against else theirs]
    names = f"FlockSAT | {against or 'CMSGen'}"
    print(f"| File | Variables | {names} | Ratio | Range | Pairs and distance: {names} |")
    print(f"|---|{'--:|' * 7}")
    for file in files:
        formula = read_formula(file)
        for walker in None, against:
            warm(formula, make_settings(SampleQuestion, use=Series, walker=walker))
        turns = [[rate(each, formula, n, seconds) for each in sides] for n in range(rounds)]
        own, other = (statistics.mean(side) for side in zip(*turns, strict=True))
        ratios = sorted(a / b if b else np.inf for a, b in turns)
        pairs = " | ".join(variety(each, formula, seconds) for each in sides)
        figures = f"{own:.1f} | {other:.1f} | {statistics.median(ratios):.2f}"
        spread = f"{ratios[0]:.2f}–{ratios[-1]:.2f}"
        print(
            f"| {Path(file).name} | {formula.num_vars} | {figures} | {spread} | {pairs} |",
            flush=True,
        )
    if uniformity:
        show_uniformity(formulas=6, draws=3000)


if __name__ == "__main__":
    main()
