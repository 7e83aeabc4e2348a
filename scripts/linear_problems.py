#!/usr/bin/env python3
"""Write rosters, knapsacks and set covers into FOLDER, as OPB files for `bench_linear`."""

import itertools
import random
from pathlib import Path

import click

from flocksat import Problem
from flocksat.portfolio.formats.write import formula_text

_HOURS = {"early": 8, "late": 7, "night": 10}


def roster(seed: int, nurses: int = 40, days: int = 28) -> Problem:
    """With an odd seed each shift needs exactly so many nurses, and with an even one at least."""
    chance, problem = random.Random(seed), Problem()
    works = problem.variables("works", range(nurses), range(days), _HOURS)
    for day, shift in itertools.product(range(days), _HOURS):
        staff = sum(works[nurse, day, shift] for nurse in range(nurses))
        needed = round(nurses * chance.uniform(0.85, 1.15) * (0.14 if shift == "night" else 0.24))
        problem.require(staff == needed if seed % 2 else staff >= needed)
    for nurse in range(nurses):
        on = [sum(works[nurse, day, shift] for shift in _HOURS) for day in range(days)]
        problem.require(*(shifts <= 1 for shifts in on))
        problem.require(*(sum(on[day : day + 6]) <= 5 for day in range(days - 5)))
        for day, shift in itertools.product(range(1, days), ("early", "late")):
            problem.require(works[nurse, day - 1, "night"] + works[nurse, day, shift] <= 1)
        hours = sum(_HOURS[s] * works[nurse, d, s] for d in range(days) for s in _HOURS)
        problem.require(hours >= 4.6 * days, hours <= 5.4 * days)
    problem.minimise(sum(chance.randint(1, 20) * each for each in works.values()))
    return problem


def knapsack(seed: int, items: int = 250, dimensions: int = 10) -> Problem:
    """As Chu and Beasley's: a profit follows the item's weights, which makes the choice hard."""
    chance, problem = random.Random(seed), Problem()
    taken = list(problem.variables("take", range(items)).values())
    weights = [[chance.randint(1, 1000) for _ in taken] for _ in range(dimensions)]
    for row in weights:
        load = sum(weight * x for weight, x in zip(row, taken, strict=True))
        problem.require(load <= sum(row) * (1 + seed % 3) // 4)
    profits = (
        sum(own) // dimensions + chance.randint(0, 500) for own in zip(*weights, strict=True)
    )
    problem.maximise(sum(profit * x for profit, x in zip(profits, taken, strict=True)))
    return problem


def set_cover(seed: int, elements: int = 500, sets: int = 5000) -> Problem:
    chance, problem = random.Random(seed), Problem()
    chosen = list(problem.variables("choose", range(sets)).values())
    holders = sets // (50 if seed % 2 else 20)
    problem.require(*(sum(chance.sample(chosen, holders)) >= 1 for _ in range(elements)))
    problem.minimise(sum(chance.randint(1, 100) * x for x in chosen))
    return problem


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seeds", default="1,2,3", show_default=True)
def main(folder: Path, seeds: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for make, seed in itertools.product((roster, knapsack, set_cover), map(int, seeds.split(","))):
        text = formula_text(make(seed).formula(), "")
        (folder / f"{make.__name__}-{seed}.opb").write_bytes(b"".join(text))


if __name__ == "__main__":
    main()
