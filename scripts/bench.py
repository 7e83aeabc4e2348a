#!/usr/bin/env python3
"""Measure FlockSAT beside other DIMACS solvers, taking turns in one run.

A peer is NAME=COMMAND, where COMMAND may hold {file}, {seed} and {flips}. Peers get copies
of the files without comments, compression or trailer.
"""

import collections
import csv
import itertools
import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import click

import flocksat
from flocksat.cpu.native import compile_server
from flocksat.portfolio.formats.generate import uniform_ksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.write import formula_text

# k, variables, ratio, and flips enough for a C solver to run for a second or more.
BENCHMARK_SET = (
    (3, 250, 4.6, 3_000_000),
    (3, 10_000, 4.3, 2_000_000),
    (3, 1_000_000, 4.2, 1_000_000),
    (5, 250, 23, 1_000_000),
    (5, 500, 22, 1_000_000),
    (5, 4_000, 21.5, 600_000),
    (5, 100_000, 20, 400_000),
    (7, 90, 95, 300_000),
    (7, 150, 92, 300_000),
)
UNLIMITED_FLIPS = 2_000_000_000
_PLAIN_OPTIONS = "walkers", "threads", "backend"
_RATE = re.compile(r"(?:flips/sec|FlipsPerSecond)\s*[:=]\s*([\d.]+)")
_THOUSANDS_RATE = re.compile(r"([\d.]+) thousand flips per second")
_STEPS = re.compile(r"(?:numFlips\s*:|Steps_Mean =|0 tries \+)\s*([\d.]+(?:e\+\d+)?)")
_IDLE_STEPS = re.compile(r"NullFlips_Mean = ([\d.]+(?:e\+\d+)?)")
_ANSWER = re.compile(r"s (?:UN)?SATISFIABLE|SuccessfulRuns = 1\b")


class Case(NamedTuple):
    name: str
    file: Path
    flips: int


class Run(NamedTuple):
    solver: str
    file: str
    seed: int
    solved: bool
    seconds: float
    flips: int | None


