#!/usr/bin/env python3
"""Measure the mean time to a model on one thread. The contenders take turns in one run.

A contender's mean is its time on all its runs, cut-off ones too, over the models that it found.
FlockSAT's time is its `search_seconds`, or with --whole-call that of a call with the formula in
memory. A PEER's command may hold {file}, {seed} and {flips}, and is timed as a whole process.
The YARDSTICK's holds {file}, {seed}, {seconds}, {models} and {rule}, and prints "N models in T s".
"""

import collections
import itertools
import json
import math
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from scripts.bench import Case, keep_to_one_core, make_cases, run_to_solution

ROOT = Path(__file__).resolve().parents[1]
_TURNS = 5
# It runs in this release and in 0.2.0, whose folders were packages of their own. A first call loads
# the kernels, and is not counted.
_SERVER = """
import functools, importlib.util, json, sys, flocksat
if importlib.util.find_spec("flocksat.portfolio"):
    from flocksat.cpu.native import compile_server
    from flocksat.portfolio.formats.reading import read_formula
else:
    from cpu.native import compile_server
    from portfolio.cnf.dimacs import read_dimacs as read_formula

@functools.cache
def ready(file, walker):
    formula = read_formula(file)
    for _ in range(2):
        flocksat.solve(formula, walker=walker, threads=1, backend="cpu", time=0.15)
        compile_server.wait_for_all()
    return formula

for file, walker, seed, limit in map(json.loads, sys.stdin):
    options = {"walker": walker, "seed": seed, "time": limit, "threads": 1, "backend": "cpu"}
    result = flocksat.solve(ready(file, walker), **options)
    print(json.dumps([result.is_decided, result.search_seconds, result.seconds]), flush=True)
"""
# Given a case, a seed, the most seconds and the most models, it gives models and seconds.
Contender = Callable[[Case, int, float, int], tuple[int, float]]


def release_at(folder: Path, walker: str | None, whole_call: bool) -> Contender:
    command, environment = [sys.executable, "-P", "-c", _SERVER], {"PYTHONPATH": str(folder)}
    pipe = subprocess.PIPE
    server = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | environment
    )

    def run(case: Case, seed: int, limit: float, models: int) -> tuple[int, float]:
        assert server.stdin and server.stdout
        print(json.dumps([str(case.file), walker, seed, limit]), file=server.stdin, flush=True)
        is_decided, searching, in_all = json.loads(server.stdout.readline())
        return is_decided, in_all if whole_call or not searching else searching

    return run


def peer(template: str) -> Contender:
    def run(case: Case, seed: int, limit: float, models: int) -> tuple[int, float]:
        ended = run_to_solution(("", template), case, seed, limit)
        return ended.solved, ended.seconds

    return run


def yardstick(template: str, rules: Sequence[str]) -> Contender:
    def run(case: Case, seed: int, limit: float, models: int) -> tuple[int, float]:
        pairs = (rule.split(":") for rule in rules)
        rule = next((values for part, values in pairs if part in case.name), "")
        words = {"file": case.file, "seed": seed, "seconds": limit, "models": models, "rule": rule}
        said = subprocess.check_output(shlex.split(template.format(**words)), text=True)
        ((found, seconds),) = re.findall(r"(\d+) models in ([\d.]+) s", said)
        return int(found), float(seconds)

    return run


def measure(
    case: Case, contenders: dict[str, Contender], wanted: int, budget: float, limit: float
) -> dict[str, tuple[int, float]]:
    models, seconds = collections.Counter[str](), collections.defaultdict[str, float](float)
    seeds = collections.Counter[str]()
    for turn in range(1, _TURNS + 1):
        for name, run in contenders.items():
            goal = math.ceil(wanted * turn / _TURNS)
            while models[name] < goal and seconds[name] < budget * turn / _TURNS:
                seeds[name] += 1
                found, spent = run(case, seeds[name], min(limit, budget), goal - models[name])
                models[name] += found
                seconds[name] += spent
    return {name: (models[name], seconds[name]) for name in contenders}


