"""The flock in every command, and in the default mixes."""

import itertools
import json
import threading

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.walkers.mix import choose_mix, with_a_flock
from tests import naive
from tests.launch import mpiexec, records_in
from tests.support import (
    DATA,
    as_kernel_clauses,
    assert_one_error,
    flocksat_run,
    random_clauses,
    write_cnf,
)

EASY = random_clauses(1, 40, 150, planted=True)
AT_THE_THRESHOLD = random_clauses(4, 150, 630, planted=True)
ENDLESS = random_clauses(1, 100, 700)


def colouring(vertices, colours, edges):
    def option(vertex, colour):
        return (vertex - 1) * colours + colour + 1

    clauses = [[option(v, c) for c in range(colours)] for v in range(1, vertices + 1)]
    for edge, colour in itertools.product(random_clauses(1, vertices, edges, (2,)), range(colours)):
        clauses.append([-option(abs(end), colour) for end in edge])
    return clauses


def part_of_flocks(mix):
    return sum(entry.share for entry in mix.entries if entry.spec.algorithm.name == "flock")


@pytest.mark.parametrize("threads", [1, 3])
def test_the_default_is_won_by_one_lane_that_replays_alone(threads):
    won = flocksat.solve(AT_THE_THRESHOLD, threads=threads, seed=7)
    assert naive.is_model(AT_THE_THRESHOLD, won.model, 150)
    assert won.winner.walker.startswith("flock:")
    alone = {"walker": won.winner.walker, "seed": won.winner.seed, "walkers": 1}
    again = flocksat.solve(AT_THE_THRESHOLD, **alone)
    assert (again.model, again.flips, again.walkers) == (won.model, won.winner.flips, 1)


def test_neighbouring_seeds_give_other_models():
    models = {
        tuple(flocksat.solve(EASY, walker="flock", seed=s, threads=1).model) for s in range(5)
    }
    assert len(models) > 3


def test_counted_walkers_make_the_counted_flips_and_keep_their_best():
    result = flocksat.solve(ENDLESS, walker="flock", walkers=700, max_flips=300)
    assert (result.status, result.walkers, result.flips) == ("UNKNOWN", 700, 700 * 300)
    assert result.best_unsat == sum(not set(clause) & set(result.best) for clause in ENDLESS) < 40


def test_progress_has_the_fewest_false_clauses():
    seen, stop = [], threading.Event()

    def note(now):
        seen.append(now.best_unsat)
        if now.best_unsat:
            stop.set()

    result = flocksat.solve(ENDLESS, walker="flock", time=60, progress=note, stop=stop)
    assert seen[-1] >= result.best_unsat > 0


@pytest.mark.parametrize(
    "options", [{"walkers": 4}, {"max_flips": 10**9}, {"initial": [1, 2]}], ids=str
)
def test_no_flock_joins_where_walkers_are_counted_or_given_a_start(options):
    assert "flock" not in flocksat.solve(AT_THE_THRESHOLD, threads=1, **options).winner.walker


@pytest.mark.parametrize(
    ("clauses", "part", "goes_first"),
    [
        (AT_THE_THRESHOLD, 0.9, True),
        (random_clauses(1, 100, 2110, (5,)), 0.9, True),
        (random_clauses(1, 300, 1320), 0.05, True),
        (colouring(100, 3, 230), 0.8, True),
        (colouring(100, 8, 1500), 0.5, False),
        (random_clauses(1, 300, 1400, (3, 3, 3, 4)), 0.8, False),
        (random_clauses(1, 300, 900), 0.12, False),
        (random_clauses(1, 5000, 21_000), 0, False),
    ],
    ids=range(8),
)
def test_the_formulas_features_give_the_flock_its_part(clauses, part, goes_first):
    clauses = as_kernel_clauses(clauses)
    for on_gpu in False, True:
        mix = with_a_flock(clauses, on_gpu)
        assert part_of_flocks(mix) == pytest.approx(part)
        assert (mix.entries[0].spec.algorithm.name == "flock") == goes_first
        assert {e.spec for e in choose_mix(clauses, on_gpu).entries} <= {
            e.spec for e in mix.entries
        }


