"""A table loses no row, gains none twice, and is not biased by the moment at which it stops."""

import random
import re
import shutil
import signal
import subprocess
import threading
import time

import numpy as np
import psutil
import pytest

import flocksat
from flocksat.portfolio.jobs.seeds import SeedDealer, SeedRanges
from flocksat.portfolio.search.uses import Done, Runs, Wanted
from flocksat.portfolio.studies import study as tally
from flocksat.portfolio.studies.table import RunsTable
from tests.launch import mpiexec, wait_until
from tests.portfolio.studies.test_rows import CLAUSES, rows_in
from tests.support import (
    COMMAND,
    DATA,
    ROOT,
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    random_clauses,
    write_cnf,
)


@pytest.fixture
def formula(tmp_path):
    return write_cnf(tmp_path / "f.cnf", CLAUSES)


def size_of(path):
    return path.stat().st_size if path.exists() else 0


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.matrix
def test_a_study_that_is_ended_twice_gives_the_same_table(tmp_path, formula, ending):
    study = "runs", formula, "--walker=probsat", "--walker=walksat", "--runs=60000", "-q", "--out"
    out = tmp_path / "r.csv"
    for _ in range(2):
        before = max(size_of(out), 100)
        pipes = {"stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*COMMAND, *study, out], cwd=ROOT, **pipes) as job:
            wait_until(lambda before=before: size_of(out) > before)
            job.send_signal(ending)
            said = job.communicate()[1]
        if ending == signal.SIGTERM:
            left = int(re.search(r"interrupted; (\d+) of 120000 runs are left", said)[1])
            assert (job.returncode, left) == (1, 120_000 - len(rows_in(out)))
    assert flocksat_run(*study, out).returncode == flocksat_run(*study, tmp_path / "w").returncode
    assert sorted(out.read_text().splitlines()) == sorted((tmp_path / "w").read_text().splitlines())


@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.matrix
def test_the_time_limit_leaves_no_gap_before_a_written_row(tmp_path, ranks):
    """Without restarts GSAT is stuck for ever on most seeds, and ends at once on the others."""
    formula, out = write_cnf(tmp_path / "f.cnf", random_clauses(2, 30, 90)), tmp_path / "r.csv"
    spec = "gsat:restart=none"
    solved = flocksat.runs(formula, walker=spec, runs=100, max_flips=10_000)["solved"].tolist()
    first = solved.index(True)
    stuck = solved.index(False, first)
    assert True in solved[stuck:]
    options = f"--walker={spec}", f"--seed={first}", "--threads=2", "--time=3", "--out", out
    done = flocksat_run("runs", formula, *options, prefix=mpiexec(ranks))
    assert [int(row["seed"]) for row in rows_in(out)] == list(range(first, stuck))
    left = f"the time is up; {100 - stuck + first} of 100 runs are left"
    assert (done.returncode, left in done.stderr) == (0, True)


def test_a_line_may_be_torn_anywhere(tmp_path, formula):
    out, options = tmp_path / "r.csv", {"walker": "probsat:cb=2,eps=1", "runs": 2, "threads": 1}
    flocksat.runs(formula, out=out, **options)
    whole = out.read_bytes()
    for size in [*range(70), *range(len(whole) - 70, len(whole))]:
        out.write_bytes(whole[:size] + bytes(size % 3))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("warnings.warn", lambda *_, **__: None)
            flocksat.runs(formula, out=out, **options)
        assert out.read_bytes() == whole, size


def test_what_counts_as_the_same_run(tmp_path, formula):
    out = tmp_path / "r.csv"

    def added(file, **options):
        before = len(rows_in(out)) if out.exists() else 0
        table = flocksat.runs(file, **{"walker": "probsat:cb=2", "runs": 10, "out": out} | options)
        assert len(table["seed"]) == options.get("runs", 10) * (1 + isinstance(file, list))
        return len(rows_in(out)) - before

    assert (added(formula), added(formula), added(formula, walker="ProbSAT:cb=2.0")) == (10, 0, 0)
    assert (added(formula, seed=5), added(formula, runs=3)) == (5, 0)
    assert (added(formula, max_flips=50), added(formula, walker="probsat:cb=3")) == (10, 10)
    copy = shutil.copy(formula, tmp_path / "copy.cnf")
    assert (added(copy), added([formula, copy])) == (0, 10)
    assert added(write_cnf(formula, CLAUSES[1:])) == 10


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: "my,notes\n" + text, "line 1: a table of runs begins with"),
        (lambda text: text.replace(",1,1,", ",1,yes,"), "line 3: solved must be"),
        (lambda text: text.replace(",1,1,", ",-1,1,"), "line 3: seed must be"),
        (lambda text: text.replace(",1,1,", ",1,0,"), "line 3: solved and best_unsat"),
        (lambda text: text.replace(",1,1,", ",1,"), "line 3: a row needs a cell"),
    ],
)
def test_a_damaged_table_is_named_and_left_alone(tmp_path, formula, change, cause):
    out = tmp_path / "r.csv"
    flocksat.runs(formula, walker="probsat", runs=3, out=out)
    out.write_text(damaged := change(out.read_text()))
    assert_one_error(flocksat_run("runs", formula, "--walker=probsat", "--out", out), cause)
    assert out.read_text() == damaged


