"""Before a device is trusted with a kernel, it must repeat a short walk of the CPU's."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from flocksat.cpu.assignment import best_values, pack
from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.native.blueprint import Blueprint, State
from flocksat.cpu.native.loader import Runner, request
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.gpu.device import Device, DeviceError, wait_for
from flocksat.gpu.feed import DeviceFeed
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.gpu.kernels.lanes import LANES
from flocksat.gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import Plan

_WALKERS, _FLIPS = 5, 100
# Every launch makes headway, so a kernel that needs this many is stuck.
_MOST_LAUNCHES = 1000
_WALK_VARIABLES = "flips", "stream", "clause_stream", "num_false", "best_false"
_WALK_ARRAYS = "values", "low_values"


def probe_formula(shortest: int, longest: int) -> Clauses:
    """A small, overconstrained formula that any kernel for these clause lengths can walk."""
    random = np.random.default_rng(0)
    num_vars, num_clauses = 16, 96
    # Only kernels for 3-SAT rely on all clauses having one length.
    low = 3 if shortest == longest == 3 else 2
    lengths = random.integers(low, max(min(longest, 4), low) + 1, num_clauses)
    variables = np.concatenate([random.choice(num_vars, size, replace=False) for size in lengths])
    literals = 2 * variables + random.integers(2, size=len(variables))
    return Clauses(num_vars, running_starts(lengths), literals.astype(np.int32))


def walk_on_cpu(blueprint: Blueprint, seed: int, flips: int) -> State:
    state = blueprint.new_state()
    state["seed"], state["flip_limit"], state["fuel"] = seed, flips, 1 << 60
    Runner(blueprint).run(state)
    return state


def retrace(device: Device, cls: type[Walker], probe: Clauses, params: Params) -> None:
    """Raises DeviceError unless the device agrees in all that a search asks of it, in blocks of
    several warps."""
    request(cpu_twin(cls))  # to be compiled beside the device's kernel
    blueprint, twin = cls.blueprint(probe, params), cpu_twin(cls).blueprint(probe, params)
    needs = footprint(device, [blueprint])
    expected = [walk_on_cpu(twin, seed, _FLIPS) for seed in range(_WALKERS << cls.is_fed)]
    blocks = -(-_WALKERS // 2) if needs.by_warps else 1
    plan = Plan(_WALKERS, blocks, 2 * LANES, needs.staged_bytes, 1.0, False)
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = LaunchGroup(memory, plan, [(blueprint, seed) for seed in range(_WALKERS)], _FLIPS)
        differences = _differences_when_fed if cls.is_fed else _differences
        if wrong := ", ".join(dict.fromkeys(differences(group, expected))):
            raise DeviceError(f"{cls.__name__} did not retrace the CPU's walk: {wrong} differ")


def _differences_when_fed(group: LaunchGroup, expected: list[State]) -> Iterator[str]:
    """There are more seeds than walkers."""
    feed, seeds = DeviceFeed(group), np.arange(len(expected), dtype=np.uint64)
    walks: list[Any] = []
    for _ in range(_MOST_LAUNCHES):
        wait_for(feed.launch(seeds))
        drawn, logged = feed.drain()
        seeds = seeds[drawn:]
        walks += zip(*(column.tolist() for column in logged), strict=True)
        if group.standing().finished and not len(seeds):
            break
    size = expected[0].array("low_values").nbytes
    got = sorted((*counts, bytes(packed[:size])) for *counts, packed in walks)
    if got != [
        (seed, state["flips"], state["best_false"], pack(best_values(state)).tobytes())
        for seed, state in enumerate(expected)
    ]:
        yield "the walks in its log"


def _differences(group: LaunchGroup, expected: list[State]) -> Iterator[str]:
    for _ in range(_MOST_LAUNCHES):
        wait_for(group.launch())
        if (standing := group.standing()).finished:
            break
    for walker, on_cpu in enumerate(expected):
        got = group.state(walker)
        yield from (name for name in _WALK_VARIABLES if got[name] != on_cpu[name])
        yield from (name for name in _WALK_ARRAYS if (got.array(name) != on_cpu.array(name)).any())
    best = min(expected, key=lambda state: state["best_false"])
    flips = sum(state["flips"] for state in expected)
    if standing != (
        flips,
        best["num_false"],
        best["best_false"],
        expected.index(best),
        True,
        False,
    ):
        yield "standings"
    if (best_values(group.assignments(standing.best_walker)) != best_values(best)).any():
        yield "best assignments"
