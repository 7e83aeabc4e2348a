"""The GPU's kernel for a walker that the CPU would run with a given class."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.bitsliced import BitSliced
from flocksat.cpu.layouts.cells import WIDE_CELLS
from flocksat.cpu.layouts.false_queue import FalseQueue
from flocksat.cpu.layouts.inline import Inline
from flocksat.cpu.native.kernel import compose, parts_of, recipe_of
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.flock import Flock
from flocksat.cpu.walks.maxsat.linear import Linear
from flocksat.cpu.walks.maxsat.loop import WeightingLoop
from flocksat.cpu.walks.probsat import ProbSat
from flocksat.cpu.walks.row_probsat import RowProbSat
from flocksat.cpu.walks.row_transfer import RowTransfer
from flocksat.cpu.walks.sparrow import Sparrow
from flocksat.cpu.walks.transfer import Transfer
from flocksat.gpu.environment import is_simulated
from flocksat.gpu.kernels.warps.bitsliced import WarpBitSliced
from flocksat.gpu.kernels.warps.counters import LONGEST_IN_A_NIBBLE, WarpCounters, WarpNibbles
from flocksat.gpu.kernels.warps.flock import WarpFlock
from flocksat.gpu.kernels.warps.inline import WarpInline, WarpInlineBytes
from flocksat.gpu.kernels.warps.listed import WarpQueued
from flocksat.gpu.kernels.warps.maxsat import WarpLinear, WarpWeighting
from flocksat.gpu.kernels.warps.placement import placement_of
from flocksat.gpu.kernels.warps.probsat import WarpProbSat
from flocksat.gpu.kernels.warps.rows import WarpRowCounters, WarpRowTransfer
from flocksat.gpu.kernels.warps.scores import WarpScores
from flocksat.gpu.kernels.warps.walker import WarpWalker
from flocksat.gpu.kernels.warps.weighting import WarpSparrow, WarpTransfer

# Up to these sizes, every index of a warp's kernel fits in 32 bits.
MOST_VARIABLES, MOST_LITERALS = 1 << 24, 1 << 27
_GPU_CONSTANTS = {"staging", "is_fed", "lean_registers", "most_registers"}
_WARP_LAYOUTS: dict[Any, type[WarpWalker]] = {
    Flock: WarpFlock,
    Inline: WarpInline,
    BitSliced: WarpBitSliced,
    Sparrow: WarpSparrow,
    RowTransfer: WarpRowTransfer,
    RowProbSat: WarpRowCounters,
    Transfer: WarpTransfer,
    Linear: WarpLinear,
    WeightingLoop: WarpWeighting,
    Walker: WarpCounters,
}


def fits_warps(clauses: Clauses) -> bool:
    return clauses.num_vars <= MOST_VARIABLES and len(clauses.literals) <= MOST_LITERALS


def gpu_class(
    cpu_class: Callable[[Params], type[Walker]], clauses: Clauses, params: Params
) -> type[Walker]:
    racing = _for_a_race(cpu_class, clauses, params)
    recipe, is_fed = recipe_of(racing), params.fed and racing.takes_a_feed
    cls: type[Walker] = compose(*parts_of(recipe), **recipe["constants"], is_fed=is_fed)
    return cls


def _for_a_race(
    cpu_class: Callable[[Params], type[Walker]], clauses: Clauses, params: Params
) -> type[Walker]:
    """A warp's kernel keeps as much in shared memory as fits. The simulator has no warps."""
    portable = dataclasses.replace(params, portable=True)
    wants_a_warp = params.get("gpu") == "warp" and params.get("start") != "propagated"
    wants_a_warp &= not (clauses.has_rows and params.get("xors") == "solved")
    if not wants_a_warp or is_simulated() or not fits_warps(clauses):
        return cpu_class(portable)
    # Lanes count a break faster than one of them could keep all breaks up to date.
    base = cpu_class(portable | {"cache": "none"})
    kernels: list[Any] = list(warp_classes(base, clauses.longest))
    return next(
        cls
        for cls in kernels
        if not cls.staging
        or cls.blueprint(clauses, params).staged_bytes <= cls.most_staged_bytes(params)
    )


def warp_classes(base: type[Walker], longest: int) -> Iterator[type[Walker]]:
    """All that take the walk of `base`, from the one that stages most to the one that stages
    nothing."""
    layout = next(warp for cpu, warp in _WARP_LAYOUTS.items() if issubclass(base, cpu))
    parts, constants = parts_of(recipe_of(base)), dict(recipe_of(base)["constants"])
    if issubclass(layout, WarpScores):
        constants.pop("large", None)  # it only prefetches
        constants |= WIDE_CELLS if longest >= 1 << 7 else {}  # a narrow cell has a sign bit
    queue = [WarpQueued] * issubclass(base, FalseQueue)
    sums = [WarpProbSat] * (parts[0] is ProbSat and layout is not WarpInline)
    stages = len(placement_of(compose(*queue, layout, *parts[1:])).stages)
    for staging in range(stages, -1, -1):
        layouts = [WarpInlineBytes] * (layout is WarpInline and staging == stages) + [layout]
        if layout is WarpCounters and staging == stages and longest <= LONGEST_IN_A_NIBBLE:
            layouts.append(WarpNibbles)
        for each in layouts:
            # A rule's own warp class inherits it; any other rule goes first, as on the CPU.
            if sums or issubclass(each, parts[0]):
                order: list[Any] = [*queue, each, *sums, *parts]
            else:
                order = [parts[0], *queue, each, *parts[1:]]
            yield compose(*order, **constants, staging=staging)


def cpu_twin(cls: type[Walker]) -> type[Walker]:
    """The same rule and layout, without the warp."""
    parts = [part for part in parts_of(recipe_of(cls)) if not issubclass(part, WarpWalker)]
    given = recipe_of(cls)["constants"]
    constants = {name: given[name] for name in given.keys() - _GPU_CONSTANTS}
    twin: type[Walker] = compose(*parts, **constants)
    return twin
