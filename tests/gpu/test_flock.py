"""The flock's final PTX, with lanes in random order, against the CPU and the oracle."""

import numpy as np
import pytest

pytest.importorskip("numba_cuda")

from emulator.counting import instructions_a_row
from emulator.device import EmulatedGpu
from emulator.direct import DirectDevice
from flocksat.doctor.catalogue import RandomFormula, parse_any
from flocksat.gpu.discovery import find_devices
from flocksat.gpu.environment import may_have_devices
from flocksat.gpu.kernels.choice import cpu_twin, warp_classes
from flocksat.portfolio.questions.question import kernel_class
from flocksat.portfolio.questions.sat import SatQuestion
from tests.cpu.flock.kernels import FORMULAS, SPEC, on_a_device, on_the_cpu, oracle_row, seeds_of
from tests.support import as_kernel_clauses, params_with

pytestmark = pytest.mark.matrix
GROUP = 0xFEDCBA9876543210 & -1024


def walked(name, staging, seeds, limit, is_stream=False):
    """On a real GPU if there is one."""
    device = find_devices()[0][0] if may_have_devices() else DirectDevice(EmulatedGpu(1))
    spec, clauses = parse_any(SPEC), as_kernel_clauses(FORMULAS[name])
    kernels = warp_classes(cpu_twin(kernel_class(spec, clauses, on_gpu=True)), clauses.longest)
    cls = next(each for each in kernels if each.staging == staging)
    params = params_with(spec, clauses, fed=True)
    return on_a_device(device, cls, params, clauses, FORMULAS[name], seeds, limit, is_stream)


@pytest.mark.parametrize(("name", "staging"), [("ternary", 2), ("every length", 2), ("dense", 0)])
def test_a_warp_ends_as_two_rows_of_the_cpu_do(name, staging):
    state, rows = walked(name, staging, seeds_of(GROUP, 1024), 40)
    halves = [on_the_cpu(FORMULAS[name], seeds_of(GROUP + first, 512), 40) for first in (0, 512)]
    assert rows == halves[0][1] | halves[1][1]
    assert state["flips"] == sum(half["flips"] for half, _ in halves)
    for array in "rows", "best_rows", "best_counts", "flip_counts":
        on_cpu = np.hstack([half.array(array).reshape(-1, 16) for half, _ in halves])
        assert state.array(array).tobytes() == on_cpu.tobytes(), array
    for seed in GROUP, GROUP + 45, GROUP + 1023:
        assert rows[seed] == oracle_row(FORMULAS[name], seed, 40)


def test_a_stream_is_the_cpus():
    stream = seeds_of(GROUP + 520, 504), 30, True
    assert walked("ternary", 1, *stream)[1] == on_the_cpu(FORMULAS["ternary"], *stream)[1]


@pytest.mark.parametrize("shape", [(5, 120, 23), (7, 40, 110)], ids=str)
def test_a_row_takes_at_most_two_and_a_half_instructions(shape):
    question = SatQuestion(RandomFormula(*shape).formula())
    assert 1 < instructions_a_row(question) <= 2.5