def draw(picture: Path, names: Sequence[str], rows: dict[str, list[tuple[int, float]]]) -> None:
    """A dot for each contender and file. An arrow says that no model came in that time."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    for column, (name, shape) in enumerate(zip(names, itertools.cycle("osD^v"))):
        label = "FlockSAT" if name == "default" else name
        axes.plot([], [], shape, color=f"C{column}", label=label)
        for place, counts in enumerate(rows.values()):
            found, spent = counts[column]
            marker, fill = (shape, "full") if found else (">", "none")
            height = place + 0.14 * (column - (len(names) - 1) / 2)
            axes.plot(spent / max(found, 1), height, marker, color=f"C{column}", fillstyle=fill)
    axes.plot([], [], ">", color="grey", fillstyle="none", label="no model by then")
    axes.set_yticks(range(len(rows)), [name[:26] for name in rows], parse_math=False)
    axes.set(xscale="log", xlabel="Mean seconds to a model, on one thread")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(names) + 1, frameon=False)
    with rc_context({"svg.hashsalt": "flocksat", "svg.fonttype": "none"}):
        figure.savefig(picture, metadata={"Date": None} if picture.suffix == ".svg" else None)


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--walker", multiple=True, help="Also measure this spec, beside the default mix.")
@click.option("--release", type=click.Path(exists=True, path_type=Path), help="Another checkout.")
@click.option("--peer", "peers", multiple=True, metavar="NAME=COMMAND")
@click.option("--yardstick", "yardstick_command", metavar="COMMAND")
@click.option("--rule", multiple=True, metavar="PART:VALUES", help="For files named with PART.")
@click.option("--models", default=25, show_default=True, help="The error is 1 over its root.")
@click.option("--seconds", default=120.0, show_default=True, help="For each contender and file.")
@click.option("--limit", default=10.0, show_default=True, help="Seconds for one run.")
@click.option("--whole-call", is_flag=True, help="Count simplifying and preparing too.")
@click.option("--plot", type=click.Path(path_type=Path), help="Also draw the table.")
def main(
    files: Sequence[Path],
    walker: Sequence[str],
    release: Path | None,
    peers: Sequence[str],
    yardstick_command: str | None,
    rule: Sequence[str],
    models: int,
    seconds: float,
    limit: float,
    whole_call: bool,
    plot: Path | None,
) -> None:
    keep_to_one_core()
    contenders = {spec or "default": release_at(ROOT, spec, whole_call) for spec in (None, *walker)}
    if release:
        contenders["release"] = release_at(release, None, whole_call)
    if yardstick_command:
        contenders["yardstick"] = yardstick(yardstick_command, rule)
    contenders |= {text.partition("=")[0]: peer(text.partition("=")[2]) for text in peers}
    print(f"| File | {' | '.join(contenders)} |\n|---|{'--:|' * len(contenders)}")
    rows, drawn = [], {}
    with tempfile.TemporaryDirectory() as folder:
        for case in make_cases(files, Path(folder), 0, 0):
            counts = drawn[case.name] = [
                *measure(case, contenders, models, seconds, limit).values()
            ]
            rows.append([spent / max(found, 1) for found, spent in counts])
            cells = (f"{'>' * (not n)}{spent / max(n, 1):.3g} ({n})" for n, spent in counts)
            print(f"| {case.name[:26]} | {' | '.join(cells)} |", flush=True)
    means = [statistics.geometric_mean(column) for column in zip(*rows, strict=True)]
    print(f"| Geometric mean | {' | '.join(f'{mean:.3g}' for mean in means)} |")
    print(f"| Times the default's | {' | '.join(f'{mean / means[0]:.3g}' for mean in means)} |")
    if plot:
        draw(plot, [*contenders], drawn)


if __name__ == "__main__":
    main()
