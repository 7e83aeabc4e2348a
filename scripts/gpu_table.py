#!/usr/bin/env python3
"""Print the kernel table of docs/gpu.md. It compiles for sm_80, and needs no GPU."""

import re
import tempfile

from cpu.native.kernel import recipe_of
from gpu.kernels import compiler
from gpu.kernels.warps import WarpWalker
from gpu.planner import DeviceProperties, Footprint, plan_launch
from portfolio.cnf.dimacs import read_dimacs
from portfolio.cnf.generate import uniform_ksat
from portfolio.race.problem import Problem
from portfolio.walkers.spec import parse_spec

A100 = DeviceProperties("A100", (8, 0), 108, 2048, 65536, 164 << 10, 163 << 10)
THREE_SAT = 3, 250, 4.26
CASES = (
    ("probsat", THREE_SAT),
    ("probsat", (3, 10_000, 4.2)),
    ("probsat:layout=bitsliced", (7, 90, 85)),
    ("probsat:layout=counters", (5, 500, 21)),
    ("probsat:gpu=thread", THREE_SAT),
    *((name, THREE_SAT) for name in ("walksat", "sparrow", "eagleup", "captainjack")),
    *((name, THREE_SAT) for name in ("vesampler", "gsat", "hsat", "transfer")),
)


def main() -> None:
    for spec, shape in CASES:
        with tempfile.NamedTemporaryFile() as file:
            file.writelines(uniform_ksat(*shape, seed=1))
            file.flush()
            blueprint = Problem(read_dimacs(file.name)).prepare(parse_spec(spec), True).blueprint
        ptx = compiler.ptx(compiler.translate_entry(recipe_of(blueprint.cls)))
        report = compiler.assemble(ptx, A100.architecture)[1]
        registers = int(re.findall(r"[Uu]sed (\d+) registers", report)[0])
        by_warps = issubclass(blueprint.cls, WarpWalker)
        needs = Footprint(by_warps, registers, blueprint.state_bytes, blueprint.staged_bytes)
        plan = plan_launch(needs, A100, 36 << 30)
        formula, unit = "{}-SAT, {}".format(*shape), "warp" if by_warps else "thread"
        figures = (
            registers,
            plan.staged_bytes,
            needs.state_bytes,
            f"{plan.occupancy:.0%}",
            plan.walkers,
        )
        print("|", " | ".join(map(str, (f"`{spec}`", formula, unit, *figures))), "|", flush=True)


if __name__ == "__main__":
    main()
