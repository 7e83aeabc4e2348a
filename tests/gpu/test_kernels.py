"""Every GPU kernel ends in the CPU's state: on the simulator, and on a real device if any."""

import os
import subprocess
import sys

import pytest

from gpu.device import find_devices, is_simulated, may_have_devices
from portfolio.walkers.catalogue import SPECS
from tests.gpu.comparison import assert_retraces
from tests.support import ROOT, UNSATISFIABLE, random_clauses

pytest.importorskip("numba_cuda")


def check_on_first_device(spec):
    device = find_devices()[0]
    device.activate()
    warps = spec.startswith(("probsat", "walksat")) and "gpu=thread" not in spec
    walkers, flips = (37, 2000) if not is_simulated() else (3, 4) if warps else (3, 60)
    lengths = (2, 3) if "inline" in spec else (2, 3, 5)
    assert_retraces(device, random_clauses(1, 14, 130, lengths), spec, walkers, flips)
    assert_retraces(device, random_clauses(2, 9, 260) + UNSATISFIABLE, spec, 1, flips, stage=False)


@pytest.mark.parametrize("spec", SPECS)
def test_on_the_simulator(spec):
    # numba chooses between CUDA and its simulator once in a process.
    program = f"from {__name__} import *; check_on_first_device({spec!r})"
    environment = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(is_simulated() or not may_have_devices(), reason="no GPU")
@pytest.mark.parametrize("spec", SPECS)
def test_on_a_real_device(spec):
    check_on_first_device(spec)
