"""Before a device is trusted with a kernel, it must repeat a short walk of the CPU's."""

import numpy as np

from cpu.clauses import Clauses, running_starts
from cpu.native.blueprint import Blueprint, State
from cpu.native.loader import Runner
from gpu.device import Device, DeviceError, is_simulated
from gpu.planner import plan_launch
from gpu.squad import Residence, Squad, footprint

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


def retrace(device: Device, on_device: Blueprint, on_cpu: Blueprint) -> None:
    """Raises DeviceError unless both end in the same place."""
    walkers, flips = (1, 4) if is_simulated() else (5, 300)
    plan = plan_launch(footprint(device, [on_device]), device.properties, 1 << 30, wanted=walkers)
    home = Residence(device)
    squad = Squad(home, plan, [(on_device, seed) for seed in range(walkers)], flips)
    squad.fuel = 1 << 24
    for _ in range(walkers):  # a walker that finds a model cuts the others' slice short
        home.found[:] = 0
        squad.launch()()
    for seed in range(walkers):
        got, expected = squad.state(seed), walk_on_cpu(on_cpu, seed, flips)
        wrong = [name for name in _WALK_VARIABLES if got[name] != expected[name]]
        wrong += [name for name in _WALK_ARRAYS if (got.array(name) != expected.array(name)).any()]
        if wrong:
            kernel = on_device.cls.__name__
            raise DeviceError(f"{kernel} did not retrace the CPU's walk: {', '.join(wrong)} differ")