def test_a_table_of_format_1_resumes(tmp_path, monkeypatch):
    out = shutil.copy(DATA / "records" / "runs-format-1.csv", tmp_path)
    monkeypatch.chdir(DATA / "records" / "release-0.1.0")
    options = {"walker": ["probsat", "walksat:p=0.5,free=no"], "runs": 5, "max_flips": 100}
    resumed, fresh = flocksat.runs("in", out=out, **options), flocksat.runs("in", **options)
    assert all((resumed[column] == fresh[column]).all() for column in fresh)
    assert len(rows_in(out)) == 3 * 2 * 5


def test_a_study_that_release_0_2_0_began_redoes_no_run(tmp_path, monkeypatch):
    out = shutil.copy(DATA / "records" / "release-0.2.0" / "runs.csv", tmp_path)
    stored = rows_in(out)
    monkeypatch.chdir(DATA / "records" / "release-0.1.0")
    options = {"walker": ["probsat", "transfer"], "runs": 6}
    resumed, fresh = flocksat.runs("in", out=out, **options), flocksat.runs("in", **options)
    assert all((resumed[column] == fresh[column]).all() for column in fresh)
    assert (rows_in(out)[:30], len(rows_in(out))) == (stored, 36)


def test_a_bad_file_stops_no_other(tmp_path, formula):
    (tmp_path / "a.cnf").write_text("p cnf 1 1\nx\n")
    done = flocksat_run("runs", tmp_path, "--walker=probsat", "--out", tmp_path / "r.csv")
    assert_one_error(done, "a.cnf: line 2", "100 of 200 runs are left")
    assert len(rows_in(tmp_path / "r.csv")) == 100
    assert_one_error(flocksat_run("runs", formula, "--walker=probsat", "--out", formula), "uses")


def test_a_file_that_changes_gets_no_rows_under_its_old_content(tmp_path, formula, monkeypatch):
    monkeypatch.setattr("flocksat.portfolio.jobs.instances.content_hash", lambda source: "0" * 64)
    with pytest.raises(flocksat.InputError, match="has changed"):
        flocksat.runs(formula, walker="probsat", out=tmp_path / "r.csv")
    assert rows_in(tmp_path / "r.csv") == []


def test_a_name_cannot_break_a_row_or_start_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_cnf(tmp_path / "=a\nb.cnf", CLAUSES)
    for _ in range(2):
        flocksat.runs("=a\nb.cnf", walker="probsat", runs=1, out="r.csv")
    assert [row["instance"] for row in rows_in("r.csv")] == ["./=a\\nb.cnf"]


