"""Run a flock's kernel by hand, on the CPU or on a device."""

import contextlib

import numpy as np

from flocksat.cpu.flock.host import LaneRun
from flocksat.cpu.native.blueprint import interpret, save
from flocksat.cpu.native.loader import Runner
from flocksat.gpu.device import wait_for
from flocksat.gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import Plan
from tests.cpu.flock import naive
from tests.support import blueprint, count_variables, random_clauses

RULE = {"a": 5.0, "cb": 4.0, "mu": 3.0, "free": 0.25, "rest": 0.0625}
SPEC = "flock:" + ",".join(f"{name}={value}" for name, value in RULE.items())
# Between them they have every unrolled length, a longer one, a literal in no clause, several
# steps in a sweep, and breaks above 7.
FORMULAS = {
    "ternary": random_clauses(1, 40, 165, planted=True),
    "every length": [*random_clauses(2, 70, 420, (2, 3, 3, 4, 5, 6, 7, 8, 13)), [1, 2, 71]],
    "dense": random_clauses(3, 12, 200, (3, 4)),
}


def seeds_of(first, count):
    return np.arange(count, dtype=np.uint64) + np.uint64(first)


def as_rows(logged, num_vars):
    bits = np.unpackbits(logged.packed, axis=1, count=num_vars, bitorder="little").astype(bool)
    columns = logged.seeds, logged.flips, logged.best_false, bits
    return {seed: rest for seed, *rest in zip(*(c.tolist() for c in columns), strict=True)}


def oracle_row(clauses, seed, limit):
    ended = naive.walk(clauses, seed, limit, **RULE)
    return [ended.flips, ended.best_false, ended.best]


def run_to_its_end(plan, variables, fuel=1 << 40, is_interpreted=False):
    state, runner = plan.new_state(), Runner(plan)
    state.block[variables.nbytes :] = 0xA5  # a flock is used again without being cleared
    state.block[: variables.nbytes] = variables.view(np.uint8)
    state["fuel"] = 0
    while state["fuel"] <= 0:
        state["fuel"] = fuel
        if is_interpreted:
            kernel = interpret(plan.cls, runner.addresses()[1], state.address)
            kernel.run()
            save(kernel, state.address)
        else:
            runner.run(state)
    return state


def _logged(state, run, clauses):
    walks = run.new_walks(state["logged"], lambda at, size: state.block[at : at + size])
    return state, as_rows(walks, count_variables(clauses))


def on_the_cpu(clauses, seeds, limit, is_stream=False, changes=None, **how):
    """Its last state, and each seed's flips, fewest false clauses and best assignment."""
    plan = blueprint(clauses, SPEC, fed=True, **changes or {})
    run = LaneRun(plan, seeds, limit, is_stream)
    return _logged(run_to_its_end(plan, run.variables, **how), run, clauses)


def on_a_device(device, cls, params, kernel_clauses, clauses, seeds, limit, is_stream=False):
    plan = cls.blueprint(kernel_clauses, params)
    run = LaneRun(plan, seeds, limit, is_stream)
    shape = Plan(2, 1, 64, footprint(device, [plan]).staged_bytes, 1.0, False)
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = LaunchGroup(memory, shape, [(plan, 0)] * 2)
        idle = plan.first_variables()
        idle["num_seeds"] = 0
        group.start_again(0, idle)
        group.start_again(1, run.variables)
        wait_for(group.launch())
        while not group.standing().finished:
            wait_for(group.launch())
        return _logged(group.state(1), run, clauses)
