"""Every command knows cardinality and XOR rows, or refuses them."""

import csv

import pytest

import flocksat
from tests.constrained import Mixed, planted
from tests.launch import mpiexec, records_in
from tests.support import assert_one_error, flocksat_run, printed_model, shared, slow

FORMULA = planted(1, 80, 200, 20, 12)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in").mkdir()
    return FORMULA.write(tmp_path / "in" / "f.knf")


@pytest.mark.parametrize("ranks", [0, 2])
def test_solve_and_verify(path, ranks):
    walkers = ["--walker=probsat:cb=0.01", "--walker=transfer", "--walkers=2"] * bool(ranks)
    done = flocksat_run(path, *walkers, prefix=mpiexec(ranks) if ranks else ())
    assert (done.returncode, FORMULA.violated(printed_model(done.stdout))) == (10, 0)
    assert "s VERIFIED" in flocksat_run("verify", path, "-", input=done.stdout).stdout


def test_verify_names_the_row(tmp_path):
    path = Mixed(4, [[1]], [([2, 3], 1)], [[3, 4]]).write(tmp_path / "f")
    for model, cause in (
        ("1 -2 -3 4", "first cardinality constraint 1 (2 3)"),
        ("1 3 4", "first XOR constraint 1 (3 4)"),
        ("1 3", "1 of 1 XOR constraints do not hold"),
    ):
        assert_one_error(flocksat_run("verify", path, "-", input=model), cause)


def test_a_batch_takes_a_folder_of_them(path, tmp_path):
    assert flocksat_run("batch", path.parent, "--out", tmp_path / "r").returncode == 0
    (record,) = records_in(tmp_path / "r")
    assert (FORMULA.violated(record["model"]), record["clauses"]) == (0, 232)


def test_a_row_of_a_study_is_the_walk_of_solve(path, tmp_path):
    flocksat_run("runs", path, "--walker=transfer", "--runs=5", "--out", tmp_path / "r.csv")
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    walks = (flocksat.solve(path, walker="transfer", walkers=1, seed=seed) for seed in range(5))
    assert [int(row["flips"]) for row in rows] == [each.winner.flips for each in walks]


@pytest.mark.parametrize("ranks", [0, *slow(2)])
def test_samples_of_a_pipe(ranks, path):
    options = "sample", "--models=20", "-q"
    done = flocksat_run(*options, input=FORMULA.text(), prefix=mpiexec(ranks) if ranks else ())
    lines = {line for line in done.stdout.splitlines() if line.startswith("v")}
    assert [FORMULA.violated(printed_model(line)) for line in lines] == [0] * 20


def test_what_cannot_know_them_refuses(path):
    assert_one_error(flocksat_run("horn", path), "cardinality rows")
    assert_one_error(flocksat_run("maxsat", path), "line 1", "WCNF has no cardinality")
    assert_one_error(flocksat_run(path, "--walker=sparrow"), "sparrow knows no cardinality")


@pytest.mark.parametrize("name", ["mod2-rand3bip-sat-230-2", "hardnm-L22-02"])
def test_public_systems_of_xors(name):
    assert flocksat.solve(shared(f"third/{name}.cnf.xz"), time=100).status == "SAT"