def test_a_gpus_flocks_differ_and_fit_in_shared_memory():
    mix = with_a_flock(as_kernel_clauses(AT_THE_THRESHOLD), on_gpu=True)
    assert len({e.spec for e in mix.entries if e.spec.algorithm.name == "flock"}) == 32
    large = as_kernel_clauses(random_clauses(1, 1000, 4250))
    assert [part_of_flocks(with_a_flock(large, on_gpu)) for on_gpu in (False, True)] == [0.9, 0]


def test_a_solver_adds_clauses_and_assumes():
    with flocksat.Solver(EASY, walker="flock", threads=1) as solver:
        assert solver.solve()
        solver.add_clause(banned := [-literal for literal in solver.get_model()])
        assert solver.solve(assumptions=[kept := -banned[0]])
        assert naive.is_model([*EASY, banned, [kept]], solver.get_model(), 40)


def test_rows_are_refused_by_name(tmp_path):
    (tmp_path / "f.knf").write_text(
        "p knf 60 2\n1 2 0\nk 9 " + " ".join(map(str, range(1, 61))) + " 0"
    )
    assert_one_error(flocksat_run(tmp_path / "f.knf", "--walker=flock"), "flock", "cardinality")


def test_each_row_of_a_study_replays_whatever_ran_beside_it():
    options = {"walker": "flock", "max_flips": 60}
    table = flocksat.runs(EASY, runs=1500, seed=300, threads=3, **options)
    assert table["seed"].tolist() == list(range(300, 1800))
    assert 0 < table["solved"].sum() < 1500
    for row in 0, 211, 212, 1499:
        alone = flocksat.solve(EASY, seed=300 + row, walkers=1, **options)
        assert (alone.flips, alone.best_unsat) == (table["flips"][row], table["best_unsat"][row])


def test_samples_are_the_same_on_any_threads_and_begin_alike():
    few, many = (
        list(flocksat.sample(AT_THE_THRESHOLD, count, seed=3, threads=threads))
        for count, threads in ((10, 1), (1300, 3))
    )
    assert (many[:10], len(set(map(tuple, many)))) == (few, 1300)
    assert few == list(flocksat.sample(AT_THE_THRESHOLD, 10, seed=3, walker="flock:preset=varied"))
    assert all(naive.is_model(AT_THE_THRESHOLD, model, 150) for model in many[::50])


def test_samples_are_as_varied_as_probsats():
    def mean_distance(walker):
        ones = (np.array(list(flocksat.sample(AT_THE_THRESHOLD, 2000, walker=walker))) > 0).mean(0)
        return (2 * ones * (1 - ones)).sum()

    assert mean_distance(None) > 0.95 * mean_distance("probsat")


def test_the_samples_of_release_0_2_0_keep_their_walker(tmp_path):
    formula, out = DATA / "records" / "release-0.1.0" / "in" / "1.cnf", tmp_path / "s.csv"
    out.write_text(stored := (DATA / "records" / "release-0.2.0" / "samples.csv").read_text())
    done = flocksat_run("sample", formula, "--models=5", "--walker=probsat", "--out", out)
    assert (done.returncode, out.read_text()) == (10, stored)


def test_ranks_race_and_sample_and_a_batch_records_its_winners(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", AT_THE_THRESHOLD), tmp_path / "r.jsonl"
    flocksat_run(formula, "--json", tmp_path / "r.json", prefix=mpiexec(2))
    flocksat_run("batch", formula, "--runs=3", "--out", out)
    records = [json.loads((tmp_path / "r.json").read_text()), *records_in(out)]
    assert [each["winner"]["walker"][:6] for each in records] == ["flock:"] * 4
    alone, shared = (
        flocksat_run("sample", formula, "--models=1100", "-q", prefix=mpiexec(n)) for n in (0, 2)
    )
    assert (shared.stdout, alone.stdout.count("\nv ")) == (alone.stdout, 1100)


@pytest.mark.matrix
def test_it_is_tuned(tmp_path):
    pytest.importorskip("optuna")
    paths = [
        write_cnf(tmp_path / f"{n}.cnf", random_clauses(n, 60, 250, planted=True)) for n in range(3)
    ]
    options = "--walker=flock:a=1,cb=1.5", "--budget=3", "--time=0.1", "--runs=4"
    done = flocksat_run("tune", *paths, *options, "--out", tmp_path / "t.toml")
    assert (done.returncode, "tuning 4 parameters" in done.stdout) == (0, True), done.stderr
    assert flocksat.solve(EASY, portfolio=tmp_path / "t.toml").winner.walker.startswith("flock:")
