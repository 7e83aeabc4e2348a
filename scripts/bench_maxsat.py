#!/usr/bin/env python3
"""Compare `flocksat maxsat` on one thread with other anytime solvers, by the Evaluation's score.

Each solver runs once a file, for the longest --time. Its cost at a shorter one is the last `o` line
that had come by then, on the wall clock from its start. All get the same uncompressed file, in the
old format with the lowest TOP, as NuWLS and SPB-MaxSAT need it.
"""

import csv
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click

from flocksat.portfolio.analysis.configurations import score
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.soft import hard_part, soft_rows

OURS = [sys.executable, "-m", "flocksat", "maxsat", "--threads=1", "--backend=cpu", "-n"]


class Run(NamedTuple):
    """`costs` have their seconds. `rate` is of flips, if the solver has told it."""

    costs: list[tuple[float, int]]
    rate: float | None

    def cost_at(self, seconds: float) -> int | None:
        return min((cost for when, cost in self.costs if when <= seconds), default=None)


def old_format(formula: Formula) -> str:
    starts, literals, weights, _ = soft_rows(formula)
    top, soft = sum(weights.tolist()) + 1, Formula(formula.num_vars, starts, literals)
    rows = [(top, clause) for clause in hard_part(formula)]
    rows += zip(weights.tolist(), soft, strict=True)
    lines = (" ".join(map(str, [weight, *clause, "0\n"])) for weight, clause in rows)
    return f"p wcnf {formula.num_vars} {len(rows)} {top}\n" + "".join(lines)


def run(command: list[str], seconds: float, enough: int | None) -> Run:
    """It is ended early at a cost that is `enough`."""
    began, costs, rate = time.monotonic(), [], None
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as solver:
        (timer := threading.Timer(seconds, solver.terminate)).start()
        for line in solver.stdout or ():
            if line.startswith("o "):
                costs.append((time.monotonic() - began, int(line.split()[1])))
                if costs[-1][1] == enough:
                    solver.terminate()
            elif told := re.match(r"c (\d+) flips in ([\d.]+) s", line):
                rate = int(told[1]) / max(float(told[2]), 1e-3)
        timer.cancel()
    return Run(costs, rate)


def known_costs(index: str | None) -> dict[str, int]:
    rows = csv.DictReader(Path(index).read_text().splitlines(), delimiter="\t") if index else ()
    return {row["file"]: int(row["best_known"]) for row in rows if row["best_known"] != "-"}


def print_scores(runs: dict[str, dict[str, Run]], known: dict[str, int], seconds: float) -> None:
    names = list(next(iter(runs.values())))
    print(f"\nat {seconds:g} s{'':<28}", *(f"{name:>12}" for name in [*names, "best known"]))
    rows = []
    for file, its_runs in runs.items():
        ever = [cost for each in its_runs.values() for _, cost in each.costs]
        best = min([*ever, known[file]] if file in known else ever, default=0)
        costs = [each.cost_at(seconds) for each in its_runs.values()]
        print(f"{file:<34.34}", *(f"{cost!s:>12}" for cost in [*costs, best]))
        rows.append([score(cost, best) for cost in costs])
    print(f"{'mean score':<34}", *(f"{statistics.mean(c):12.4f}" for c in zip(*rows, strict=True)))
    if len(names) > 1:
        print(f"better peer, file by file: {statistics.mean(max(row[1:]) for row in rows):.4f}")


def print_rates(runs: dict[str, dict[str, Run]]) -> None:
    ratios: dict[str, list[float]] = {}
    print("\nmillions of flips a second")
    for file, its_runs in runs.items():
        rates = {name: each.rate for name, each in its_runs.items() if each.rate}
        print(f"{file:<34.34}", *(f"{name} {rate / 1e6:6.2f}" for name, rate in rates.items()))
        for name in rates.keys() - {"flocksat"} if "flocksat" in rates else ():
            ratios.setdefault(name, []).append(rates["flocksat"] / rates[name])
    for name, each in ratios.items():
        span = f"from {min(each):.2f} to {max(each):.2f}"
        print(f"over {name}: geometric mean {statistics.geometric_mean(each):.2f}, {span}")


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True)
@click.option("--time", "times", type=float, multiple=True, default=[5.0])
@click.option("--peer", "peers", multiple=True, metavar="'NAME=COMMAND {file} {seed}'")
@click.option("--walker", help="Run this one alone, and compare flips a second too.")
@click.option("--index", help="A table with the columns file and best_known.")
@click.option("--stop-at-known", is_flag=True, help="End a run at the best known cost.")
@click.option("--seed", default=1)
@click.option("--jobs", default=1, help="Runs at a time.")
def main(
    files: Sequence[str],
    times: Sequence[float],
    peers: Sequence[str],
    walker: str | None,
    index: str | None,
    stop_at_known: bool,
    seed: int,
    jobs: int,
) -> None:
    known, options = known_costs(index), [f"--walker={walker}", "--walkers=1"] * bool(walker)
    commands = {"flocksat": shlex.join([*OURS, *options, f"--seed={seed}"]) + " {file}"}
    commands |= dict(peer.split("=", 1) for peer in peers)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(jobs) as pool:
        copies = {Path(file).name: Path(folder, f"{n}.wcnf") for n, file in enumerate(files)}
        for file, copy in zip(files, copies.values(), strict=True):
            copy.write_text(old_format(read_formula(file, reader_class=WcnfReader)))
        warming = [*OURS[:3], "warm", *options[:1], *map(str, copies.values())]
        subprocess.run(warming, check=True, capture_output=True)
        pending = {
            file: {
                name: pool.submit(
                    run,
                    shlex.split(command.format(file=copy, seed=seed)),
                    max(times),
                    known.get(file) if stop_at_known else None,
                )
                for name, command in commands.items()
            }
            for file, copy in copies.items()
        }
        runs = {f: {name: job.result() for name, job in its.items()} for f, its in pending.items()}
    for seconds in times:
        print_scores(runs, known, seconds)
    if walker:
        print_rates(runs)


if __name__ == "__main__":
    main()
