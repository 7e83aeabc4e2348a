"""Samples on emulated GPUs."""

import pytest

from tests.gpu.emulated import assert_one_warning, launches_in, run_on_cards
from tests.gpu.host.test_series import LATE_HAND_OVER
from tests.support import flocksat_run, random_clauses, slow, write_cnf

FORMULAS = {
    "random": random_clauses(1, 40, 130, planted=True),
    "structured": random_clauses(2, 50, 130, (2, 3, 3, 5), planted=True),
}


def on_the_cpu(tmp_path, name, *options):
    formula = write_cnf(tmp_path / "f.cnf", FORMULAS[name])
    arguments = "sample", formula, "--models=100", "--threads=1", "-q", *options
    return (*arguments, "--backend=gpu"), flocksat_run(*arguments, "--backend=cpu").stdout


@pytest.mark.parametrize("case", slow("structured", "random", "structured --sampling-set=5-30"))
def test_a_gpu_gives_the_cpus_models(tmp_path, case):
    (arguments, expected), log = on_the_cpu(tmp_path, *case.split()), tmp_path / "log"
    done = run_on_cards(*arguments, cards=[{"seed": 1, "log": str(log)}], program=LATE_HAND_OVER)
    assert (done.returncode, done.stderr, done.stdout) == (10, "", expected)
    assert (expected.count("\nv "), len(launches_in(log)) > 1) == (100, True)


@pytest.mark.matrix
def test_a_gpu_that_fails_costs_no_model(tmp_path):
    arguments, expected = on_the_cpu(tmp_path, "random")
    done = run_on_cards(*arguments, cards=[{"fails_at_launch": 2}, {}], program=LATE_HAND_OVER)
    assert_one_warning(done.stderr, "gpu 0 is dropped")
    assert (done.returncode, done.stdout) == (10, expected)
