"""Samples are distinct models, every model can be one, and a seed decides them."""

import itertools
import random
import threading
import warnings

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.questions.question import QuestionCache
from flocksat.portfolio.samples import sampler
from tests import naive
from tests.support import UNSATISFIABLE, flocksat_run, random_clauses, shared, write_cnf

SIZE = 7


def small_cases(count):
    """With units, equivalences, pure and unused variables. Some have no model or no clause."""
    for seed in range(count):
        clauses = random_clauses(seed, 6, seed % 13, (1, 2, 2, 2, 3, 3, 3, 4))
        clauses += [[1, -2], [-1, 2]] * (seed % 3 == 0) + [[SIZE, -SIZE]]
        rows = itertools.product(*((-v, v) for v in range(1, SIZE + 1)))
        yield seed, clauses, [list(row) for row in rows if naive.is_model(clauses, list(row), SIZE)]


def shown(models, variables):
    return sorted([model[v - 1] for v in variables or range(1, SIZE + 1)] for model in models)


@pytest.mark.parametrize("walker", [None, "probsat", "probsat:form=probed"])
@pytest.mark.parametrize("has_a_set", [False, True])
def test_walkers_reach_every_model(walker, has_a_set):
    for seed, clauses, models in small_cases(40):
        variables = sorted(random.Random(seed).sample(range(1, SIZE + 1), 3)) if has_a_set else None
        expected = sorted(map(list, set(map(tuple, shown(models, variables)))))
        if expected:
            options = {"sampling_set": variables, "walker": walker, "seed": seed}
            found = list(flocksat.sample(clauses, len(expected), **options))
            assert all(model in models for model in found)
            assert shown(found, variables) == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variables", [None, [2, 5, 7], []])
def test_with_complete_it_ends_when_there_are_no_more(variables, monkeypatch):
    monkeypatch.setattr(sampler, "_REPEATS_FOR_CDCL", 2)
    for _, clauses, models in [*small_cases(30), (0, [*UNSATISFIABLE, [6, 7]], [])]:
        found = list(flocksat.sample(clauses, sampling_set=variables, complete=True))
        assert all(model in models for model in found)
        if variables == []:
            assert len(found) == min(len(models), 1)
        else:
            assert [*map(tuple, shown(found, variables))] == sorted(
                {*map(tuple, shown(models, variables))}
            )


def test_the_cdcl_solver_serves_where_walkers_find_nothing():
    clauses = random_clauses(0, 150, 600, planted=True)
    options = {"walker": "probsat", "max_flips": 0}
    found = list(flocksat.sample(clauses, 20, complete=True, **options))
    assert len({tuple(model) for model in found if naive.is_model(clauses, model, 150)}) == 20
    with pytest.warns(UserWarning, match="after 0 models: no walk has found a model"):
        assert list(flocksat.sample(clauses, 20, **options)) == []


FORMULAS = {
    "random": random_clauses(1, 100, 400, planted=True),
    "structured": random_clauses(2, 300, 500, (2, 2, 3, 6), planted=True),
    "few models": random_clauses(3, 14, 45, planted=True),
}


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_seed_gives_the_same_models_on_any_threads(name, complete, monkeypatch):
    monkeypatch.setattr(sampler, "_REPEATS_TO_GIVE_UP", 300)

    def drawn(count, **options):
        with warnings.catch_warnings(action="ignore"):
            return list(flocksat.sample(FORMULAS[name], count, complete=complete, **options))

    first = drawn(200, threads=1)
    assert first == drawn(200, threads=5) != drawn(200, seed=1)
    assert first[:7] == drawn(7, threads=2)


def test_short_walks_are_not_favoured():
    """The samples are the walks of consecutive seeds, however long each takes."""
    from flocksat.portfolio.walkers.lineup import walker_seed

    clauses, options = FORMULAS["random"], {"walker": "probsat", "walkers": 1}
    walks = [flocksat.solve(clauses, seed=walker_seed(0, 1) + n, **options) for n in range(30)]
    assert max(w.flips for w in walks) > 5 * min(w.flips for w in walks)
    assert list(flocksat.sample(clauses, 30, walker="probsat", threads=4)) == [
        w.model for w in walks
    ]


