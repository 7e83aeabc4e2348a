"""The exact work of one flip of one walker, on an emulated H100."""

from typing import NamedTuple

from cpu.native.blueprint import Blueprint
from emulator.device import EmulatedGpu
from emulator.direct import DirectDevice
from gpu.kernels.lanes import LANES
from gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from gpu.planner import Footprint, Plan

# The flips that are counted follow those of the first descent of a small formula.
SETTLING_FLIPS, COUNTED_FLIPS = 5000, 1000
_UNSLICED_SECONDS = 1e6


class FlipWork(NamedTuple):
    """`lanes` are those that are active in an average instruction."""

    needs: Footprint
    instructions: float
    lanes: float
    loads: float
    sectors: float
    cycles: float


def work_of_a_flip(blueprint: Blueprint) -> FlipWork:
    """A warp of thread walkers is full, and each of its walkers makes that flip."""
    device = DirectDevice(EmulatedGpu())
    needs = footprint(device, [blueprint])
    walkers = [(blueprint, seed) for seed in range(1 if needs.by_warps else LANES)]
    plan = Plan(len(walkers), 1, LANES, needs.staged_bytes, 1.0, False)

    def counts_until(flips: int) -> dict[str, int]:
        group = LaunchGroup(DeviceMemory(device), plan, walkers, flips)
        group.launch(_UNSLICED_SECONDS)
        if group.standing().flips != flips * len(walkers):
            raise ValueError(f"a walk ends before flip {flips}: count on a harder formula")
        return device.gpu.take_counts()

    before, after = counts_until(SETTLING_FLIPS), counts_until(SETTLING_FLIPS + COUNTED_FLIPS)
    each = {name: (after[name] - before[name]) / COUNTED_FLIPS for name in FlipWork._fields[1:]}
    each["lanes"] /= each["instructions"]
    return FlipWork(needs, **each)
