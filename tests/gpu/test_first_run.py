"""What a user does first on a GPU host. `scripts/dev.py test --oldest` runs this file with the
oldest packages that FlockSAT allows."""

import pytest

from tests import naive
from tests.gpu.emulated import run_on_cards
from tests.support import printed_model, random_clauses, write_cnf

pytestmark = pytest.mark.matrix
CLAUSES = random_clauses(1, 40, 150, planted=True)


def test_a_model_on_an_h100(tmp_path):
    done = run_on_cards(write_cnf(tmp_path / "f.cnf", CLAUSES), "--backend=gpu", "--walker=probsat")
    assert (done.returncode, done.stderr) == (10, "")
    assert naive.is_model(CLAUSES, printed_model(done.stdout), 40)


def test_a_study_of_transfer_gives_the_cpus_table(tmp_path):
    study = "runs", write_cnf(tmp_path / "f.cnf", CLAUSES), "--walker=transfer", "--runs=100"
    for backend in "gpu", "cpu":
        done = run_on_cards(
            *study, "--threads=1", "--backend", backend, "--out", tmp_path / backend
        )
        assert (done.returncode, done.stderr) == (0, "")
    tables = [sorted((tmp_path / name).read_text().splitlines()) for name in ("gpu", "cpu")]
    assert (len(tables[0]), tables[0]) == (101, tables[1])