def test_it_says_why_it_ends_short(monkeypatch):
    monkeypatch.setattr(sampler, "_REPEATS_TO_GIVE_UP", 500)
    for options, cause in ({}, "the last 500 models were all known"), ({"time": 1}, "time limit"):
        with pytest.warns(UserWarning, match=f"after 3 models: {cause}"):
            assert len(list(flocksat.sample([[1, 2]], 9, complete=False, **options))) == 3
    stop, counts = threading.Event(), []
    with pytest.warns(UserWarning, match="after 0 models: interrupted"):
        list(
            flocksat.sample(
                UNSATISFIABLE,
                walker="probsat",
                progress=lambda n: (counts.append(n), stop.set()),
                stop=stop,
            )
        )
    assert counts == [0]


def test_an_endless_generator_leaves_no_thread_walking():
    from tests.launch import wait_until

    def walking():
        return [each for each in threading.enumerate() if "_run" in each.name]

    before, models = walking(), flocksat.sample(FORMULAS["structured"], threads=3)
    assert len(set(map(tuple, itertools.islice(models, 3000)))) == 3000
    models.close()
    wait_until(lambda: set(walking()) <= set(before))


def test_a_program_may_end_with_a_generator_open():
    program = f"import flocksat; m = flocksat.sample({FORMULAS['structured']}); next(m), next(m)"
    done = flocksat_run(program=program, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_false_model_is_never_given(monkeypatch):
    from flocksat.portfolio.samples.question import SampleQuestion

    real = SampleQuestion.assignments
    monkeypatch.setattr(SampleQuestion, "assignments", lambda *given: ~real(*given))
    for clauses in [[1], [2, 3]], [[1], [1, 2]]:
        with pytest.raises(flocksat.FlockError, match="claimed"):
            next(flocksat.sample(clauses))


@pytest.mark.parametrize(
    "options",
    [
        {"models": 0},
        {"models": 1.5},
        {"candidates": 5},
        {"walker": "probsat:start=zeros"},
        {"walker": "probsat:form=eliminated"},
        {"walker": "survey:start=propagated"},
        {"sampling_set": [0]},
        {"sampling_set": [-1]},
        {"sampling_set": "2-1"},
        {"sampling_set": "1-4"},
        {"sampling_set": 2.0},
    ],
    ids=str,
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(flocksat.SettingsError):
        next(flocksat.sample([[1, 2, 3]], **options))


def pairs_of(rows):
    return {pair for row in rows for pair in itertools.combinations(enumerate(row), 2)}


def test_the_cover_is_of_the_sampling_set():
    models = flocksat.sample([[1, 2], [-5, 6]], cover=True, sampling_set="1-3")
    found = []
    with pytest.raises(StopIteration) as end:
        while True:
            found.append(next(models)[:3])
    assert end.value.value == (len(pairs_of(found)), 11) == (11, 11)


def test_a_hundred_samples_hold_most_pairs_of_busybox():
    formula = shared("third/busybox_1_28_0.cnf.xz")

    def share(**options):
        values = np.array(list(flocksat.sample(formula, 100, **options))) > 0
        holders = np.hstack([values, ~values]).astype(np.float32)
        return np.count_nonzero(np.triu(holders.T @ holders, 1)) / 1_965_023

    assert 0.995 <= share() < 0.9999


def test_a_file_that_changes_before_a_slot_reads_it_is_bad_input(tmp_path, monkeypatch):
    path = write_cnf(tmp_path / "f.cnf", random_clauses(1, 30, 60))

    def as_another_rank(cache, key, make):
        write_cnf(path, random_clauses(2, 30, 60))
        return make()

    monkeypatch.setattr(QuestionCache, "get", as_another_rank)
    with pytest.raises(flocksat.InputError, match="has changed since it was read"):
        list(flocksat.sample(path, 5, threads=1))
