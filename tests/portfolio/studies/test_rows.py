"""Each row is the walk of `solve`, and the table is the same whatever made it."""

import csv
import pickle
import threading

import numpy as np
import pytest

import flocksat
from flocksat.cpu import feed
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS, HORN_ALGORITHMS
from tests.launch import mpiexec
from tests.support import DATA, UNSATISFIABLE, flocksat_run, random_clauses, write_cnf

# Unit clauses, an unused variable and a repeated literal: the form is not the formula as read.
CLAUSES = [*random_clauses(3, 60, 245, planted=True), [62], [-62, 63, 63], [-63, 1, 2]]


def rows_in(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("walker", [*ALGORITHMS, "probsat:form=probed", "walksat:form=eliminated"])
def test_a_row_is_the_very_walk_of_solve(walker):
    table = flocksat.runs(CLAUSES, walker=walker, runs=6, seed=7, max_flips=200, threads=2)
    assert table["seed"].tolist() == list(range(7, 13))
    for row, seed in enumerate(range(7, 13)):
        alone = flocksat.solve(CLAUSES, walker=walker, walkers=1, seed=seed, max_flips=200)
        assert (table["flips"][row], table["solved"][row]) == (alone.flips, alone.status == "SAT")
        # Of another form's assignments, `solve` counts more than the last.
        assert table["best_unsat"][row] == alone.best_unsat or "form=" in walker


def test_threads_and_ranks_write_the_same_table(tmp_path):
    for seed in range(3):
        write_cnf(tmp_path / f"{seed}.cnf", random_clauses(seed, 80, 340))
    study = "runs", tmp_path, "--walker=probsat:cb=2.3,eps=1", "--walker=sparrow", "--runs=700"
    ways = {"a": (0, 1), "b": (0, 2), "c": (2, 1), "d": (3, 2)}
    for name, (ranks, threads) in ways.items():
        options = "--max-flips=3000", f"--threads={threads}", "--out", tmp_path / f"{name}.csv"
        done = flocksat_run(*study, *options, prefix=mpiexec(ranks))
        assert (done.returncode, done.stderr) == (0, "")
    assert len({(tmp_path / f"{name}.csv").read_bytes() for name in ways}) == 1
    rows = rows_in(tmp_path / "a.csv")
    assert (len(rows), {row["solved"] for row in rows}) == (3 * 2 * 700, {"0", "1"})
    assert rows[0]["walker"] == "probsat:cb=2.3,eps=1"


def test_the_closing_table_has_the_rows_figures(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", CLAUSES), tmp_path / "r.csv"
    for limit in 10**6, 120:
        study = "runs", formula, "--walker=probsat", "--runs=200", f"--max-flips={limit}"
        cells = flocksat_run(*study, "--out", out).stdout.splitlines()[-1].split()
        rows = [row for row in rows_in(out) if row["max_flips"] == str(limit)]
        flips = sorted(int(row["flips"]) for row in rows)
        solved = sum(row["solved"] == "1" for row in rows)
        expected = [str(flips[n - 1]) if n <= solved else f">{limit}" for n in (20, 50, 100, 198)]
        assert cells[:4] == ["f.cnf", "probsat", "200", f"{solved / 2:.1f}%"]
        assert cells[4] == ">" * (solved < 200) + f"{sum(flips) / 200:.1f}"
        assert [*cells[5:8], cells[-1]] == expected
    assert 20 < solved < 198


def test_pandas_takes_the_columns_and_the_file_as_they_are(tmp_path):
    pandas = pytest.importorskip("pandas")
    files = [write_cnf(tmp_path / name, CLAUSES) for name in ('a, "b".cnf', "c.cnf")]
    options = {"walker": ["probsat", "walksat:p=0.5,free=no"], "out": tmp_path / "r.csv"}
    flocksat.runs(files, runs=3, seed=2, **options)
    frame = pandas.DataFrame(flocksat.runs(files, runs=8, **options))
    assert [kind.kind for kind in frame.dtypes[2:]] == ["i", "b", "i", "i"]
    stored = pandas.read_csv(tmp_path / "r.csv").sort_values(["instance", "walker", "seed"])
    assert stored[frame.columns].to_numpy().tolist() == frame.to_numpy().tolist()
    assert len(frame) == 2 * 2 * 8


def test_the_last_seeds_of_all():
    last = (1 << 64) - 1
    table = flocksat.runs(CLAUSES, walker="probsat", runs=3, seed=last - 2)
    alone = flocksat.solve(CLAUSES, walker="probsat", walkers=1, seed=last)
    assert (table["seed"].tolist()[-1], table["flips"][-1]) == (last, alone.flips)
    with pytest.raises(flocksat.SettingsError, match="the last seed"):
        flocksat.runs(CLAUSES, walker="probsat", runs=4, seed=last - 2)


@pytest.mark.parametrize(("clauses", "solved"), [([[1], [-1, 2]], True), ([[1], [-1]], False)])
def test_a_formula_that_needs_no_walk(clauses, solved):
    with pytest.warns(UserWarning, match="so no walk is made"):
        table = flocksat.runs(clauses, walker="probsat", runs=70_000, threads=2)
    assert table["seed"].tolist() == list(range(70_000))
    assert (set(table["solved"]), set(table["flips"])) == ({solved}, {0})
    assert np.isnan(table["best_unsat"]).all() != solved


@pytest.mark.parametrize("lie", [0, 5])
def test_a_count_that_is_wrong_gives_no_row(tmp_path, monkeypatch, lie):
    def lying(self, log):
        logged = honest(self, log)
        logged.best_false[logged.seeds == 30] = lie
        return logged

    honest = feed.FeedLayout.logged
    monkeypatch.setattr(feed.FeedLayout, "logged", lying)
    with pytest.raises(flocksat.FlockError, match=f"claimed {lie} false clauses for seed 30"):
        flocksat.runs(UNSATISFIABLE, walker="probsat", max_flips=9, out=tmp_path / "r", threads=1)
    assert "30" not in [row["seed"] for row in rows_in(tmp_path / "r")]


@pytest.mark.parametrize(
    ("formulas", "options", "error", "cause"),
    [
        (CLAUSES, {"runs": 0}, flocksat.SettingsError, "runs must be"),
        (CLAUSES, {"runs": 2.5}, flocksat.SettingsError, "runs must be"),
        (CLAUSES, {"walker": []}, flocksat.SettingsError, "needs a walker"),
        (CLAUSES, {"walker": "probsta"}, flocksat.SettingsError, "did you mean"),
        ([[1, 2, 3, 4]] * 2, {"walker": "probsat:layout=inline"}, ValueError, "up to 3 literals"),
        ("missing.cnf", {}, flocksat.InputError, "missing.cnf"),
        (["a.cnf", [1, 2]], {}, flocksat.InputError, "either paths"),
        ([[1, 0]], {}, flocksat.InputError, "no literal"),
    ],
)
def test_bad_calls(formulas, options, error, cause):
    with pytest.raises(error, match=cause):
        flocksat.runs(formulas, **{"walker": "probsat"} | options)


def test_a_call_that_is_stopped_gives_the_first_seeds_and_says_how_many_are_left():
    stop, seen = threading.Event(), []

    def progress(done, total):
        seen.append(total)
        if done:
            stop.set()

    with pytest.warns(UserWarning, match=r"stopped with \d+ of 1000000000000 runs not done"):
        table = flocksat.runs(CLAUSES, walker="probsat", runs=10**12, progress=progress, stop=stop)
    assert table["seed"].tolist() == list(range(len(table["seed"]))) != []
    assert set(seen) == {10**12}


def test_a_spec_keeps_its_table_on_the_way_to_another_rank():
    for name in HORN_ALGORITHMS:
        spec = parse_spec(name, HORN_ALGORITHMS)
        assert pickle.loads(pickle.dumps(spec)).algorithm is HORN_ALGORITHMS[name]
    assert parse_spec("walksat") != parse_spec("walksat", HORN_ALGORITHMS)


@pytest.mark.matrix
def test_a_files_warning_is_given_once_even_if_kernels_are_being_compiled(tmp_path):
    file, cache = DATA / "warned" / "more-clauses-than-declared.cnf", tmp_path / "cache"
    study = "runs", file, "--walker=probsat", "--walker=walksat", "--threads=1", "-q", "--out"
    done = flocksat_run(*study, tmp_path / "r", FLOCKSAT_CACHE_DIR=cache)
    assert (done.returncode, done.stderr.count("clause count is 2")) == (0, 1), done.stderr
