"""The final PTX of every GPU kernel ends in the CPU's state, with its lanes in random order.

FLOCKSAT_EVERY_KERNEL=1 runs every combination of parts and constants, which takes far longer.
"""

import os
import re

import numpy as np
import pytest

pytest.importorskip("numba_cuda")

from emulator.device import EmulatedGpu, KernelFault
from emulator.direct import DirectDevice
from emulator.ptx import decode
from flocksat.cpu.native.kernel import fields, recipe_of
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, parse_any
from flocksat.gpu.discovery import find_devices
from flocksat.gpu.environment import may_have_devices
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.gpu.kernels.warps.walker import WarpWalker
from flocksat.gpu.launch_group import DeviceMemory, LaunchGroup, footprint
from flocksat.gpu.planner import Plan
from flocksat.portfolio.questions.question import kernel_class
from flocksat.portfolio.walkers.mix import all_mixes, walkers_of
from flocksat.portfolio.walkers.table import ALGORITHMS, HORN_ALGORITHMS, MAXSAT_ALGORITHMS
from tests.gpu import kernel_space
from tests.gpu.comparison import assert_retraces, assert_same_state, run_to_the_end
from tests.support import UNSATISFIABLE, Walk, as_kernel_clauses, blueprint, random_clauses

EXHAUSTIVE = bool(os.environ.get("FLOCKSAT_EVERY_KERNEL"))
KERNELS = kernel_space.every_kernel() if EXHAUSTIVE else kernel_space.covering_kernels()
each_kernel = pytest.mark.parametrize(
    ("cls", "spec", "formula"),
    [
        pytest.param(
            cls, spec, formula, id=f"{cls.__name__} {getattr(cls, 'staging', '')} {spec} {formula}"
        )
        for cls, (spec, formula) in KERNELS.items()
    ],
)


def shuffling(seed=1):
    return DirectDevice(EmulatedGpu(seed))


def test_the_space_has_every_algorithm():
    names = {*ALGORITHMS, *(f"horn {name}" for name in HORN_ALGORITHMS)}
    names |= {f"maxsat {name}" for name in MAXSAT_ALGORITHMS}
    names |= {f"rows {name}" for name, algorithm in ALGORITHMS.items() if algorithm.row_module}
    assert kernel_space.algorithms() == names - {"survey", "flock"}  # they have tests of their own


@pytest.mark.matrix
@each_kernel
def test_on_the_emulator(cls, spec, formula):
    device = shuffling()
    assert_retraces(device, kernel_space.formula(formula), spec, walkers=3, flips=60, cls=cls)
    cubin = device.cubin(cls)
    assert cubin.registers <= getattr(cls, "most_registers", 255)
    if spec.startswith(("probsat", "transfer")) or "arithmetic=integer" in spec:
        assert "f64" not in cubin.ptx


@pytest.mark.skipif(not may_have_devices(), reason="no GPU")
@each_kernel
def test_on_a_real_device(cls, spec, formula):
    assert_retraces(find_devices()[0][0], kernel_space.formula(formula), spec, 37, 2000, cls)


LONG_WALKS = {
    "probsat:layout=inline,restart=luby,restart_flips=200,restart_from=good": (1, 1100, 5500),
    "probsat:layout=inline,restart=fixed,restart_flips=99,restart_from=complement": (1, 1100, 5500),
    "probsat:layout=inline,cb=0.01,restart=none": (2, 20, 120),  # its list is rebuilt
    "probsat:layout=counters,start=zeros": (3, 200, 10_000, (2, 5, 6)),
    "probsat:layout=bitsliced,cb=0.01,select=pbfs-break": (4, 12, 5000, (3, 4)),
    "sparrow:ps=0.05,restart=none": (5, 1500, 12_000, (2, 3, 3, 5)),
    "probsat:layout=counters,select=bfs": (6, 90, 900, (2, 3, 9, 20, 40)),
    "sparrow:restart=none": (6, 90, 900, (2, 3, 3, 40)),
    "transfer:restart=none": (7, 1500, 12_000, (2, 3, 3, 5)),
    "transfer:donor=1,sideways=0.3": (8, 90, 900, (2, 3, 3, 40)),
    "rows probsat:select=ubfs,violation=exponential,clause_weight=2": (11, 90, 500, (2, 3, 40)),
    "rows transfer:violation=quadratic,sideways=0.2": (12, 700, 2500, (2, 3, 3, 40)),
    "maxsat nuwls:start=free,draws=70,ps=0.02,ph=0.02": (9, 1500, 9000, (2, 3, 3, 5)),
    "maxsat spb:restart=luby,restart_flips=90,restart_from=best": (10, 90, 700, (2, 3, 3, 40)),
}


@pytest.mark.parametrize("spec", LONG_WALKS)
@pytest.mark.matrix
def test_long_walks_by_warps(spec):
    """They reach long lists, lanes that raise one variable, and words with several changes."""
    assert_retraces(shuffling(2), random_clauses(*LONG_WALKS[spec]), spec, walkers=1, flips=1500)


def test_a_warp_starts_from_a_given_assignment():
    initial = np.resize(np.array([1, 0, -1], np.int8), 1100)
    assert_retraces(shuffling(), random_clauses(1, 1100, 5500), "probsat", 2, 20, initial=initial)


def test_every_placed_name_is_a_field():
    warps = [cls for cls in KERNELS if issubclass(cls, WarpWalker)]
    placed = [
        vars(part)["placed"] for cls in warps for part in cls.__mro__ if "placed" in vars(part)
    ]
    names = {n for p in placed for group in (*p[:3], *p.stages) for n in group}
    assert names <= {name for cls in warps for name in fields(cls)}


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
    plan = blueprint(clauses, spec, on_gpu=True, full_lists=True)
    if "inline" in spec:
        plan.kernel.capacity = plan.kernel.room = 5 * num_vars // 4  # so that the list is rebuilt
    shape = Plan(1, 1, 32, footprint(device, [plan]).staged_bytes, 1, False)
    group = LaunchGroup(DeviceMemory(device), shape, [(plan, 1)], flip_limit=num_vars // 2)
    run_to_the_end(group, seconds=0)
    return device.gpu.take_counts()["longest"]


@pytest.mark.parametrize("unit", ["warp", "thread"])
@pytest.mark.parametrize(
    "spec", ["probsat:layout=inline,cb=0.01", "transfer:sideways=0.5", "sparrow:ps=0.3"]
)
@pytest.mark.matrix
def test_work_between_two_looks_at_the_clock_does_not_grow_with_the_formula(spec, unit):
    spec += f",gpu={unit}"
    assert longest_slice(spec, 8000) < 1.6 * longest_slice(spec, 2000)


def test_the_default_mixes_run_on_warps_and_doctor_measures_each_kind():
    def parts(spec, clauses):
        cls = kernel_class(parse_any(spec), clauses, on_gpu=True)
        assert issubclass(cls, WarpWalker)
        return tuple(recipe_of(cpu_twin(cls))["parts"])

    shapes = [(250, 1100, (3,)), (60, 4000, (7,)), (3000, 9000, (2, 3, 9))]
    formulas = [as_kernel_clauses(random_clauses(0, *shape)) for shape in shapes]
    specs = {w["spec"] for mix in all_mixes() for w in walkers_of(mix, on_gpu=True)} - {"survey"}
    measured = {parts(c.spec, as_kernel_clauses(list(c.formula()))) for c in KERNEL_BENCHMARKS}
    assert {parts(spec, clauses) for spec in specs for clauses in formulas} <= measured
