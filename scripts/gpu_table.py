#!/usr/bin/env python3
"""Print the kernel table of docs/benchmarks.md. It runs on the emulator, and needs no GPU.

python -m scripts.gpu_table [FILE ...]   each FILE adds rows for the walkers of its default mix
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from emulator.counting import FlipWork, work_of_a_flip
from emulator.direct import H100
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, KernelBenchmark
from flocksat.gpu.kernels.lanes import LANES
from flocksat.gpu.planner import plan_launch
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.walkers.mix import choose_mix, is_for_gpus
from flocksat.portfolio.walkers.spec import parse_spec

# An H100 of 80 GB, from NVIDIA's data sheet.
MEMORY, MEMORY_BYTES_A_SECOND = 78 << 30, 3350e9
# A multiprocessor's 64 integer units take two warps' instructions a cycle.
INSTRUCTIONS_A_CYCLE = 2
SECTOR_BYTES = 32
MORE_CASES = (
    *(
        KernelBenchmark(spec, 3, n, 4.2)
        for n in (10_000, 1_000_000)
        for spec in ("probsat", "transfer")
    ),
    KernelBenchmark("probsat:gpu=thread", 3, 250, 4.8),
)
HEAD = (
    "| Spec | Formula | Instructions | Lanes | Loads | Sectors | Cycles | Registers | Shared "
    "| State | Occupancy | Walkers | Estimate |\n|---|---|" + "--:|" * 11
)


def estimated_rates(work: FlipWork, walkers: int) -> tuple[float, float]:
    """Flips a second of all walkers: if no sector is in a cache, and if every one is."""
    warps = walkers / (1 if work.needs.by_warps else LANES)
    issuing = warps * work.instructions / (INSTRUCTIONS_A_CYCLE * H100.multiprocessors)
    cached = max(work.cycles, issuing) / H100.hertz
    uncached = warps * work.sectors * SECTOR_BYTES / MEMORY_BYTES_A_SECOND
    return walkers / max(cached, uncached), walkers / cached


def cases(files: list[str]) -> Iterator[tuple[str, str, Question]]:
    for case in *KERNEL_BENCHMARKS, *MORE_CASES:
        yield case.spec, f"{case.k}-SAT, {case.variables}", SatQuestion(case.formula())
    for file in files:
        question = SatQuestion(read_formula(file))
        for entry in choose_mix(question.plain.clauses).entries:
            if is_for_gpus(entry.spec):
                yield str(entry.spec), Path(file).name.partition(".cnf")[0], question


def row(spec: str, formula: str, question: Question) -> str:
    work = work_of_a_flip(question.prepare(parse_spec(spec), on_gpu=True).blueprint)
    needs, plan = work.needs, plan_launch(work.needs, H100, MEMORY)
    millions = (float(f"{rate / 1e6:.2g}") for rate in estimated_rates(work, plan.walkers))
    cells = (
        *(f"`{spec}`", formula, *map(round, work[1:])),
        *(needs.registers, needs.staged_bytes, needs.state_bytes),
        *(f"{plan.occupancy:.0%}", plan.walkers),
        "–".join(f"{rate:g}" for rate in dict.fromkeys(millions)),
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(HEAD)
    for each in cases(sys.argv[1:]):
        print(row(*each), flush=True)