def keep_to_one_core() -> None:
    """Where the system can; macOS cannot."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def execute(command: list[str], limit: float | None) -> tuple[str, float]:
    """The output, empty after a time-out, and the wall seconds."""
    began = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, check=False)
    except subprocess.TimeoutExpired:
        return "", time.perf_counter() - began
    return done.stdout + done.stderr, time.perf_counter() - began


def fill(template: str, file: Path, seed: int, flips: int) -> list[str]:
    return [word.format(file=file, seed=seed, flips=flips) for word in shlex.split(template)]


def reported_flips(output: str) -> int | None:
    """Without the steps that flip nothing, which UBCSAT counts."""
    records = [json.loads(line) for line in output.splitlines() if line.startswith('{"format"')]
    if records:
        return int(records[-1]["flips"])
    steps, idle = _STEPS.findall(output), _IDLE_STEPS.findall(output) or [0]
    return round(float(steps[-1]) - float(idle[-1])) if steps else None


def reported_rate(output: str) -> float | None:
    if thousands := _THOUSANDS_RATE.findall(output):
        return 1000 * float(thousands[-1])
    if not (rates := _RATE.findall(output)):
        return None
    steps, idle = _STEPS.findall(output), _IDLE_STEPS.findall(output)
    return float(rates[-1]) * (1 - float(idle[-1]) / float(steps[-1]) if idle else 1)


def peer_rate(template: str, case: Case, seed: int) -> float:
    """What the peer reports; failing that, the flips over the time that they add to a run."""
    output, seconds = execute(fill(template, case.file, seed, case.flips), None)
    if rate := reported_rate(output):
        return rate
    if _ANSWER.search(output):
        raise click.ClickException(f"{case.name} was solved too soon to time; use a harder file")
    return case.flips / (seconds - execute(fill(template, case.file, seed, 1), None)[1])


def measure_rates(
    cases: list[Case], peers: list[tuple[str, str]], rounds: int, options: dict[str, Any]
) -> None:
    on_gpu = options["backend"] == "gpu"
    options = {**options, "walker": options["walker"] or "probsat"}
    ratios: dict[str, list[float]] = collections.defaultdict(list)
    print("Million flips a second: medians of the rounds, and of each round's ratio")
    for case in cases:
        formula = read_formula(case.file)
        flocksat.solve(formula, **options, max_flips=1)
        compile_server.wait_for_all()
        budget = {"time": 10.0} if on_gpu else {"max_flips": case.flips}
        ours, theirs = [], collections.defaultdict(list)
        for seed in range(1, rounds + 1):
            result = flocksat.solve(formula, **options | budget, seed=seed)
            ours.append(result.flips / result.search_seconds)
            for peer in peers:
                theirs[peer].append(peer_rate(peer[1], case, seed))
        rate = statistics.median(ours)
        line = f"{case.name:<26} flocksat {rate / 1e6:8.2f}"
        if result.walkers > 1:
            line += f" in all, {rate / result.walkers / 1e6:.4f} for each of {result.walkers}"
        for name in dict(peers):  # of several commands under one name, the fastest counts
            rates = max((theirs[p] for p in peers if p[0] == name), key=statistics.median)
            ratios[name].append(statistics.median(a / b for a, b in zip(ours, rates, strict=True)))
            line += f" | {name} {statistics.median(rates) / 1e6:6.2f} ({ratios[name][-1]:.1f}x)"
        print(line, flush=True)
    for name, values in ratios.items():
        mean = statistics.geometric_mean(values)
        print(f"against {name}: geometric mean {mean:.2f}x, lowest {min(values):.2f}x")


def run_to_solution(solver: tuple[str, str], case: Case, seed: int, limit: float) -> Run:
    name, template = solver
    output, seconds = execute(fill(template, case.file, seed, UNLIMITED_FLIPS), limit)
    return Run(name, case.name, seed, bool(_ANSWER.search(output)), seconds, reported_flips(output))


def run_in_process(case: Case, seed: int, limit: float, options: dict[str, Any]) -> Run:
    result = flocksat.solve(case.file, **options, seed=seed, time=limit)
    return Run("flocksat", case.name, seed, result.status == "SAT", result.seconds, result.flips)


def written(runs: Iterable[Run], file: TextIO) -> Iterator[Run]:
    """Each run is saved as it ends, since a comparison can take hours."""
    writer = csv.writer(file)
    writer.writerow(Run._fields)
    for run in runs:
        writer.writerow(run)
        file.flush()
        yield run


def summarise(runs: list[Run], limit: float, rounds: int) -> None:
    print(f"{'solver':<16}{'solved':>8}{'PAR-2':>8}{'mean flips when solved':>30}")
    for solver in dict.fromkeys(run.solver for run in runs):
        own = [run for run in runs if run.solver == solver]
        par2 = statistics.mean(run.seconds if run.solved else 2 * limit for run in own)
        line = f"{solver:<16}{sum(run.solved for run in own) / rounds:8.1f}{par2:8.2f}"
        if len(flips := [run.flips for run in own if run.solved and run.flips]) > 1:
            error = statistics.stdev(flips) / len(flips) ** 0.5
            line += f"{statistics.mean(flips):18.0f} ± {error:.0f}"
        print(line)


def own_command(options: dict[str, Any]) -> str:
    words = [sys.executable, "-m", "flocksat", "{file}", "-qn", "--seed={seed}", "--json=-"]
    words += [f"--walker={spec}" for spec in options["walker"]]
    words += ["--complete"] * options["complete"]
    words += [f"--{key}={value}" for key in _PLAIN_OPTIONS if (value := options[key])]
    return shlex.join(words)


def make_cases(files: Sequence[Path], folder: Path, flips: int, largest: int) -> list[Case]:
    cases = []
    for place, file in enumerate(files):
        cases.append(Case(file.name, folder / f"{place}.cnf", flips))
        text = b"".join(formula_text(read_formula(file), ""))
        cases[-1].file.write_bytes(text.partition(b"\n")[2])
    for k, num_vars, ratio, its_flips in () if files else BENCHMARK_SET:
        if num_vars <= largest:
            name = f"k={k} n={num_vars} r={ratio}"
            cases.append(Case(name, folder / f"{k}-{num_vars}.cnf", its_flips))
            cases[-1].file.write_bytes(b"".join(uniform_ksat(k, num_vars, ratio, seed=1)))
    return cases


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--peer", multiple=True, metavar="NAME=COMMAND")
@click.option("--solve", "limit", type=float, metavar="SECONDS", help="Time solutions, not flips.")
@click.option("--rounds", default=3, show_default=True, help="Seeds 1 to this.")
@click.option("--flips", default=1_000_000, show_default=True, help="A round's flips on FILES.")
@click.option("--largest", default=10**6, help="Skip generated formulas with more variables.")
@click.option("--jobs", default=1, show_default=True, help="Runs at a time, with --solve.")
@click.option("--csv", "csv_file", type=click.File("w"), help="Every run, with --solve.")
@click.option("--peers-only", is_flag=True, help="Leave FlockSAT out, with --solve.")
@click.option("--in-process", is_flag=True, help="Spare FlockSAT its start-up, to count flips.")
@click.option("--walker", multiple=True, help="[default: probsat; the mix with --solve]")
@click.option("--walkers", type=int)
@click.option("--threads", default=1, show_default=True)
@click.option("--complete", is_flag=True, help="Race a CDCL solver too, with --solve.")
@click.option("--backend", type=click.Choice(["cpu", "gpu"]), default="cpu", show_default=True)
def main(
    files: Sequence[Path],
    peer: Sequence[str],
    limit: float | None,
    rounds: int,
    flips: int,
    largest: int,
    jobs: int,
    csv_file: TextIO | None,
    peers_only: bool,
    in_process: bool,
    **options: Any,
) -> None:
    peers = [(text.partition("=")[0], text.partition("=")[2]) for text in peer]
    with tempfile.TemporaryDirectory() as folder:
        cases = make_cases(files, Path(folder), flips, largest)
        if limit is None:
            measure_rates(cases, peers, rounds, options)
            return
        name = "flocksat" + f", {options['threads']} threads" * (options["threads"] > 1)
        solvers = peers if peers_only else [(name, own_command(options)), *peers]

        def run(job: tuple[int, Case, tuple[str, str]]) -> Run:
            seed, case, solver = job
            if in_process and solver[0] == name:
                return run_in_process(case, seed, limit, options)
            return run_to_solution(solver, case, seed, limit)

        with ThreadPoolExecutor(jobs) as pool:
            ended = pool.map(run, itertools.product(range(1, rounds + 1), cases, solvers))
            runs = list(written(ended, csv_file) if csv_file else ended)
    summarise(runs, limit, rounds)


if __name__ == "__main__":
    try:
        main()
    except flocksat.FlockError as error:
        sys.exit(f"bench.py: {error}")
