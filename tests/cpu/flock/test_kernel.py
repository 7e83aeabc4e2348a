"""The flock's kernel on the CPU, against an oracle that takes one walker at a time."""

import platform
import subprocess
import sys

import numpy as np
import pytest

from flocksat.cpu.assignment import best_values
from flocksat.cpu.flock.host import best_seed
from flocksat.portfolio.errors import SettingsError
from tests import naive as checks
from tests.cpu.flock import naive
from tests.cpu.flock.kernels import (
    FORMULAS,
    RULE,
    SPEC,
    on_the_cpu,
    oracle_row,
    run_to_its_end,
    seeds_of,
)
from tests.support import ROOT, UNSATISFIABLE, blueprint, random_clauses

GROUP = 0xFEDCBA9876543210 & -1024
EASY = FORMULAS["ternary"]


@pytest.mark.parametrize("portable", [False, True], ids=["short offsets", "long offsets"])
@pytest.mark.parametrize("name", FORMULAS)
def test_each_lane_takes_the_oracles_walk(name, portable):
    clauses, seeds = FORMULAS[name], seeds_of(GROUP + 512, 512)
    state, rows = on_the_cpu(clauses, seeds, 70, changes={"portable": portable}, fuel=300)
    assert (sorted(rows), state["flips"]) == (seeds.tolist(), sum(row[0] for row in rows.values()))
    for seed in seeds[[0, 31, 32, 300, 511]].tolist():
        assert rows[seed] == oracle_row(clauses, seed, 70)


@pytest.mark.parametrize("limit", [0, 1, 31, 32, 33, 64, 1000])
def test_a_walker_stops_at_its_very_limit(limit):
    _, rows = on_the_cpu(UNSATISFIABLE + FORMULAS["dense"], seeds_of(0, 512), limit)
    assert {flips for flips, *_ in rows.values()} == {limit}


def test_a_walker_whose_every_break_is_large_moves_on():
    stuck = [clause for clause in UNSATISFIABLE for _ in range(9)]
    assert on_the_cpu(stuck, seeds_of(3, 1), 2)[1] == {3: oracle_row(stuck, 3, 2)}


def test_a_walk_does_not_depend_on_the_lanes_beside_it():
    _, whole = on_the_cpu(EASY, seeds_of(GROUP, 512), 10**6)
    some = seeds_of(GROUP, 512)[[400, 70, 71]]
    assert on_the_cpu(EASY, some, 10**6)[1] == {seed: whole[seed] for seed in some.tolist()}
    assert len({tuple(values) for *_, values in whole.values()}) > 100


@pytest.mark.parametrize("is_stream", [False, True])
def test_python_and_any_slicing_end_in_the_same_state(is_stream):
    walk = FORMULAS["ternary"][:120], seeds_of(GROUP + 5, 60), 25, is_stream
    whole, rows = on_the_cpu(*walk)
    for how in {"fuel": 1}, {"is_interpreted": True}:
        state, same = on_the_cpu(*walk, **how)
        state["fuel"] = whole["fuel"]
        assert (same, state.block.tobytes()) == (rows, whole.block.tobytes())


def race(clauses, first, lanes, limit=10**9, **changes):
    plan = blueprint(clauses, SPEC, **changes)
    variables = plan.first_variables()
    variables["seed"], variables["num_seeds"], variables["flip_limit"] = first, lanes, limit
    return run_to_its_end(plan, variables)


def test_a_race_ends_with_the_first_lane_to_hold_a_model():
    state, walks = (
        race(EASY, 5130, 20),
        [naive.walk(EASY, 5130 + n, 10**9, **RULE) for n in range(20)],
    )
    winner = min(walks, key=lambda walk: walk.sweeps)
    assert (best_seed(state), state["best_flips"]) == (5130 + walks.index(winner), winner.flips)
    assert (state["best_false"], best_values(state).tolist()) == (0, winner.best)


def test_a_race_without_a_model_keeps_the_best_of_any_lane():
    clauses = FORMULAS["dense"]
    state, walks = race(clauses, 0, 6, 40), [naive.walk(clauses, n, 40, **RULE) for n in range(6)]
    assert state["best_false"] == min(walk.best_false for walk in walks) > 0
    assert best_values(state).tolist() == walks[best_seed(state)].best


def test_every_lane_starts_from_a_given_assignment():
    signs = np.resize(np.array([1, 0, -1], np.int8), 40)
    given = [int(sign) * var for var, sign in enumerate(signs, 1) if sign]
    state = race(EASY, 77, 1, initial=signs)
    assert best_values(state).tolist() == naive.walk(EASY, 77, 10**9, **RULE, given=given).best


def test_a_stream_gives_the_walks_of_its_row_as_they_end():
    _, stream = on_the_cpu(EASY, seeds_of(GROUP + 512, 512), 10**9, is_stream=True)
    models = [[v if on else -v for v, on in enumerate(row[2], 1)] for row in stream.values()]
    assert all(checks.is_model(EASY, model, 40) for model in models)
    assert stream[GROUP + 512][2] == best_values(race(EASY, GROUP + 512 - (1 << 64), 512)).tolist()
    _, part = on_the_cpu(EASY, seeds_of(GROUP + 900, 7), 10**9, is_stream=True)
    assert part == {seed: stream[seed] for seed in range(GROUP + 900, GROUP + 907)}


def test_a_formula_with_too_many_pairs_is_refused():
    with pytest.raises(SettingsError, match="over its limit"):
        blueprint([list(range(1, 9000)), *random_clauses(1, 50, 200)], "flock")


@pytest.mark.skipif("x86" not in platform.machine(), reason="it names x86's features")
@pytest.mark.parametrize("features", ["+avx2", "+sse2"])
@pytest.mark.matrix
def test_narrower_vectors_take_the_same_walks(features, monkeypatch):
    walks = "on_the_cpu(FORMULAS['every length'], seeds_of(0, 512), 150)[1]"
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", features)
    command = sys.executable, "-c", f"from tests.cpu.flock.kernels import *; print({walks})"
    printed = subprocess.check_output(command, cwd=ROOT, text=True)
    monkeypatch.undo()
    assert printed == f"{on_the_cpu(FORMULAS['every length'], seeds_of(0, 512), 150)[1]}\n"
