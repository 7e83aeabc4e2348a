"""Every question in both uses, on threads, on two ranks and on an emulated GPU."""

import csv
import json

import pytest

import flocksat
from tests.launch import mpiexec
from tests.support import flocksat_run, random_clauses, write_cnf
from tests.weighted import mixed

CLAUSES, WEIGHTED = random_clauses(1, 30, 180), mixed(1, 30, 40, 120)
SEEDS, FLIPS = 70, 60
WALKERS = {"sat": "probsat", "maxsat": "nuwls", "horn": "walksat"}
# The CPU would take so few walks over from a GPU.
ON_THE_GPU_ALONE = """
from flocksat.cli.main import main
from flocksat.portfolio.search.members import gpu_series
gpu_series.WALKERS_A_THREAD = 0
main()
"""


def run_on(place, *arguments):
    if place == "gpu":
        from tests.gpu.emulated import run_on_cards

        return run_on_cards(*arguments, "--backend=gpu", program=ON_THE_GPU_ALONE)
    ranks, threads = (2, 1) if place == "ranks" else (0, 2)
    return flocksat_run(*arguments, "--backend=cpu", f"--threads={threads}", prefix=mpiexec(ranks))


def cost_alone(question, path, seed, flips=FLIPS):
    """What a race of one walker reaches."""
    options = {"walker": WALKERS[question], "seed": seed, "max_flips": flips, "walkers": 1}
    if question == "horn":
        return flocksat.horn(path, backend="cpu", **options).non_horn, None
    search = flocksat.maxsat if question == "maxsat" else flocksat.solve
    result = search(path, backend="cpu", **options)
    return result.best_unsat, result.cost


def cost_in(row):
    return int(row["best_unsat"]), int(row["cost"]) if row.get("cost") else None


@pytest.mark.parametrize(
    "place", ["threads", "ranks", pytest.param("gpu", marks=pytest.mark.matrix)]
)
@pytest.mark.parametrize("question", WALKERS)
def test_every_question_in_both_uses(tmp_path, question, place):
    path, out = tmp_path / ("f.wcnf" if question == "maxsat" else "f.cnf"), tmp_path / "out"
    WEIGHTED.write(path) if question == "maxsat" else write_cnf(path, CLAUSES)
    options = path, f"--walker={WALKERS[question]}", f"--max-flips={FLIPS}"

    command = "solve" if question == "sat" else question
    raced = run_on(place, command, *options, "--walkers=4", "--json", out.with_suffix(".json"))
    assert raced.stderr == ""
    record = json.loads(out.with_suffix(".json").read_text())
    assert record["flips"] == 4 * FLIPS
    if question == "horn":
        renamed = [[-x if abs(x) in record["renamed"] else x for x in c] for c in CLAUSES]
        assert record["non_horn"] == sum(sum(x > 0 for x in clause) > 1 for clause in renamed)
    elif question == "maxsat":
        assert record["cost"] == WEIGHTED.cost(record["model"])
    else:
        assert 0 < record["best_unsat"] <= cost_alone(question, path, 0)[0]

    flags = ["--horn"] * (question == "horn")
    studied = run_on(place, "runs", *options, *flags, f"--runs={SEEDS}", "--out", out)
    assert (studied.returncode, studied.stderr) == (0, "")
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [int(row["seed"]) for row in rows] == list(range(SEEDS))
    seeds = range(0, SEEDS, 7)
    assert [cost_in(rows[seed]) for seed in seeds] == [cost_alone(question, path, s) for s in seeds]
    assert len(set(map(cost_in, rows))) > 1


def test_a_walk_ends_at_the_very_flip_that_reaches_the_target(tmp_path):
    path = WEIGHTED.write(tmp_path / "f.wcnf")
    target = int(flocksat.runs(path, walker="nuwls", runs=9, max_flips=300)["cost"].max())
    table = flocksat.runs(path, walker="nuwls", runs=9, target=target)
    assert table["solved"].all() and table["flips"].max() <= 300 and table["flips"].any()
    for seed, flips in enumerate(table["flips"].tolist()):
        assert cost_alone("maxsat", path, seed, flips) == (0, table["cost"][seed]) <= (0, target)
        false_hard, before = cost_alone("maxsat", path, seed, max(flips - 1, 0))
        assert not flips or false_hard or before > target
        raced = flocksat.maxsat(path, walker="nuwls", walkers=1, seed=seed, target=target)
        assert (raced.flips, raced.reason) == (flips, "the target is reached")
