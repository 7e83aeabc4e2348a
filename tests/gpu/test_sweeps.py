"""A survey's sweep on the emulator."""

import re

import pytest

pytest.importorskip("numba_cuda")

from emulator.device import EmulatedGpu
from emulator.direct import A100, DirectDevice
from flocksat.cpu.survey.sweep import Sweep
from flocksat.gpu.sweeper import GpuSweepers
from tests.cpu.survey.graphs import bits_of, fix, graph_of, swept
from tests.support import ROOT, random_clauses


@pytest.mark.parametrize("multiprocessors", [1, 108])
@pytest.mark.parametrize("rho", [0, 0.95, 1])
def test_it_gives_the_cpus_bits_with_lanes_in_random_order(rho, multiprocessors):
    device = DirectDevice(EmulatedGpu(seed=1))
    device.properties = A100._replace(multiprocessors=multiprocessors, threads=512)
    clauses = random_clauses(1, 600, 3000, (2, 3, 3, 3, 3, 5, 9)) + random_clauses(2, 600, 2, (70,))
    graphs = graph_of(clauses), graph_of(clauses)
    for graph, sweeper in zip(graphs, (None, GpuSweepers(device).new()), strict=True):
        swept(graph, 3, rho, sweeper)
        for literal in 5, -70, 300:
            fix(graph, literal)
        swept(graph, 9, rho, sweeper)
    assert bits_of(graphs[0]) == bits_of(graphs[1])


def test_its_cost_is_as_documented():
    device = DirectDevice(EmulatedGpu())
    swept(graph_of(random_clauses(1, 10_000, 42_000)), 1, sweeper=GpuSweepers(device).new())
    counts = device.gpu.take_counts()
    page = " ".join((ROOT / "docs" / "benchmarks.md").read_text().split())
    stated = re.search(r"([\d.]+) warp instructions and ([\d.]+) sectors for each edge", page)
    got = [counts[name] / 126_000 for name in ("instructions", "sectors")]
    assert got == pytest.approx(list(map(float, stated.groups())), rel=0.1)
    assert counts["lanes"] / counts["instructions"] > 31
    assert "fma" not in device.cubin(Sweep).ptx
