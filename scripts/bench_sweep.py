#!/usr/bin/env python3
"""Measure a survey's sweeps of FILES on one thread and on several, taking turns in one run."""

import statistics
import threading
import time
from collections.abc import Sequence

import click
import numpy as np

from flocksat.cpu.survey.graph import edges_of, random_graph
from flocksat.cpu.survey.sweep import log_unit
from flocksat.cpu.survey.sweeper import CpuSweeper
from flocksat.cpu.survey.team import Team
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.simplify.units import plain_form

_SWEEPS = 10


def seconds_a_sweep(sweeper: CpuSweeper) -> float:
    began = time.perf_counter()
    sweeper.sweep(_SWEEPS)
    return (time.perf_counter() - began) / _SWEEPS


def keep_helping(team: Team) -> None:
    while True:
        team.help(60)


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@click.option("--threads", default=2, show_default=True)
@click.option("--rounds", default=21, show_default=True)
def main(files: Sequence[str], threads: int, rounds: int) -> None:
    team = Team()
    for _ in range(threads - 1):
        threading.Thread(target=keep_helping, args=[team], daemon=True).start()
    for file in files:
        clauses = plain_form(read_formula(file)).clauses
        graph = random_graph(edges_of(clauses), np.random.PCG64(0))
        one, several = CpuSweeper(team, 1), CpuSweeper(team, threads)
        for sweeper in one, several:
            sweeper.load(graph, 1.0, log_unit(clauses.max_degree))
        pairs = [(seconds_a_sweep(one), seconds_a_sweep(several)) for _ in range(rounds)]
        an_edge = statistics.median(alone for alone, _ in pairs) / len(clauses.literals)
        gain = statistics.median(alone / shared for alone, shared in pairs)
        cost = f"{an_edge * 1e9:.2f} ns an edge"
        print(f"{file}: {cost}; {threads} threads are {gain:.2f} times as fast")


if __name__ == "__main__":
    main()
