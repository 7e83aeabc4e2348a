"""The exact work of one flip of one walker, on an emulated H100."""

from typing import NamedTuple

from emulator.device import EmulatedGpu
from emulator.direct import DirectDevice
from flocksat.cpu.flock.lanes import GROUP_LANES
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.gpu.kernels.lanes import LANES
from flocksat.gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import Footprint, Plan
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.walkers.spec import parse_spec

# The flips that are counted follow those of the first descent of a small formula.
SETTLING_FLIPS, COUNTED_FLIPS = 5000, 1000
_UNSLICED_SECONDS = 1e6
# A slice of this length has about 2.6 million instructions, which is still fewer than a card's.
_SETTLING_SWEEPS, _COUNTED_SWEEPS, _SLICE_SECONDS = 33, 128, 2.0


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


def instructions_a_row(question: Question) -> float:
    """Of a flock, for each partner of a clause that its sweeps must read. That is over as many
    sweeps as lie between two counts of false clauses, and includes one count."""
    device = DirectDevice(EmulatedGpu())
    shared_bytes = device.properties.shared_bytes_a_block
    blueprint = question.prepare(parse_spec("flock"), True, shared_bytes=shared_bytes).blueprint
    plan = Plan(1, 1, LANES, footprint(device, [blueprint]).staged_bytes, 1.0, False)
    group = LaunchGroup(DeviceMemory(device), plan, [(blueprint, 0)], lanes=[GROUP_LANES])

    def rows_read(sweeps: int) -> float:
        """Until that many sweeps are done."""
        while (state := group.assignments(0))["sweeps"] < sweeps:
            if state["best_false"] == 0 and state["sweeps"]:
                raise ValueError("a walker has found a model: count on a harder formula")
            group.launch(_SLICE_SECONDS)
        clauses = question.plain.clauses
        return float(state["sweeps"] + state["next_item"] / clauses.num_vars) * clauses.num_pairs

    before = rows_read(_SETTLING_SWEEPS)
    device.gpu.take_counts()
    rows = rows_read(_SETTLING_SWEEPS + _COUNTED_SWEEPS) - before
    return device.gpu.take_counts()["instructions"] / rows
