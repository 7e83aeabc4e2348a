"""Specs that between them run every part of the GPU's kernels, for `doctor` and the tests."""

from typing import NamedTuple

from cpu.walker import Walker
from gpu.retrace import probe_formula
from portfolio.race.problem import kernel_class
from portfolio.walkers.spec import Spec, parse_spec
from portfolio.walkers.table import ALGORITHMS, HORN_ALGORITHMS

_LAYOUTS = "inline", "bitsliced", "counters"
SPECS = (
    *(f"probsat:layout={layout}" for layout in _LAYOUTS),
    "probsat:layout=inline,gpu=thread",
    "probsat:layout=bitsliced,gpu=thread",
    "probsat:cache=sum,gpu=thread",
    "probsat:layout=bitsliced,cb2=0.2,cb3=0.1,cm=1,select=pbfs",
    "probsat:layout=counters,length_weight=5,cb2=0.2,select=ubfs",
    "gsat:walk=0.1",
    "eagleup:omega=0.2,gamma=3",
    # Eagle is part of eagleup.
    *(name for name in ALGORITHMS if name not in ("probsat", "gsat", "eagle", "eagleup")),
    "horn anneal",
    "horn probsat:skip=no",
)


def parse_any(text: str) -> Spec:
    """A spec of `solve` or, after the word, of `horn`."""
    table = HORN_ALGORITHMS if text.startswith("horn ") else ALGORITHMS
    return parse_spec(text.removeprefix("horn "), table)


class GpuKernel(NamedTuple):
    spec: Spec
    cls: type[Walker]


def gpu_kernels() -> dict[str, GpuKernel]:
    """As compiled for a small 3-SAT formula."""
    probe = probe_formula(3, 3)
    specs = {text: parse_any(text).completed(probe) for text in SPECS}
    return {text: GpuKernel(spec, kernel_class(spec, probe, True)) for text, spec in specs.items()}
