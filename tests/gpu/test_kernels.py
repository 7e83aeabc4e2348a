"""The final PTX of every GPU kernel ends in the CPU's state, with its lanes in random order.

FLOCKSAT_EVERY_KERNEL=1 runs every combination of constants too, which takes far longer.
"""

import os
import re

import pytest

pytest.importorskip("numba_cuda")

from cpu.native.kernel import recipe_of
from emulator.device import EmulatedGpu, KernelFault
from emulator.direct import DirectDevice
from emulator.ptx import decode
from gpu.discovery import find_devices
from gpu.environment import may_have_devices
from gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from gpu.planner import Plan
from portfolio.race.problem import kernel_class
from portfolio.walkers.catalogue import YARDSTICKS, parse_any
from portfolio.walkers.mix import all_mixes
from portfolio.walkers.table import ALGORITHMS, HORN_ALGORITHMS
from tests.gpu import kernel_space
from tests.gpu.comparison import assert_retraces, assert_same_state, run_to_the_end
from tests.support import UNSATISFIABLE, Walk, as_kernel_clauses, blueprint, random_clauses

EXHAUSTIVE = bool(os.environ.get("FLOCKSAT_EVERY_KERNEL"))
KERNELS = kernel_space.every_kernel() if EXHAUSTIVE else kernel_space.covering_kernels()
each_kernel = pytest.mark.parametrize(("spec", "formula"), KERNELS.values())


def shuffling(seed=1):
    return DirectDevice(EmulatedGpu(seed))


def test_the_space_has_every_algorithm():
    assert kernel_space.algorithms() == {*ALGORITHMS, *(f"horn {name}" for name in HORN_ALGORITHMS)}


@each_kernel
def test_on_the_emulator(spec, formula):
    device, clauses = shuffling(), kernel_space.formula(formula)
    assert_retraces(device, clauses, spec, walkers=3, flips=60)
    assert_retraces(device, clauses, spec, walkers=1, flips=30, stage=False)
    (cls,) = device.programs
    if spec.startswith("probsat"):
        assert "f64" not in device.cubin(cls).ptx


@pytest.mark.skipif(not may_have_devices(), reason="no GPU")
@each_kernel
def test_on_a_real_device(spec, formula):
    assert_retraces(find_devices()[0][0], kernel_space.formula(formula), spec, 37, 2000)


def test_a_missing_sync_warp_shows_only_when_lanes_are_shuffled():
    spec, clauses = "probsat:layout=inline", kernel_space.formula("ternary")
    cls = blueprint(clauses, spec, on_gpu=True).cls
    in_order, shuffled = DirectDevice(EmulatedGpu()), shuffling()
    unsynchronised = decode(re.sub(r"bar\.warp\.sync[^;]*;", "", in_order.cubin(cls).ptx))
    in_order.programs[cls] = shuffled.programs[cls] = unsynchronised
    shuffled.gpu.watchdog = 1 << 22
    assert_retraces(in_order, clauses, spec, walkers=1, flips=60)
    with pytest.raises((AssertionError, KernelFault)):
        assert_retraces(shuffled, clauses, spec, walkers=1, flips=60)


def test_offsets_past_two_to_the_31():
    device, plan = shuffling(), blueprint(UNSATISFIABLE, "probsat:gpu=thread", on_gpu=True)
    real_bytes, plan.state_bytes = plan.state_bytes, (1 << 31) + 64
    group = LaunchGroup(DeviceMemory(device), Plan(3, 1, 32, 0, 1, False), [(plan, 7)] * 3, 30)
    plan.state_bytes = real_bytes
    run_to_the_end(group)
    assert_same_state(group.state(2), Walk(blueprint(UNSATISFIABLE, "probsat"), 7).to(30).state)


def longest_slice(spec, num_vars):
    """The most instructions in a slice of no cycles, from the set-up through the descent."""
    device, clauses = DirectDevice(EmulatedGpu()), random_clauses(1, num_vars, 8 * num_vars)
    plan = blueprint(clauses, spec, on_gpu=True)
    if "inline" in spec:
        plan.kernel.capacity = 5 * num_vars // 4  # so that the list is rebuilt
    shape = Plan(1, 1, 32, 0, 1, False)
    group = LaunchGroup(DeviceMemory(device), shape, [(plan, 1)], flip_limit=num_vars // 2)
    footprint(device, [plan])
    run_to_the_end(group, cycles=0)
    return device.gpu.take_counts()["longest"]


@pytest.mark.parametrize(
    "spec",
    ["probsat:layout=inline,cb=0.01", "transfer:sideways=0.5", "sparrow:ps=0.3", "gsat:walk=0.1"],
)
def test_work_between_two_looks_at_the_clock_does_not_grow_with_the_formula(spec):
    assert longest_slice(spec, 8000) < 1.6 * longest_slice(spec, 2000)


def test_doctor_measures_each_kind_of_kernel_of_the_default_mixes():
    def parts(spec, clauses):
        return tuple(recipe_of(kernel_class(parse_any(spec), clauses, on_gpu=True))["parts"])

    shapes = [(250, 1100, (3,)), (60, 4000, (7,)), (3000, 9000, (2, 3, 9))]
    formulas = [as_kernel_clauses(random_clauses(0, *shape)) for shape in shapes]
    specs = {walker["spec"] for mix in all_mixes() for walker in mix["walkers"]}
    measured = {parts(c.spec, as_kernel_clauses(list(c.formula()))) for c in YARDSTICKS}
    assert {parts(spec, clauses) for spec in specs for clauses in formulas} <= measured
