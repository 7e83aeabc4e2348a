"""What the user gave is kept, and users' text stays text."""

import itertools
import os
import random
import re

import numpy as np
import pytest

import flocksat
from tests import naive
from tests.support import (
    EXAMPLE,
    assert_one_error,
    flocksat_run,
    printed_model,
    random_clauses,
    shell,
    write_cnf,
)

WALKERS = "probsat", "probsat:form=probed", "probsat:form=eliminated"


def small_cases():
    """Formulas with units, tautologies and unused variables, each with one of its models."""
    for seed in range(40):
        clauses = [*random_clauses(seed, 7, seed % 14, (1, 2, 2, 3), planted=True), [9, -9]]
        rows = itertools.product(*((v, -v) for v in range(1, 10)))
        models = [list(row) for row in rows if naive.is_model(clauses, list(row), 9)]
        yield clauses, random.Random(seed).choice(models)


def by_phases(clauses, start, **options):
    with flocksat.Solver(clauses, **options) as solver:
        solver.set_phases(start)
        return solver.solve() and solver.get_model()


def by_solver(clauses, start, **options):
    with flocksat.Solver(clauses, initial=start[:4], **options) as solver:
        solver.set_phases(start[4:])
        return solver.solve() and solver.get_model()


def by_solve(clauses, start, **options):
    return flocksat.solve(clauses, initial=start, **options).model


@pytest.mark.parametrize("way", [by_solve, by_solver, by_phases])
@pytest.mark.parametrize("complete", [False, True])
def test_a_start_that_is_a_model_comes_back_whole(way, complete):
    for (clauses, start), walker in zip(small_cases(), itertools.cycle(WALKERS)):
        assert way(clauses, start, walker=walker, complete=complete) == start


def test_so_it_does_from_a_file_and_from_the_cdcl_solver(tmp_path):
    write_cnf(tmp_path / "f.cnf", [[1], [1, 2, 3]])
    done = shell("echo v 1 2 3 0 > start; flocksat f.cnf --initial start", tmp_path)
    assert printed_model(done.stdout) == [1, 2, 3]
    assert flocksat.solve([[1], [1, 2, 3]]).model == [1, -2, -3]  # as released, without a start
    with flocksat.Solver([[1, 2, 3]], complete=True, initial=[-1, 2, -3]) as solver:
        assert [solver.solve([4, -4]), solver.solve(), solver.get_model()[:3]] == [
            0,
            1,
            [-1, 2, -3],
        ]


def test_a_start_that_is_no_model_keeps_what_is_free():
    result = flocksat.solve([[1], [1, 2, 3], [-4, -1], [5, 6]], initial=[-1, 2, 3, 4, 5, 6])
    assert result.model == [1, 2, 3, -4, 5, 6]
    endless = [[1], [1, 2], *([a, b] for a in (3, -3) for b in (4, -4))]
    assert flocksat.solve(endless, initial=[2], max_flips=9, walker="probsat").best[:2] == [1, 2]


@pytest.mark.parametrize("most_visits", [0, 10**6])
def test_moving_towards_a_start_loses_no_clause(monkeypatch, most_visits):
    from flocksat.portfolio.formula.formula import from_clauses
    from flocksat.portfolio.questions import start

    monkeypatch.setattr(start, "_MOST_VISITS", most_visits)
    monkeypatch.setattr(start, "_FEWEST_ROUNDS", 1)
    rng, moves = np.random.default_rng(0), 0
    for seed in range(300):
        clauses = [*random_clauses(seed, 9, 25, (1, 2, 3, 4)), [], [9, 9, -9]]
        model, signs = rng.choice([-1, 1], 9) * np.arange(1, 10), rng.integers(-1, 2, 9)
        moved = start.nearer_to(signs, from_clauses(clauses), model)
        assert all({*c} & {*moved} for c in clauses if {*c} & {*model})
        assert (np.sign(moved) == signs)[moved != model].all()
        moves += (moved != model).sum()
    assert moves > 100


def test_a_start_stays_if_there_is_no_best_assignment(tmp_path):
    done = shell("echo v 1 0 > b; flocksat unsat.cnf --initial b --best b", tmp_path)
    assert ("b is not written" in done.stdout, (tmp_path / "b").read_text()) == (True, "v 1 0\n")


@pytest.mark.parametrize("before", ["", "v 1 0\n"])
def test_a_full_disk_leaves_no_half_of_an_assignment(tmp_path, before):
    (tmp_path / "b").write_text(before)
    script = "echo 9000 0 > f.cnf; flocksat warm f.cnf; ulimit -f 4; flocksat f.cnf -n --best b"
    assert_one_error(shell(script, tmp_path), "b: cannot write it")
    assert (tmp_path / "b").read_text() == before


