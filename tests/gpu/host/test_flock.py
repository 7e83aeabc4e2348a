"""Flocks on emulated GPUs, through the commands."""

import json
import re

import pytest

import flocksat
from tests.gpu.emulated import launches_in, run_on_cards
from tests.launch import mpiexec
from tests.support import flocksat_run, random_clauses, write_cnf

pytestmark = pytest.mark.matrix
CLAUSES = random_clauses(1, 30, 60, planted=True)
# The CPU takes no walk over.
NO_HAND_OVER = """
import flocksat.cli.main
from flocksat.portfolio.search.members import gpu_series
gpu_series.WALKERS_A_THREAD = 0
flocksat.cli.main.main()
"""


def assert_replays(clauses, record):
    result = json.loads(record.read_text())
    winner = result["winner"]
    again = flocksat.solve(
        clauses, walker=winner["walker"], seed=winner["seed"], walkers=1, backend="cpu"
    )
    assert (winner["backend"], winner["walker"][:6]) == ("gpu", "flock:")
    assert (again.model, again.flips) == (result["model"], winner["flips"])


@pytest.mark.parametrize(("ranks", "cards"), [(0, 1), (2, 2)])
def test_a_winner_replays_on_the_cpu(tmp_path, ranks, cards):
    formula, record = write_cnf(tmp_path / "f.cnf", CLAUSES), tmp_path / "r.json"
    options = "--backend=gpu", "--walker=flock", "--walker=flock:cb=4", "--json", record
    done = run_on_cards(formula, *options, cards=[{}] * cards, prefix=mpiexec(ranks))
    assert (done.returncode, done.stderr) == (10, "")
    assert_replays(CLAUSES, record)


def test_a_formula_of_2000_variables(tmp_path):
    clauses, record = random_clauses(1, 2200, 2200), tmp_path / "r.json"
    options = "--backend=gpu", "--walker=flock:a=2,cb=1000", "--walkers=1024", "--json", record
    done = run_on_cards(write_cnf(tmp_path / "f.cnf", clauses), *options, "-v")
    variables, staged = re.findall(r"(\d+) (?:variables|of them in shared)", done.stdout)[1:]
    assert (done.returncode, int(variables) >= 2000, int(staged) < 9000) == (10, True, True)
    assert_replays(clauses, record)


@pytest.mark.parametrize(
    "command",
    ["runs --runs=1500 --seed=1000 --max-flips=20 -q --out", "sample --models=600 -q --out"],
    ids=["runs", "sample"],
)
def test_two_gpus_write_the_cpus_table(tmp_path, command):
    name, *options = command.split()
    arguments = name, write_cnf(tmp_path / "f.cnf", CLAUSES), "--walker=flock", *options
    flocksat_run(*arguments, tmp_path / "cpu.csv", "--backend=cpu")
    cards = [{"log": str(tmp_path / "log")}] * 2
    done = run_on_cards(
        *arguments, tmp_path / "gpu.csv", "--backend=gpu", cards=cards, program=NO_HAND_OVER
    )
    assert (done.stderr, len(launches_in(tmp_path / "log")) > 2) == ("", True)
    assert (tmp_path / "gpu.csv").read_text() == (tmp_path / "cpu.csv").read_text()
