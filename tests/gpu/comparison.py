"""Run a launch group on a device, and compare each walker with the CPU's bit for bit."""

import contextlib

from flocksat.cpu.native.loader import request
from flocksat.doctor.catalogue import as_its_kind, parse_any
from flocksat.gpu.device import wait_for
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.gpu.kernels.lanes import LANES
from flocksat.gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import Plan
from flocksat.gpu.states import differing_fields
from flocksat.portfolio.questions.question import kernel_class
from tests.support import Walk, as_kernel_clauses, params_with

SHORT_SLICE = 0.0015


def run_to_the_end(group, seconds=SHORT_SLICE):
    for _ in range(100_000):
        wait_for(group.launch(seconds))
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


def assert_same_state(got, expected):
    assert differing_fields(got, expected) == []