@pytest.mark.parametrize("word", ["proof.drat", "p.LRAT", "./proof.out", "--no-binary", "--lrat"])
def test_a_proof_is_refused(tmp_path, word):
    assert_one_error(shell(f"flocksat unsat.cnf {word}", tmp_path), "proof", "FlockSAT writes no")
    assert not (tmp_path / word).exists()


@pytest.mark.parametrize("closing", [">&-", "<&- >&- 2>&-"])
def test_closed_streams_cost_no_file(tmp_path, closing):
    assert shell(f"flocksat sat.cnf result {closing}", tmp_path).returncode == 10
    assert (tmp_path / "result").read_text().startswith("SAT\n")
    script = f"flocksat batch sat.cnf --out r {closing} && flocksat report r --out r.csv"
    assert shell(script, tmp_path).returncode == 0


def test_an_error_does_not_go_to_standard_output_when_standard_error_is_closed(tmp_path):
    done = shell("flocksat absent.cnf -q 2>&-", tmp_path)
    assert (done.returncode, done.stdout) == (1, "")


@pytest.mark.parametrize("name", ["FLOCKSAT_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"])
def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch, name):
    from flocksat.cpu.native import cache

    for other in "FLOCKSAT_CACHE_DIR", "NUMBA_CACHE_DIR":
        monkeypatch.delenv(other, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv(name, "~/k")
    assert cache.folder().is_relative_to(tmp_path / "k")


@pytest.mark.parametrize(
    "variable", ["OMP_NUM_THREADS=1", "NUMBA_NUM_THREADS=1", "OMP_NUM_THREADS=1,4"]
)
def test_a_pools_limit_on_threads_is_kept(tmp_path, variable):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("one core is limited already")
    solve = f"{variable} flocksat {EXAMPLE} --walker probsat -v"
    said = shell(solve, tmp_path).stdout
    assert ("threads 1" in said, "_NUM_THREADS=1 limits" in said) == (True, True)
    assert "threads 2" in shell(f"{solve} --threads 2", tmp_path).stdout
    assert " 1 slot," in shell(f"{variable} flocksat batch sat.cnf --out r", tmp_path).stdout


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_a_renamed_formula_can_be_piped(tmp_path, output):
    script = f"flocksat horn sat.cnf --max-flips 9 --output {output} | flocksat - --strict"
    assert shell(script, tmp_path).returncode == 10


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_any_array_is_read_or_refused():
    pandas, sparse = pytest.importorskip("pandas"), pytest.importorskip("scipy.sparse")
    rows = [[1, 2], [-1, 2], [1, -2]]
    tables = np.matrix(rows), np.matrix(rows, object), pandas.DataFrame(rows)
    ragged = np.ma.masked_equal([[1, 0], [0, 2]], 0)
    for table in *tables, memoryview(np.array(rows)), ragged:
        assert flocksat.solve(table).model == [1, 2]
    for table in np.ones((2, 2, 2), int), sparse.csr_matrix(rows), np.matrix(rows, float):
        with pytest.raises(flocksat.InputError):
            flocksat.solve(table)
    for start in np.matrix([[1, 2]]), np.ma.masked_equal([1, 2], 2), [np.array([1]), 2]:
        with pytest.raises(flocksat.InputError):
            flocksat.solve(rows, initial=start)


FORGERY = "a\x1b]0;X\a\ns UNSATISFIABLE\n\u202e\x9b.cnf"


@pytest.mark.parametrize(
    "command",
    [
        "{good}",
        "{bad}",
        "{good} --walker {bad}",
        "batch {good} {bad} --out {out} -v",
        "batch {good} --out {out} --missing",
        "runs {good} {bad} --walker probsat --runs 1 --out {out}",
        "verify {good} {bad}",
        "horn {good} --max-flips 9",
        "warm {good}",
        "report {bad} --out {out}.csv",
    ],
)
def test_a_name_forges_no_line_and_steers_no_terminal(tmp_path, command):
    names = {kind: tmp_path / f"{kind}{FORGERY}" for kind in ("good", "bad", "out")}
    names["good"].write_text("p cnf 1 2\n1 0\n")  # which gets a warning
    names["bad"].write_text("oops")
    done = flocksat_run(*(word.format(**names) for word in command.split()))
    said = done.stdout + done.stderr
    assert said.replace("\n", "").isprintable()
    assert (re.search("^s UNSAT", said, re.MULTILINE), "\\x1b" in said) == (None, True)


def test_nor_does_it_in_pythons_warnings(tmp_path):
    (tmp_path / FORGERY).write_text("p cnf 1 0\n1 0\n")
    with pytest.warns(UserWarning, match="clause count") as caught:
        flocksat.solve(tmp_path / FORGERY)
    assert str(caught[0].message).isprintable()
