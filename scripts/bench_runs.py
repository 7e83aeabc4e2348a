#!/usr/bin/env python3
"""Time studies of many seeds beside UBCSAT's, on one core and whole process against whole process.

TINY is a file of 20 variables, and FILES are ten of 250. Also tests whether the two WalkSATs'
flips on the first of FILES can be told apart.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from scipy import stats

from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.write import formula_text
from scripts.bench import keep_to_one_core

_WALKSAT = "walksat:p=0.5"
# Each of our specs, with UBCSAT's words for the same algorithm.
_PEERS = {
    _WALKSAT: "-alg walksat -wp 0.5",
    "novelty:p=0.5,wp=0.01": "-alg novelty+ -novnoise 0.5 -wp 0.01",
    "saps": "-alg saps",
}
_MOST_FLIPS = 100_000_000


class Case(NamedTuple):
    title: str
    files: Sequence[Path]
    specs: Sequence[str]
    runs: int


class Timed(NamedTuple):
    seconds: float
    flips: list[int]


def seconds_of(*command: object) -> float:
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(done.stderr or done.stdout)
    return time.perf_counter() - began


def ours(case: Case, seed: int, out: Path) -> Timed:
    out.unlink(missing_ok=True)
    options = f"--runs={case.runs}", f"--seed={seed * case.runs}", f"--max-flips={_MOST_FLIPS}"
    command = sys.executable, "-m", "flocksat", "runs", "--threads=1", "--backend=cpu", "--out", out
    seconds = seconds_of(*command, *case.files, *(f"--walker={s}" for s in case.specs), *options)
    return Timed(seconds, [int(row.split(",")[-4]) for row in out.read_text().splitlines()[1:]])


def theirs(ubcsat: str, case: Case, seed: int, out: Path) -> Timed:
    """It takes one file and one algorithm at a time, and writes a line for each run."""
    seconds, flips = 0.0, []
    for file in case.files:
        for spec in case.specs:
            options = "-runs", case.runs, "-cutoff", _MOST_FLIPS, "-seed", seed + 1
            report = "-r", "out", out, "run,found,best,steps"
            seconds += seconds_of(ubcsat, "-i", file, *_PEERS[spec].split(), *options, *report)
            rows = (line.split() for line in out.read_text().splitlines())
            flips += [int(row[-1]) for row in rows if row and row[0].isdecimal()]
    return Timed(seconds, flips)


@click.command(help=__doc__)
@click.argument("tiny")
@click.argument("files", nargs=-1, required=True)
@click.option("--ubcsat", required=True, metavar="PROGRAM")
@click.option("--rounds", default=3, show_default=True, help="The long study gets a third.")
@click.option("--scale", default=1.0, show_default=True, help="Of the numbers of runs.")
def main(tiny: str, files: Sequence[str], ubcsat: str, rounds: int, scale: float) -> None:
    keep_to_one_core()
    with tempfile.TemporaryDirectory() as folder:
        copies = [Path(folder, f"{place}.cnf") for place in range(1 + len(files))]
        for copy, file in zip(copies, (tiny, *files), strict=True):
            copy.write_bytes(b"".join(formula_text(read_formula(file), "without a trailer")))
        cases = (
            Case(Path(files[0]).name, copies[1:2], [_WALKSAT], round(5000 * scale)),
            Case(Path(tiny).name, copies[:1], [_WALKSAT], round(500_000 * scale)),
            Case(f"3 walkers on {len(files)} files", copies[1:], list(_PEERS), round(1000 * scale)),
        )
        out = Path(folder, "out")
        print("| Study | Runs each | FlockSAT, s | UBCSAT, s | Ratio | Range |")
        print(f"|---|{'--:|' * 5}")
        samples = []
        for case in cases:
            ours(case._replace(runs=1), 0, out)  # so that nothing is compiled later
            its_rounds = range(-(-rounds // len(case.specs)))
            pairs = [(ours(case, n, out), theirs(ubcsat, case, n, out)) for n in its_rounds]
            samples.append(pairs)
            times = [
                statistics.median(t.seconds for t in side) for side in zip(*pairs, strict=True)
            ]
            ratios = sorted(other.seconds / own.seconds for own, other in pairs)
            cells = f"{times[0]:.2f} | {times[1]:.2f} | {statistics.median(ratios):.2f}"
            spread = f"{ratios[0]:.2f}–{ratios[-1]:.2f}"
            print(f"| {case.title} | {case.runs} | {cells} | {spread} |", flush=True)
    for own, other in samples[0]:
        means = f"mean flips {np.mean(own.flips):.0f} and {np.mean(other.flips):.0f}"
        print(
            f"{means}; Kolmogorov-Smirnov p = {stats.ks_2samp(own.flips, other.flips).pvalue:.2f}"
        )


if __name__ == "__main__":
    main()
