"""Kernels assemble for every current architecture, without spilling."""

import re

import pytest

pytest.importorskip("numba_cuda")

from emulator.cubin import read_cubin
from gpu.cubins import request_cubin
from portfolio.walkers.catalogue import gpu_kernels

ARCHITECTURES = (7, 5), (9, 0), (10, 0)


@pytest.mark.parametrize("label", gpu_kernels())
def test_kernel(label):
    from gpu.kernels import compiler

    ptx = read_cubin(request_cubin(gpu_kernels()[label].cls, (8, 0)).result()).ptx
    for architecture in ARCHITECTURES:
        cubin, report = compiler.assemble(ptx, architecture)
        assert read_cubin(cubin).architecture == architecture
        assert re.findall(r"(\d+) bytes (?:stack frame|spill)", report) == ["0", "0", "0"], report
