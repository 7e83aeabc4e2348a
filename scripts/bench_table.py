#!/usr/bin/env python3
"""Turn the CSV files of `bench.py --solve` into Markdown tables and a cactus plot."""

import collections
import csv
import re
import statistics
from collections.abc import Sequence
from pathlib import Path

import click

from flocksat.portfolio.analysis.statistics import Sample, best_of, par
from flocksat.report.plots import cactus_of

Runs = dict[tuple[str, str], Sample]  # by file and seed


def read_runs(files: Sequence[Path], limit: float) -> dict[str, Runs]:
    solvers: dict[str, Runs] = collections.defaultdict(dict)
    for file in files:
        for row in csv.DictReader(file.read_text("utf-8").splitlines()):
            sample = Sample(float(row["seconds"]), row["solved"] == "True", limit)
            solvers[row["solver"]][row["file"], row["seed"]] = sample
    peers = [runs for name, runs in solvers.items() if not name.startswith("flocksat")]
    solvers["best peer of each run"] = {key: best_of([p[key] for p in peers]) for key in peers[0]}
    return solvers


def cell(samples: list[Sample]) -> str:
    times = [sample.seconds for sample in samples if sample.solved]
    if not times:
        return "–"
    return f"{statistics.mean(times):.2f}" + f" ({len(times)})" * (len(times) < len(samples))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in header, ["---"] + ["--:"] * (len(header) - 1), *rows:
        print("|", " | ".join(row), "|")
    print()


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--limit", default=10.0, show_default=True, help="The runs' time limit.")
@click.option("--plot", type=click.Path(path_type=Path), help="Where to write the SVG.")
def main(files: Sequence[Path], limit: float, plot: Path | None) -> None:
    solvers = read_runs(files, limit)
    totals = []
    for name, runs in solvers.items():
        seeds = len({seed for _, seed in runs})
        solved = [file for (file, _), sample in runs.items() if sample.solved]
        figures = (
            f"{len(solved) / seeds:.1f}",
            str(len(set(solved))),
            f"{par(list(runs.values()), 2):.2f}",
        )
        totals.append([name, *figures])
    print_table(["Solver", "Solved, mean of the seeds", "Solved by any seed", "PAR-2 (s)"], totals)
    shown = list(solvers)[:-1]
    rows = [
        [re.sub(r"-[cS]\d{3,}|\.used.*|\.cnf.*", "", file)]
        + [cell([s for (f, _), s in solvers[name].items() if f == file]) for name in shown]
        for file in dict.fromkeys(file for file, _ in solvers[shown[0]])
    ]
    print_table(["File", *shown], rows)
    if plot:
        curves = {name: list(runs.values()) for name, runs in solvers.items()}
        plot.write_bytes(cactus_of(curves).svg)


if __name__ == "__main__":
    main()
