"""Run a squad on a device, and compare each walker with the CPU's bit for bit."""

from cpu.native.kernel import Home, fields
from gpu.kernels.lanes import LANES
from gpu.planner import Plan
from gpu.squad import Residence, Squad, footprint
from tests.support import Walk, blueprint

# Fuel is counted by each backend in its own way. The rest holds leftovers of the last step.
SCRATCH = {
    "fuel",
    "masks",
    "break_masks",
    "packed_levels",
    "changed",
    "changed_blocks",
    "made",
    "broken",
}


def assert_retraces(device, clauses, spec, walkers, flips, stage=True):
    spec += ("," if ":" in spec else ":") + f"restart=fixed,restart_flips={flips // 2 + 1}"
    on_device = blueprint(clauses, spec, on_gpu=True)
    needs = footprint(device, [on_device])
    each = LANES if needs.by_warps else 1
    staged = needs.staged_bytes if stage and needs.by_warps else 0
    plan = Plan(walkers, -(-walkers * each // 64), 64, staged, 1.0, False)
    home = Residence(device)
    squad = Squad(home, plan, [(on_device, seed) for seed in range(walkers)], flips)
    squad.fuel = 1500
    while not squad.report().finished:
        home.found[:] = 0
        squad.launch()()
    uncached = ",cache=none" if needs.by_warps and "inline" not in spec else ""
    on_cpu = blueprint(clauses, spec + uncached)
    for seed in range(walkers):
        walk = Walk(on_cpu, seed).to(flips)
        assert walk.state["flips"] == flips
        assert_same_state(squad.state(seed), walk.state)


def assert_same_state(got, expected):
    common = fields(got.blueprint.cls).keys() & fields(expected.blueprint.cls).keys()
    for name in common - SCRATCH:
        home = fields(got.blueprint.cls)[name].home
        if home is Home.VARIABLE:
            assert got[name] == expected[name], name
        elif home is Home.OWN:
            used = 3 * got["num_listed"] if name == "listed" else None
            assert got.array(name)[:used].tobytes() == expected.array(name)[:used].tobytes(), name
