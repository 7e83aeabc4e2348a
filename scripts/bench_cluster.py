#!/usr/bin/env python3
"""Measure threads, ranks and batches on this machine. Needs `mpiexec` and two idle cores."""

import json
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from flocksat.portfolio.cluster.launcher import Launcher, find_launch
from flocksat.portfolio.formats.generate import uniform_ksat

MESSAGES = 5000
FLOCKSAT = [sys.executable, "-m", "flocksat"]
ONE_THREAD = ["--walker", "probsat", "--threads", "1"]


def on_ranks(ranks: int) -> list[str]:
    return ["mpiexec", "-n", str(ranks)]


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(f"{shlex.join(done.args)} failed:\n{done.stderr}")
    return done.stdout


def write_formula(path: Path, num_vars: int, ratio: float, seed: int) -> Path:
    path.write_bytes(b"".join(uniform_ksat(3, num_vars, ratio, seed)))
    return path


def rate(output: str) -> float:
    record = json.loads(output.splitlines()[-1])
    if not record["flips"]:
        raise click.ClickException("no flip was made within the time limit; is the machine busy?")
    return float(record["flips"] / record["search_seconds"])


def scaling(folder: Path, rounds: int) -> None:
    endless = write_formula(folder / "endless.cnf", 250, 4.6, 1)
    search = [*FLOCKSAT, str(endless), "--time", "2", "-q", "--json", "-", *ONE_THREAD]
    output_of(*search[:4], "--max-flips", 1, *ONE_THREAD)
    ratios: dict[str, list[float]] = {"threads": [], "ranks": [], "separate processes": []}
    for _ in range(rounds):
        alone = rate(output_of(*search))
        ratios["threads"].append(rate(output_of(*search, "--threads", 2)) / alone)
        ratios["ranks"].append(rate(output_of(*on_ranks(2), *search)) / alone)
        pair = [subprocess.Popen(search, stdout=subprocess.PIPE, text=True) for _ in range(2)]
        ratios["separate processes"].append(sum(rate(p.communicate()[0]) for p in pair) / alone)
    for what, values in ratios.items():
        print(f"two {what}: {statistics.median(values):.2f} times the flips of one")


def batch_overhead(folder: Path, count: int) -> None:
    (files := folder / "batch").mkdir()
    for seed in range(count):
        write_formula(files / f"{seed}.cnf", 250, 3.9, seed)
    for name, launcher in ("one process", []), ("two ranks", on_ranks(2)):
        out = folder / f"{name}.jsonl"
        began = time.perf_counter()
        output_of(*launcher, *FLOCKSAT, "batch", files, "--out", out, "--time", 1, "-q")
        core_seconds = 2 * (time.perf_counter() - began)
        records = [json.loads(line) for line in out.read_text("utf-8").splitlines()]
        beyond = (core_seconds - sum(record["search_seconds"] for record in records)) / len(records)
        print(
            f"batch of {len(records)}, {name}: {1000 * beyond:.1f} ms of a core beyond the search"
        )


def measure_as_rank(launch: Launcher, formula: str, rounds: int) -> None:
    """How long the ranks take to stop, and what a result message costs rank 0."""
    from flocksat.api.options import make_settings
    from flocksat.portfolio.cluster.joining import start_mpi
    from flocksat.portfolio.cluster.mpi_world import MpiWorld
    from flocksat.portfolio.cluster.packed_result import PackedResult
    from flocksat.portfolio.cluster.shared_search import SharedSearch, follow
    from flocksat.portfolio.search.result import Result

    world = MpiWorld(start_mpi(launch))
    from mpi4py.MPI import COMM_WORLD

    spreads = []
    for seed in range(rounds):
        if world.rank:
            follow(world, make_settings(seed=seed, threads=1), lambda: False)
        else:
            search = SharedSearch(
                world, formula, make_settings(seed=seed, threads=1), time.monotonic()
            )
            while not search.wait():
                pass
        ended = COMM_WORLD.allgather(time.monotonic())
        spreads.append(max(ended) - min(ended))
        while world.receive():
            pass
        COMM_WORLD.Barrier()
    report = PackedResult.of(Result(variables=250, best=list(range(1, 251))))
    began = time.thread_time()
    for _ in range(MESSAGES if world.rank < 2 else 0):
        world.send(1 - world.rank, report)
        while not world.receive(wait=False):
            pass
    if world.rank == 0:
        cost = (time.thread_time() - began) / MESSAGES
        print(f"{world.size} ranks stop within {1000 * max(spreads):.0f} ms of a win, at worst")
        print(f"{world.size} ranks: a report and its answer cost rank 0 {1e6 * cost:.0f} µs")
    COMM_WORLD.Barrier()
    world.leave()


@click.command(help=__doc__)
@click.option("--rounds", default=20, show_default=True, help="Of flip rates, and of wins.")
@click.option("--files", default=1000, show_default=True, help="In the batch.")
@click.option("--race", hidden=True, help="The formula for this script's own ranks.")
def main(rounds: int, files: int, race: str | None) -> None:
    if race and (launch := find_launch()):
        measure_as_rank(launch, race, rounds)
        return
    with tempfile.TemporaryDirectory() as folder:
        scaling(Path(folder), rounds)
        batch_overhead(Path(folder), files)
        formula = write_formula(Path(folder, "win.cnf"), 5000, 4.1, 1)
        script = sys.executable, __file__, "--race", formula, "--rounds", rounds
        for ranks in 2, 4:
            print(output_of(*on_ranks(ranks), *script), end="")


if __name__ == "__main__":
    main()