@pytest.mark.matrix
def test_memory_does_not_grow_with_the_runs(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r.csv"
    study = "runs", formula, "--walker=probsat", "--max-flips=1", f"--runs={10**15}", "-q"
    with subprocess.Popen([*COMMAND, *study, "--out", out], cwd=ROOT) as job:
        sizes = []
        for rows in 10**6, 2 * 10**6, 6 * 10**6, 7 * 10**6:
            sizes.append([])
            while size_of(out) < rows * (len(str(formula)) + 40):
                sizes[-1].append(psutil.Process(job.pid).memory_info().rss)
                time.sleep(0.02)
        job.kill()
    out.unlink()
    # A backlog comes and goes with the machine's load, where a leak would raise the lowest size.
    assert min(sizes[3]) - max(sizes[1]) < 4 * 10**6 * 7  # less than a word a run


def test_seed_ranges_are_a_set():
    draw = random.Random(1)
    for first in 0, 1000, (1 << 64) - 60:
        ranges, naive, out = SeedRanges(first, 60), set(range(first, first + 60)), set()
        for _ in range(300):
            if (choice := draw.random()) < 0.4:
                taken = ranges.take(count := draw.randrange(6)).tolist()
                assert taken == sorted(naive)[:count]
            elif choice < 0.5:
                seeds = [(first + draw.randrange(-5, 65)) % (1 << 64) for _ in range(5)]
                taken = [seeds[place] for place in ranges.remove(np.array(seeds, np.uint64))]
                assert sorted(taken) == sorted(naive & set(seeds))
            else:
                taken, back = [], draw.sample(sorted(out), min(len(out), 3))
                ranges.put_back(np.array(back, np.uint64))
                naive, out = naive | set(back), out - set(back)
            naive, out = naive - set(taken), out | set(taken)
            assert (len(ranges), ranges.lowest()) == (len(naive), min(naive, default=None))


def test_a_series_gives_each_seed_once_and_in_order_whatever_its_searches_do(monkeypatch):
    monkeypatch.setattr("flocksat.portfolio.jobs.seeds._MOST_HELD", 30)
    draw, series, searches, written = random.Random(2), SeedDealer(SeedRanges(10, 900)), {}, []
    for ticket in range(10**5):
        if series.needs_a_search and len(searches) < 4:
            series.grant(ticket, 2)
            searches[ticket] = series.hear(ticket, Wanted(5, None, True, None)).tolist()
        if series.is_complete:
            break
        own = searches[ticket := draw.choice(list(searches))]
        some = np.array(draw.sample(own, draw.randint(0, len(own))), np.uint64)
        own[:] = set(own) - set(some.tolist())
        if (choice := draw.random()) < 0.1:
            series.end_search(ticket, None)
            del searches[ticket]
        elif choice < 0.6:
            for _ in range(draw.choice([1, 2])):
                series.hear(ticket, Done(Runs.of(some, True, some, 0, 0), 0))
        else:
            own += series.hear(ticket, Wanted(draw.randrange(9), some, False, None)).tolist()
        written += series.take_in_order().flips.tolist()
    assert written == list(range(10, 910))


def test_a_tally_of_very_many_lengths_stays_small_and_close(monkeypatch):
    monkeypatch.setattr(tally, "_MOST_EXACT", 1000)
    counted, flips = tally.Tally(), np.random.default_rng(0).integers(10**6, 4 * 10**6, 200_000)
    for part in np.split(flips, 100):
        counted.add(Runs.of(part, True, part, 0, 0))
    assert counted.quantile(50) == pytest.approx(np.median(flips), rel=0.001)
    assert (len(counted._lengths) < 5000, counted.flips) == (True, flips.sum())


def test_a_long_walk_holds_up_other_files_only_for_a_while(tmp_path, formula, monkeypatch):
    monkeypatch.setattr("flocksat.portfolio.studies.study._HOLD_SECONDS", 0.1)
    files, stop = [write_cnf(tmp_path / "a.cnf", UNSATISFIABLE), formula], threading.Event()
    options = {"walker": "probsat", "runs": 1, "threads": 2, "time": 100, "stop": stop}
    with pytest.warns(UserWarning, match="1 of 2 runs not done"):
        flocksat.runs(files, progress=lambda done, total: done and stop.set(), **options)
    assert stop.is_set()


def test_after_a_write_that_fails_no_later_row_is_written(tmp_path, formula, monkeypatch):
    def append(self, label, runs):
        calls.append(len(runs.seeds))
        if len(calls) == 2:
            raise flocksat.FlockError("the disk is full")
        honest(self, label, runs)

    calls, honest = [], RunsTable.append
    monkeypatch.setattr(RunsTable, "append", append)
    with pytest.raises(flocksat.FlockError, match="disk is full"):
        flocksat.runs(formula, walker="probsat", runs=10**9, threads=2, out=tmp_path / "r")
    assert len(rows_in(tmp_path / "r")) == calls[0]


def test_a_portfolio_file_gives_a_study_its_walkers(formula, tmp_path, command):
    specs = "probsat:cb=2.5", "walksat:p=0.4"
    text = "".join(f'[[walker]]\nspec = "{spec}"\n' for spec in specs)
    (tmp_path / "p.toml").write_text(f"format = 1\n{text}")
    command("runs f.cnf --runs 5 --portfolio p.toml --out a.csv")
    command(f"runs f.cnf --runs 5 --walker {specs[0]} --walker {specs[1]} --out b.csv")
    first, second = (sorted((tmp_path / name).read_text().split()) for name in ("a.csv", "b.csv"))
    assert (first, len(first)) == (second, 11)
