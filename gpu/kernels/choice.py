"""The GPU's kernel for a walker that the CPU would run with a given class."""

from collections.abc import Callable

from cpu.assignment import Params
from cpu.layouts.bitsliced import BitSliced
from cpu.layouts.inline import Inline
from cpu.native.kernel import compose, parts_of, recipe_of
from cpu.walker import Walker
from gpu.environment import is_simulated
from gpu.kernels.warps import WarpBitSliced, WarpCounters, WarpInline, WarpWalker


def gpu_class(cpu_class: Callable[[Params], type[Walker]], params: Params) -> type[Walker]:
    if params.get("gpu") != "warp" or is_simulated():
        return cpu_class({**params, "portable": True})
    # Lanes count a break faster than one of them could keep all breaks up to date.
    base = cpu_class({**params, "portable": True, "cache": "none"})
    if not base.suits_warps:
        return base
    if issubclass(base, Inline):
        warp: type[Walker] = WarpInline
    else:
        warp = WarpBitSliced if issubclass(base, BitSliced) else WarpCounters
    rule, *rest = parts_of(recipe_of(base))
    return compose(rule, warp, *rest, **recipe_of(base)["constants"])


def cpu_twin(cls: type[Walker]) -> type[Walker]:
    """The same rule and layout, without the warp."""
    parts = [part for part in parts_of(recipe_of(cls)) if not issubclass(part, WarpWalker)]
    twin: type[Walker] = compose(*parts, **recipe_of(cls)["constants"])
    return twin
