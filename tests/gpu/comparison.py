"""Run a launch group on a device, and compare each walker with the CPU's bit for bit."""

import contextlib

from cpu.native.kernel import Home, fields
from cpu.native.loader import request
from gpu.device import wait_for
from gpu.kernels.choice import cpu_twin
from gpu.kernels.lanes import LANES
from gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from gpu.planner import Plan
from portfolio.walkers.catalogue import parse_any
from tests.support import Walk, as_kernel_clauses, blueprint

# Fuel is counted by each backend in its own way. The rest holds leftovers of the last step.
SCRATCH = {"fuel", "masks", "packed_levels", "changed", "changed_blocks", "made", "broken"}
SHORT_SLICE = 3_000_000


def run_to_the_end(group, cycles=SHORT_SLICE):
    for _ in range(100_000):
        wait_for(group.launch(cycles))
        if group.standing().finished:
            return
    raise AssertionError("the walkers never finish")


def assert_retraces(device, clauses, spec, walkers, flips, stage=True):
    if "restart=" not in spec:
        spec += ("," if ":" in spec else ":") + f"restart=fixed,restart_flips={flips // 2 + 1}"
    on_device = blueprint(clauses, spec, on_gpu=True)
    twin, kernel_clauses = cpu_twin(on_device.cls), as_kernel_clauses(clauses)
    request(twin)
    needs = footprint(device, [on_device])
    each = LANES if needs.by_warps else 1
    staged = needs.staged_bytes if stage and needs.by_warps else 0
    plan = Plan(walkers, -(-walkers * each // 64), 64, staged, 1.0, False)
    on_cpu = twin.blueprint(kernel_clauses, parse_any(spec).params(kernel_clauses))
    with contextlib.closing(DeviceMemory(device)) as memory:
        group = LaunchGroup(memory, plan, [(on_device, seed) for seed in range(walkers)], flips)
        run_to_the_end(group)
        for seed in range(walkers):
            walk = Walk(on_cpu, seed).to(flips)
            assert walk.state["flips"] == flips
            assert_same_state(group.state(seed), walk.state)


def assert_same_state(got, expected):
    common = fields(got.blueprint.cls).keys() & fields(expected.blueprint.cls).keys()
    for name in common - SCRATCH:
        home = fields(got.blueprint.cls)[name].home
        if home is Home.VARIABLE:
            assert got[name] == expected[name], name
        elif home is Home.OWN:
            used = 3 * got["num_listed"] if name == "listed" else None
            assert got.array(name)[:used].tobytes() == expected.array(name)[:used].tobytes(), name
