"""A batch's records do not depend on what the kernel cache held."""

import pytest

from tests.launch import records_in
from tests.support import flocksat_run


@pytest.mark.matrix
def test_a_run_that_a_compile_has_delayed_is_done_again(tmp_path):
    """The formula needs more flips than Python makes in that time."""
    options = "--walker=probsat", "--backend=cpu", "--runs=3", "--time=1", "--no-join"
    formula, out = tmp_path / "f.cnf", tmp_path / "r.jsonl"
    flocksat_run("generate", "ksat", "--k=3", "--vars=20000", "--ratio=3.8", "-o", formula)
    done = flocksat_run("batch", formula, *options, "--out", out, FLOCKSAT_CACHE_DIR=tmp_path / "c")
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted((r["seed"], r["status"]) for r in records_in(out)) == [
        (n, "SAT") for n in range(3)
    ]
