"""Counts are exact, so no noise can break a ceiling, or the table in docs/benchmarks.md."""

import pytest

pytest.importorskip("numba_cuda")

from emulator.counting import work_of_a_flip
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, KernelBenchmark
from flocksat.portfolio.questions.sat import SatQuestion
from scripts import gpu_table
from tests.support import ROOT, blueprint, random_clauses

pytestmark = pytest.mark.matrix
# Instructions and sectors a flip, about a twentieth above the counts. Lower one when its count
# falls; raise one only with a reason in the commit.
CEILINGS = {
    KernelBenchmark("probsat", 3, 250, 4.8): (200, 18),
    KernelBenchmark("probsat:layout=counters", 5, 500, 22): (490, 135),
    KernelBenchmark("probsat:layout=bitsliced", 7, 90, 95): (785, 355),
    KernelBenchmark("probsat:preset=5sat-break2,layout=counters", 5, 500, 22): (715, 150),
    KernelBenchmark("probsat:cb2=1.117,layout=bitsliced", 7, 90, 95): (1260, 375),
    KernelBenchmark("probsat:select=ubfs,layout=counters", 3, 250, 4.8): (320, 51),
    KernelBenchmark("probsat:select=ubfs,layout=bitsliced", 3, 250, 4.8): (455, 67),
    KernelBenchmark("probsat:select=ubfs,length_weight=5", 3, 250, 4.8): (395, 77),
    KernelBenchmark("probsat:preset=yalsat", 3, 250, 4.8): (410, 77),
    KernelBenchmark("sparrow", 3, 250, 4.8): (455, 71),
    KernelBenchmark("transfer", 3, 250, 4.8): (735, 150),
    KernelBenchmark("probsat", 3, 10_000, 4.2): (260, 29),
}


def cells(row):
    names = gpu_table.HEAD.splitlines()[0].split("|")
    return {name.strip(): cell.strip() for name, cell in zip(names, row.split("|"), strict=True)}


@pytest.mark.parametrize("case", dict.fromkeys([*KERNEL_BENCHMARKS, *CEILINGS]), ids=str)
def test_counts_are_under_their_ceilings_and_as_the_manual_says(case):
    formula = f"{case.k}-SAT, {case.variables}"
    rows = (ROOT / "docs/benchmarks.md").read_text("utf-8").splitlines()
    (stated,) = (cells(row) for row in rows if row.startswith(f"| `{case.spec}` | {formula} |"))
    counted = cells(gpu_table.row(case.spec, formula, SatQuestion(case.formula())))
    most_instructions, most_sectors = CEILINGS[case]
    assert int(counted["Instructions"]) <= most_instructions
    assert int(counted["Sectors"]) <= most_sectors
    for name in "Instructions", "Loads", "Sectors", "Cycles", "Shared", "State":
        assert 0.9 < int(counted[name]) / int(stated[name]) < 1.1, name
    assert int(counted["Registers"]) <= (64 if case.spec.startswith("probsat") else 96)


def test_a_walk_that_ends_early_is_not_counted():
    with pytest.raises(ValueError, match="harder formula"):
        work_of_a_flip(blueprint(random_clauses(1, 40, 60), "probsat", on_gpu=True))
