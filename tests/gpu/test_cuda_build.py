"""Every kernel builds for real GPUs, and the code that CUDA is given walks as the CPU does."""

import re

import pytest

from cpu.native.kernel import recipe_of
from gpu.device import is_simulated
from portfolio.walkers.catalogue import SPECS, parse_any
from tests.gpu.comparison import assert_retraces
from tests.gpu.host_device import HostDevice
from tests.support import as_kernel_clauses, blueprint, random_clauses

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.skipif(is_simulated(), reason="the simulator compiles nothing")
ARCHITECTURES = (7, 5), (8, 0), (9, 0), (10, 0)


@pytest.mark.parametrize("spec", SPECS)
def test_kernel(spec):
    from gpu.kernels import compiler

    lengths = (2, 3) if "inline" in spec else (2, 3, 5)
    # Rows and occurrence lists longer than a warp.
    clauses = random_clauses(4, 40, 2300, lengths)
    library = compiler.translate_entry(recipe_of(blueprint(clauses, spec, on_gpu=True).cls))
    ptx = compiler.ptx(library)
    assert ptx.count(".param .u64 walk_param_") == 7
    assert not re.search(r"\b(fma\.\w+|mul)\.f64", ptx), "a fused product rounds differently"
    if spec.startswith("probsat"):
        assert "f64" not in ptx
    for architecture in ARCHITECTURES:
        cubin, report = compiler.assemble(ptx, architecture)
        assert cubin.startswith(b"\x7fELF")
        assert re.findall(r"(\d+) bytes (?:stack frame|spill)", report) == ["0", "0", "0"], report

    complete = str(parse_any(spec).completed(as_kernel_clauses(clauses)))
    device = HostDevice(library)
    assert_retraces(device, clauses, spec, walkers=3, flips=8 if "gpu=warp" in complete else 300)
    # The device holds one kernel, and a sparser formula may be given another.
    sparse = random_clauses(5, 60, 420, lengths)
    same = blueprint(sparse, spec, on_gpu=True).cls is blueprint(clauses, spec, on_gpu=True).cls
    assert_retraces(device, sparse if same else clauses, spec, 1, 30, stage=False)
