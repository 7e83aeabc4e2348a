"""Kernels assemble for every current architecture, without spilling."""

import os

import pytest

pytest.importorskip("numba_cuda")

from emulator.cubin import read_cubin
from emulator.direct import H100
from flocksat.cpu.survey.sweep import Sweep
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, gpu_kernels
from flocksat.gpu.cubins import request_cubin
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.walkers.spec import parse_spec

pytestmark = pytest.mark.matrix

ARCHITECTURES = (7, 5), (8, 0), (9, 0), (10, 0)


def assert_assembles(cls, architectures=ARCHITECTURES):
    # Other tests have compiled most kernels for that card.
    compiled = read_cubin(request_cubin(cls, H100.architecture).result())
    for architecture in architectures:
        cubin = compiled
        if architecture != H100.architecture:
            from flocksat.gpu.kernels import compiler

            cubin = read_cubin(compiler.assemble(compiled.ptx, architecture)[0])
        assert (cubin.architecture, cubin.frame_bytes) == (architecture, 0)


@pytest.mark.parametrize("label", gpu_kernels())
def test_a_kernel_of_each_kind(label):
    is_exhaustive = os.environ.get("FLOCKSAT_EVERY_KERNEL")
    assert_assembles(gpu_kernels()[label].cls, ARCHITECTURES if is_exhaustive else [(9, 0)])


@pytest.mark.parametrize("case", KERNEL_BENCHMARKS, ids=str)
def test_the_kernels_of_the_default_mixes(case):
    assert_assembles(SatQuestion(case.formula()).kernel_class(parse_spec(case.spec), on_gpu=True))


def test_the_sweep():
    assert_assembles(Sweep)
