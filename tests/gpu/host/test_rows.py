"""Cardinality and XOR rows on emulated GPUs."""

import pytest

from tests.constrained import planted
from tests.gpu.emulated import run_on_cards
from tests.support import flocksat_run, printed_model, slow


@pytest.mark.parametrize("walker", slow("transfer", "probsat:select=ubfs,fn=exp,cb=3"))
def test_one_warp_finds_the_model_that_a_core_finds(tmp_path, walker):
    path = planted(1, 40, 70, 8, 6).write(tmp_path / "f.knf")
    options = path, f"--walker={walker}", "--walkers=1"
    done = run_on_cards(*options, "--backend=gpu", cards=[{"seed": 1}])
    assert (done.returncode, done.stderr, "a warp each" in done.stdout) == (10, "", True)
    assert printed_model(done.stdout) == printed_model(flocksat_run(*options).stdout)
