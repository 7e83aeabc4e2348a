"""Run a launch group on a device, and compare each walker with the CPU's bit for bit."""

import contextlib

import numpy as np

from cpu.native.kernel import Home, fields
from cpu.native.loader import request
from flocksat.doctor.catalogue import as_its_kind, parse_any
from gpu.device import wait_for
from gpu.kernels.choice import cpu_twin
from gpu.kernels.lanes import LANES
from gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from gpu.planner import Plan
from portfolio.race.problem import kernel_class
from tests.support import Walk, as_kernel_clauses, params_with

# Fuel is counted by each backend in its own way. The rest holds leftovers of the last step.
SCRATCH = {"fuel", "masks", "candidates", "packed_levels", "changed", "changed_blocks"}
SCRATCH |= {"made", "broken", "gained", "lost", "running_total", "costs", "tied"}
# Past its end a list holds whatever was last written there.
LIST_LENGTHS = {
    "listed": lambda state: 3 * state["num_listed"],
    "false_clauses": lambda state: state["num_false"],
    "promising": lambda state: state["num_promising"],
    "heavy": lambda state: state["num_heavy"],
}
SHORT_SLICE = 3_000_000


def run_to_the_end(group, cycles=SHORT_SLICE):
    for _ in range(100_000):
        wait_for(group.launch(cycles))
        if group.standing().finished:
            return
    raise AssertionError("the walkers never finish")


def assert_retraces(device, clauses, spec, walkers, flips, cls=None, **params):
    """With the spec's own kernel, or with `cls`."""
    if "restart=" not in spec:
        spec += ("," if ":" in spec else ":") + f"restart=fixed,restart_flips={flips // 2 + 1}"
    kernel_clauses, spec = as_its_kind(as_kernel_clauses(clauses), spec), parse_any(spec)
    cls = cls or kernel_class(spec, kernel_clauses, on_gpu=True)
    request(cpu_twin(cls))
    params = params_with(spec, kernel_clauses, **{"full_lists": True} | params)
    on_device, on_cpu = (each.blueprint(kernel_clauses, params) for each in (cls, cpu_twin(cls)))
    needs = footprint(device, [on_device])
    each = LANES if needs.by_warps else 1
    plan = Plan(walkers, -(-walkers * each // 64), 64, needs.staged_bytes, 1.0, False)
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = LaunchGroup(memory, plan, [(on_device, seed) for seed in range(walkers)], flips)
        run_to_the_end(group)
        for seed in range(walkers):
            walk = Walk(on_cpu, seed).to(flips)
            assert walk.state["flips"] == flips
            assert_same_state(group.state(seed), walk.state)


def array_of(state, name):
    if name == "true_count" and "nibbles" in state.blueprint.spans:
        pairs = state.array("nibbles").view(np.uint8)
        return np.column_stack([pairs & 15, pairs >> 4]).ravel()[
            : state.blueprint.kernel.num_clauses
        ]
    if name == "false_clauses" and "false_hard" in state.variables():
        hard, soft = np.split(state.array(name), [state.blueprint.kernel.num_hard])
        return np.concatenate([hard[: state["false_hard"]], soft[: state["false_soft"]]])
    return state.array(name)[: LIST_LENGTHS[name](state) if name in LIST_LENGTHS else None]


def assert_same_state(got, expected):
    common = fields(got.blueprint.cls).keys() & fields(expected.blueprint.cls).keys()
    for name in common - SCRATCH:
        home = fields(got.blueprint.cls)[name].home
        if home is Home.VARIABLE:
            assert got[name] == expected[name], name
        elif home is Home.OWN:
            assert array_of(got, name).tobytes() == array_of(expected, name).tobytes(), name
