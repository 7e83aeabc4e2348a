#!/usr/bin/env python3
"""What a GPU costs under `--backend auto`: a batch of easy FILES, and the CPU's flips on a hard
formula, each beside `--backend cpu` and taking turns with it.

Run it as python -m scripts.bench_auto, since it needs the emulator.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from emulator import plug
from flocksat.portfolio.formats.generate import uniform_ksat

# It executes no walk, so that the only costs are the host's.
_IDLE_A100 = {"multiprocessors": 108, "threads": 2048, "memory": 38 << 30, "idles": True}


def flocksat(*arguments: object) -> str:
    command = [sys.executable, "-m", "flocksat", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode or done.stderr:
        raise click.ClickException(done.stderr)
    return done.stdout


def batch_seconds(files: Sequence[str], runs: int, backend: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        flocksat("batch", *files, f"--runs={runs}", f"--backend={backend}", f"--out={folder}/r")
        return time.perf_counter() - began


def flips_on_the_cpu(formula: Path, seconds: float, backend: str) -> float:
    """An idle card's walkers each report a flip a slice, which is nothing beside the CPU's."""
    record = json.loads(
        flocksat(formula, f"--time={seconds}", f"--backend={backend}", "--json=-", "-qn").split(
            "\n"
        )[-2]
    )
    if not record["flips"]:
        raise click.ClickException(f"start-up took all of {seconds:g} s; raise --seconds")
    return float(record["flips"])


def compare(title: str, measure: Callable[[str], float], rounds: int) -> None:
    measure("auto")  # so that nothing is compiled later
    pairs = [(measure("auto"), measure("cpu")) for _ in range(rounds)]
    auto, cpu = map(statistics.median, zip(*pairs, strict=True))
    ratios = sorted(with_gpu / without for with_gpu, without in pairs)
    spread = f"from {ratios[0]:.2f} to {ratios[-1]:.2f}"
    print(
        f"{title}: auto {auto:.3g}, cpu {cpu:.3g}; {statistics.median(ratios):.2f} times, {spread}"
    )


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True)
@click.option("--runs", default=60, show_default=True, help="Seeds for each file.")
@click.option("--seconds", default=10.0, show_default=True, help="Of the hard search.")
@click.option("--rounds", default=5, show_default=True)
@click.option("--real", is_flag=True, help="Use this machine's GPU, and time only the batch.")
def main(files: Sequence[str], runs: int, seconds: float, rounds: int, real: bool) -> None:
    if not real:
        os.environ.update(plug.environment(), EMULATED_GPUS=json.dumps([_IDLE_A100]))
    compare("seconds of the batch", lambda backend: batch_seconds(files, runs, backend), rounds)
    if not real:
        with tempfile.TemporaryDirectory() as folder:
            hard = Path(folder, "hard.cnf")
            hard.write_bytes(b"".join(uniform_ksat(3, 250, 4.8, seed=1)))
            flocksat("warm", hard)
            title = f"the CPU's flips in {seconds:g} s"
            compare(title, lambda backend: flips_on_the_cpu(hard, seconds, backend), rounds)


if __name__ == "__main__":
    main()
