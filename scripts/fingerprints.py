#!/usr/bin/env python3
"""Run every walker and question, and print for each a line that is the same on any machine.

`aarch64.sh` compares two processors by it. It needs nothing but FlockSAT's own dependencies.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

import flocksat
from flocksat.cpu.native import compile_server
from flocksat.portfolio.walkers.table import ALGORITHMS, TABLES

_ALONE: dict[str, Any] = {"walkers": 1, "threads": 1, "backend": "cpu", "seed": 1}
_FLIPS = 20_000
# By the variables, clauses and clause length of their formulas.
_LAYOUTS = {
    (200, 1000, 3): ("probsat:form=probed", "transfer:form=eliminated"),
    (200, 4600, 5): (
        *(f"probsat:layout=counters,cache={cache}" for cache in ("sum", "xor")),
        *("probsat:layout=partners", "probsat:preset=5sat-break2", "ccanr"),
    ),
    (60, 6000, 7): ("probsat:layout=bitsliced", "sparrow", "sparrow:arithmetic=real"),
    (40_000, 168_000, 3): ("probsat",),
    (5000, 20_500, 3): ("survey",),
}


def random_clauses(num_vars: int, num_clauses: int, length: int) -> list[list[int]]:
    random = np.random.RandomState(1)
    steps = random.randint(1, num_vars // length, (num_clauses, length))
    steps[:, 0] = random.randint(num_vars, size=num_clauses)
    variables = steps.cumsum(axis=1) % num_vars + 1
    return (variables * random.choice([1, -1], variables.shape)).tolist()


def digest(numbers: Any) -> str:
    return f"{zlib.crc32(np.array(numbers, '<i8').tobytes()):08x}"


def compiled(search: Any, *given: Any, **options: Any) -> Any:
    """Of a second search: a small formula's first may end before its machine code is there."""
    search(*given, **_ALONE, **options, max_flips=1)
    compile_server.wait_for_all()
    return search(*given, **_ALONE, **options, max_flips=_FLIPS)


def walks() -> Iterator[tuple[Any, ...]]:
    every = {(250, 1250, 3): [name for name in ALGORITHMS if name != "survey"]}
    for shape, specs in (*every.items(), *_LAYOUTS.items()):
        clauses = random_clauses(*shape)
        for spec in specs:
            result = compiled(flocksat.solve, clauses, walker=spec)
            yield spec, shape, result.status, result.flips, result.best_unsat, digest(result.best)


def constrained(clauses: list[list[int]], **options: Any) -> flocksat.Result | None:
    with flocksat.Solver(clauses, **options) as solver:
        for literals in random_clauses(250, 30, 12):
            solver.add_atmost(literals, 4)
            solver.add_xor_clause(literals[:5])
        solver.solve_limited()
        return solver.result


def questions() -> Iterator[tuple[Any, ...]]:
    hard, soft = random_clauses(250, 800, 3), random_clauses(250, 600, 2)
    for spec in "probsat", "transfer:sideways=0":
        result = compiled(constrained, hard, walker=spec)
        yield "rows", spec.partition(":")[0], result.flips, result.best_unsat, digest(result.best)
    weights = [1 + (number * 7919 % 1000 << 32) for number in range(len(soft))]
    for spec in TABLES["maxsat"]:
        result = compiled(flocksat.maxsat, hard, soft, weights, walker=spec)
        yield "maxsat", spec, result.status, result.cost, digest(result.model)
    for spec in TABLES["horn"]:
        result = compiled(flocksat.horn, hard, walker=spec)
        yield "horn", spec, result.non_horn, digest(result.renamed)
    table = flocksat.runs(hard, walker=["probsat", "sparrow"], runs=500, backend="cpu")
    yield "runs", table["solved"].sum(), digest(table["flips"])
    for name, clauses in ("random", hard), ("structured", hard[:400] + soft[:100]):
        yield "sample", name, digest(list(flocksat.sample(clauses, 200, backend="cpu")))
    model = random_clauses(16, 24, 3)
    for strength in 2, 3:
        rows = flocksat.sample(model, cover=True, strength=strength, backend="cpu", threads=1)
        yield "suite", strength, digest(list(rows))


if __name__ == "__main__":
    for lines in walks(), questions():
        for line in lines:
            print(*line, flush=True)
