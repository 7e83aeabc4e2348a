"""The loop that gives a walker one seed after another."""

import numpy as np
import pytest

from flocksat.cpu.assignment import best_values, pack
from flocksat.cpu.driver import Driver
from flocksat.cpu.feed import Driving
from flocksat.cpu.native.blueprint import interpret, save
from flocksat.cpu.native.loader import Runner
from flocksat.portfolio.walkers.parameter import SINGLE
from flocksat.portfolio.walkers.table import ALGORITHMS, HORN_ALGORITHMS
from tests.support import Walk, blueprint, random_clauses

KERNELS = [name for name, row in ALGORITHMS.items() if row.grouping is SINGLE]
KERNELS += [f"horn {name}" for name in HORN_ALGORITHMS]
RESTARTS = "restart=luby,restart_flips=40,restart_from=good"
SEEDS = np.array([5, 0, (1 << 64) - 1, 6, 7, 8, 9], np.uint64)


def fresh_walk(plan, seed, flips):
    return Walk(plan, int(np.int64(seed))).to(flips).state


@pytest.mark.parametrize("name", KERNELS)
def test_a_reused_walker_is_byte_for_byte_a_new_one(name):
    restarts = "restart_flips=40,keep=0.5" if name == "linear" else RESTARTS
    plan = blueprint(random_clauses(1, 40, 175), f"{name}:{restarts}")
    driving = Driving(Runner(plan), 300)
    for seed in SEEDS:
        taken, logged = driving.run(np.array([seed]), 1 << 40)
        new = fresh_walk(plan, seed, 300)
        assert (taken, logged.seeds.tolist()) == (1, [seed])
        assert driving.state.block.tobytes() == new.block.tobytes()


@pytest.mark.parametrize("fuel", [1, 777, 1 << 40])
@pytest.mark.parametrize("spec", [f"probsat:{RESTARTS}", "sparrow"])
def test_the_log_has_each_walk_however_it_is_sliced(spec, fuel):
    plan = blueprint(random_clauses(2, 70, 290, planted=True), spec)
    driving, seeds, rows = Driving(Runner(plan), 150), SEEDS, []
    while len(seeds) or driving.is_walking:
        taken, logged = driving.run(seeds, fuel)
        seeds = seeds[taken:]
        rows += [(*counts, bytes(bits[:12])) for *counts, bits in zip(*logged, strict=True)]
    states = [fresh_walk(plan, seed, 150) for seed in SEEDS]
    assert rows == [
        (seed, state["flips"], state["best_false"], pack(best_values(state)).tobytes())
        for seed, state in zip(SEEDS, states, strict=True)
    ]
    assert {state["best_false"] == 0 for state in states} == {True, False}


def test_the_driver_runs_as_python_too():
    plan = blueprint(random_clauses(1, 40, 175), "probsat")
    compiled, driving = Driving(Runner(plan), 300), Driving(Runner(plan), 300)

    def run_as_python(state):
        kernel = interpret(Driver, row, state.address)
        kernel.run()
        save(kernel, state.address)

    row, driving._runner.run = driving._runner.addresses()[1], run_as_python
    logs = [each.run(SEEDS, 1 << 40)[1] for each in (compiled, driving)]
    assert logs[0].flips.tolist() == logs[1].flips.tolist() != []
