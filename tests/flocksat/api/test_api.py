import doctest
import json

import numpy as np
import pytest

import flocksat
from flocksat.portfolio import machine
from flocksat.portfolio.walkers.lineup import (
    Entry,
    deal,
    seeded_walkers,
    walker_seed,
    walkers_to_fill,
)
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.support import DATA, UNSATISFIABLE, random_clauses

CLAUSES = random_clauses(0, 100, 400, planted=True)


def test_docstring_examples():
    from flocksat.api import searches as api
    from flocksat.solver import solver

    for module in flocksat, api, solver:
        failed, attempted = doctest.testmod(module)
        assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize(
    "given",
    [
        CLAUSES,
        np.array(CLAUSES, np.int8),
        [np.array(clause) for clause in CLAUSES],
        (iter(clause) for clause in CLAUSES),
        np.array(CLAUSES, object),
    ],
)
def test_kinds_of_formula(given):
    assert naive.is_model(CLAUSES, flocksat.solve(given, walker="probsat").model, 100)


def test_a_pysat_formula_keeps_its_variables():
    cnf = pytest.importorskip("pysat.formula").CNF(from_clauses=[[1, 2], [-1]])
    cnf.nv = 4
    assert naive.is_model(cnf.clauses, flocksat.solve(cnf).model, 4)


@pytest.mark.parametrize(
    ("clauses", "status"), [([], "SAT"), ([[]], "UNSAT"), ([[1], [-1, 2], [-2]], "UNSAT")]
)
def test_answers_without_a_search(clauses, status):
    result = flocksat.solve(clauses)
    assert (result.status, result.flips, result.winner) == (status, 0, None)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ([[1], [2, 0]], "clause 2 holds 0"),
        (np.array([[1, 2], [0, 1]]), "clause 2 holds 0"),
        ([[1.0]], "not an integer"),
        (np.ones((2, 2)), "not an integer"),
        ([[True]], "not an integer"),
        ([[1 << 70]], "over the limit"),
        (np.array([[-(1 << 63)]]), "over the limit"),
        ([1, 2], "clause 1 is 1"),
        (["1 2"], "not a list"),
        (None, "a formula is"),
    ],
)
def test_bad_formulas(formula, cause):
    with pytest.raises(flocksat.InputError, match=cause):
        flocksat.solve(formula)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"walker": "sparow"}, "did you mean 'sparrow'"),
        ({"walker": "probsat:cbb=2"}, "did you mean 'cb'"),
        ({"walker": "probsat:cb=nan"}, "cb must be a number"),
        ({"walker": "probsat:cb"}, "key=value"),
        ({"walker": "sparrow:c2=1.5"}, "whole number"),
        ({"walker": "probsat:layout=inline"}, "up to 3 literals"),
        ({"time": float("nan")}, "time must be"),
        ({"walkers": 0}, "walkers must be"),
        ({"seed": -1}, "seed must be"),
        ({"backend": "tpu"}, "unknown backend"),
        ({"devices": "first"}, "GPU numbers"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(flocksat.SettingsError, match=cause):
        flocksat.solve(random_clauses(0, 10, 30, (4,)), **options)


def test_a_result_has_no_truth_value():
    with pytest.raises(TypeError):
        bool(flocksat.solve([[1]]))


def test_flips_are_limited_for_each_walker():
    result = flocksat.solve(UNSATISFIABLE, walker="probsat", walkers=5, max_flips=1000)
    assert (result.status, result.flips, result.best_unsat) == ("UNKNOWN", 5000, 1)
    assert (result.model, result.reason) == (None, "flip limit reached")
    assert len(naive.false_clauses(UNSATISFIABLE, set(result.best))) == 1


@pytest.mark.parametrize("walker", [None, *ALGORITHMS])
def test_the_winner_replays(walker):
    restarts = ":restart=luby,restart_flips=500" * (walker != "flock")
    options = {"walker": walker and walker + restarts, "threads": 2}
    won = flocksat.solve(CLAUSES, walkers=7, seed=3, **options)
    assert naive.is_model(CLAUSES, won.model, 100)
    again = flocksat.solve(CLAUSES, walker=won.winner.walker, seed=won.winner.seed, walkers=1)
    assert (again.model, again.flips, again.winner) == (won.model, won.winner.flips, won.winner)


def test_a_false_model_is_never_reported(monkeypatch):
    monkeypatch.setattr("flocksat.cpu.walking.best_values", lambda state: np.zeros(100, bool))
    with pytest.raises(flocksat.FlockError, match="claimed a model"):
        flocksat.solve(CLAUSES, walker="probsat")


def test_short_memory_means_fewer_walkers(monkeypatch):
    monkeypatch.setattr(machine, "TRIFLING_BYTES", 1000)
    monkeypatch.setattr(machine, "free_memory", lambda: 40_000)
    with pytest.warns(UserWarning, match="memory is short"):
        result = flocksat.solve(UNSATISFIABLE, walker="probsat", walkers=500, max_flips=10)
    assert 0 < result.walkers < 100
    with pytest.raises(flocksat.InputError, match="of memory"):
        flocksat.solve([[1, 1000]])


def test_neighbouring_seeds_share_no_walker():
    seeds = [walker_seed(seed, index) for seed in range(20) for index in range(500)]
    assert len(set(seeds)) == len(seeds)
    assert walker_seed(17, 0) == 17


def test_walkers_are_dealt_by_share():
    a, b = Entry(parse_spec("probsat")), Entry(parse_spec("sparrow"))
    assert deal([a, b], 5) == [a, b, a, b, a]
    heavy = a._replace(share=3)
    assert deal([heavy, b], 40).count(heavy) == 30
    assert [walker.share for walker in seeded_walkers([heavy, b], 0, range(3))] == [1.5, 1, 1.5]
    assert (walkers_to_fill([heavy, b], 1), walkers_to_fill([a, b], 8)) == (2, 8)


def test_a_format_1_record_opens_whole():
    record = json.loads((DATA / "records" / "format-1.json").read_text())
    opened = flocksat.Result.from_record(record).to_record()
    assert {key: opened[key] for key in record} == record
