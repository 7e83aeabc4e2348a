"""Specs that between them run every part of the GPU's kernels, for `doctor` and the tests."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.linear import partly_linear
from flocksat.cpu.rows import partly_rows
from flocksat.cpu.walker import Walker
from flocksat.cpu.weighted import partly_soft
from flocksat.gpu.kernels.choice import cpu_twin, warp_classes
from flocksat.gpu.kernels.warps.walker import WarpWalker
from flocksat.gpu.retrace import probe_formula
from flocksat.portfolio.formats.generate import uniform_ksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import kernel_class
from flocksat.portfolio.walkers.spec import Spec, parse_spec
from flocksat.portfolio.walkers.table import TABLES

_LAYOUTS = "inline", "bitsliced", "counters"
SPECS = (
    *(f"probsat:layout={layout}" for layout in _LAYOUTS),
    "probsat:layout=inline,gpu=thread",
    "probsat:layout=bitsliced,gpu=thread",
    "probsat:cache=sum,gpu=thread",
    "probsat:layout=bitsliced,cb2=0.2,cb3=0.1,cm=1,select=pbfs",
    "probsat:layout=counters,length_weight=5,cb2=0.2,select=ubfs",
    "gsat:walk=0.1",
    "sparrow:gpu=thread",
    "eagleup:omega=0.2,gamma=3",
    # Other algorithms have no part that these lack. A survey's sweep has a check of its own.
    *("walksat", "sparrow", "captainjack", "vesampler", "hsat", "transfer"),
    *("tnm", "paws", "saps", "ccanr", "cscoresat"),
    "flock",
    "horn anneal",
    "horn probsat:skip=no",
    "maxsat nuwls",
    "maxsat spb",
    "maxsat linear:price=0.5,restart_flips=20,keep=0.5",
    "rows probsat:select=ubfs",
    "rows transfer",
)


class RandomFormula(NamedTuple):
    """Uniform random k-SAT."""

    k: int
    variables: int
    ratio: float
    seed: int = 1

    def write(self, path: Path) -> Path:
        with path.open("wb") as file:
            file.writelines(uniform_ksat(*self))
        return path

    @functools.cache  # noqa: B019 (there are few, and they live as long as the process)
    def formula(self) -> Formula:
        with tempfile.TemporaryDirectory() as folder:
            return read_formula(self.write(Path(folder, "random.cnf")))

    def __str__(self) -> str:
        return f"{self.k}-SAT, {self.variables} variables"


class KernelBenchmark(NamedTuple):
    """A spec on uniform random k-SAT that is too dense to have a model."""

    spec: str
    k: int
    variables: int
    ratio: float

    def formula(self) -> Formula:
        return RandomFormula(self.k, self.variables, self.ratio).formula()

    def __str__(self) -> str:
        return f"{self.spec} on {self.k}-SAT, {self.variables} variables"


# One for each kernel of the default mixes.
KERNEL_BENCHMARKS = (
    KernelBenchmark("probsat", 3, 250, 4.8),
    KernelBenchmark("probsat:layout=counters", 5, 500, 22),
    KernelBenchmark("probsat:layout=bitsliced", 7, 90, 95),
    KernelBenchmark("probsat:preset=5sat-break2,layout=counters", 5, 500, 22),
    KernelBenchmark("probsat:cb2=1.117,layout=bitsliced", 7, 90, 95),
    KernelBenchmark("probsat:select=ubfs,layout=counters", 3, 250, 4.8),
    KernelBenchmark("probsat:select=ubfs,layout=bitsliced", 3, 250, 4.8),
    KernelBenchmark("probsat:select=ubfs,length_weight=5", 3, 250, 4.8),
    KernelBenchmark("probsat:preset=yalsat", 3, 250, 4.8),
    KernelBenchmark("sparrow", 3, 250, 4.8),
    KernelBenchmark("transfer", 3, 250, 4.8),
)


def parse_any(text: str) -> Spec:
    """A spec of `solve` or, after the word, of `horn` or `maxsat`. After `rows` it is one of
    `solve`, for cardinality and XOR constraints."""
    table, _, spec = text.rpartition(" ")
    return parse_spec(spec, TABLES.get(table, TABLES["sat"]))


def as_its_kind(clauses: Clauses, text: str) -> Clauses:
    kinds: dict[str, Callable[[Clauses], Clauses]] = {"maxsat": partly_soft, "rows": partly_rows}
    if text.startswith("maxsat linear"):
        return partly_linear(clauses)
    return kinds[word](clauses) if (word := text.rpartition(" ")[0]) in kinds else clauses


class GpuKernel(NamedTuple):
    spec: Spec
    cls: type[Walker]


def gpu_kernels() -> dict[str, GpuKernel]:
    """As compiled for a small 3-SAT formula; and as for formulas too large for shared memory."""
    probe = probe_formula(3, 3)
    kernels = {}
    for text in SPECS:
        clauses, spec = as_its_kind(probe, text), parse_any(text)
        kernels[text] = GpuKernel(spec.in_full(clauses), kernel_class(spec, clauses, True))
    for text in "probsat:layout=inline", "probsat:layout=counters", "transfer", "flock":
        spec, cls = kernels[text]
        if issubclass(cls, WarpWalker):
            _, next_best, *_, unstaged = warp_classes(cpu_twin(cls), probe.longest)
            kernels[f"{text}, with less in shared memory"] = GpuKernel(spec, next_best)
            kernels[f"{text}, in global memory"] = GpuKernel(spec, unstaged)
    return kernels
