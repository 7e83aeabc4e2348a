#!/usr/bin/env python3
"""Compare `flocksat maxsat` on OPB files with CP-SAT and NuPBO, each on one thread.

FlockSAT and NuPBO are timed as whole processes. CP-SAT, from the package ortools, gets its time
once it has the model. A score is (best known - floor + 1) / (cost - floor + 1), where the floor is
the sum of the objective's negative coefficients.
"""

import itertools
import statistics
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from flocksat.cpu.linear import as_linear
from flocksat.portfolio.analysis.configurations import score
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import LINEAR
from flocksat.portfolio.formula.soft import soft_rows
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.questions.question import as_signed
from scripts.bench_maxsat import OURS, known_costs, run


def cp_sat(formula: Formula, seconds: float, seed: int) -> int | None:
    from ortools.sat.python import cp_model

    model, solver, rows = cp_model.CpModel(), cp_model.CpSolver(), formula.others[LINEAR]
    values = [model.new_bool_var("") for _ in range(formula.num_vars)]
    literals = [None, *values, *(~value for value in reversed(values))]
    terms = [literals[x] for x in rows.literals.tolist()]
    sizes, weighted_sum = rows.coefficients.tolist(), cp_model.LinearExpr.weighted_sum
    for (start, end), sides in zip(
        itertools.pairwise(rows.starts), rows.numbers.tolist(), strict=True
    ):
        model.add_linear_constraint(weighted_sum(terms[start:end], sizes[start:end]), *sides)
    units = soft_rows(formula)
    model.minimize(weighted_sum([literals[-x] for x in units.literals], units.numbers.tolist()))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    is_feasible = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) + formula.objective.offset if is_feasible else None


def nupbo(program: str, formula: Formula, seconds: float, seed: int) -> int | None:
    """It reads rows of one side each, with a weight in front. It is given our simplified form."""
    question = MaxSatQuestion(formula)
    rows = as_linear(question.plain.clauses)
    pairs = zip(rows.coefficients.tolist(), as_signed(rows).literals.tolist(), strict=True)
    terms, top = [f"{size} {literal}" for size, literal in pairs], rows.total_cost + 1
    heads = zip([top] * rows.num_hard + rows.costs.tolist(), rows.bounds.tolist(), strict=True)
    with tempfile.NamedTemporaryFile("w") as file:
        print("p wcnf", rows.num_vars, rows.num_clauses, top, file=file)
        for head, (start, end) in zip(heads, itertools.pairwise(rows.starts), strict=True):
            print(*head, *terms[start:end], 0, file=file, flush=end == len(terms))
        cost = run([program, file.name, str(seed)], seconds, None).cost_at(seconds)
    return None if cost is None else cost + question.least_cost.soft + formula.objective.offset


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True)
@click.option("--time", "seconds", default=10.0, show_default=True)
@click.option("--cp-sat", "with_cp_sat", is_flag=True, help="With linearization_level=2.")
@click.option("--nupbo", "program", metavar="PROGRAM")
@click.option("--index", help="A table with the columns file and best_known.")
@click.option("--seed", default=1)
@click.option("--jobs", default=1, help="Files at a time.")
def main(
    files: Sequence[str],
    seconds: float,
    with_cp_sat: bool,
    program: str | None,
    index: str | None,
    seed: int,
    jobs: int,
) -> None:
    known, scores = known_costs(index), []
    subprocess.run([*OURS[:3], "warm", "--maxsat", *files], check=True, capture_output=True)

    def measure(file: str) -> tuple[list[int | None], int]:
        formula = read_formula(file, reader_class=WcnfReader)
        ours = run([*OURS, f"--seed={seed}", file], seconds, known.get(Path(file).name))
        costs = [ours.cost_at(seconds)]
        costs += [cp_sat(formula, seconds, seed)] if with_cp_sat else []
        costs += [nupbo(program, formula, seconds, seed)] if program else []
        return costs, formula.objective.offset

    names = ["FlockSAT", *["CP-SAT"] * with_cp_sat, *["NuPBO"] * bool(program)]
    print(f"| File | {' | '.join(names)} | Best known |\n|---|{'--:|' * (len(names) + 1)}")
    with ThreadPoolExecutor(jobs) as pool:
        for file, (costs, floor) in zip(files, pool.map(measure, files), strict=True):
            best = min(
                (c for c in [*costs, known.get(Path(file).name)] if c is not None), default=0
            )
            scores.append([score(cost, best, floor) for cost in costs])
            cells = ("-" if cost is None else str(cost) for cost in [*costs, best])
            print(f"| {Path(file).name[:24]} | {' | '.join(cells)} |", flush=True)
    means = (f"{statistics.mean(column):.3f}" for column in zip(*scores, strict=True))
    print(f"| Mean score | {' | '.join(means)} | |")


if __name__ == "__main__":
    main()
