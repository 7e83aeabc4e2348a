"""Counts are exact, so the table in docs/gpu.md is a budget that no noise can break."""

import pytest

pytest.importorskip("numba_cuda")

from emulator.counting import work_of_a_flip
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, KernelBenchmark
from portfolio.race.sat import SatProblem
from scripts import gpu_table
from tests.support import ROOT, blueprint, random_clauses

pytestmark = pytest.mark.matrix


def cells(row):
    names = gpu_table.HEAD.splitlines()[0].split("|")
    return {name.strip(): cell.strip() for name, cell in zip(names, row.split("|"), strict=True)}


@pytest.mark.parametrize(
    "case", [*KERNEL_BENCHMARKS, KernelBenchmark("probsat", 3, 10_000, 4.2)], ids=str
)
def test_no_count_has_moved_by_a_tenth(case):
    """If one has fallen, print the table again."""
    formula = f"{case.k}-SAT, {case.variables}"
    rows = (ROOT / "docs/gpu.md").read_text("utf-8").splitlines()
    (stated,) = (cells(row) for row in rows if row.startswith(f"| `{case.spec}` | {formula} |"))
    counted = cells(gpu_table.row(case.spec, formula, SatProblem(case.formula())))
    for name in "Instructions", "Loads", "Sectors", "Cycles", "Shared", "State":
        assert 0.9 < int(counted[name]) / int(stated[name]) < 1.1, name
    assert int(counted["Registers"]) <= (64 if case.spec.startswith("probsat") else 96)


def test_a_walk_that_ends_early_is_not_counted():
    with pytest.raises(ValueError, match="harder formula"):
        work_of_a_flip(blueprint(random_clauses(1, 40, 60), "probsat", on_gpu=True))
