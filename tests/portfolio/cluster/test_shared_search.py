import json
import sys

import pytest

import flocksat
from flocksat.portfolio.walkers.lineup import portion
from tests import naive
from tests.launch import mpiexec
from tests.support import (
    DATA,
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    printed_model,
    random_clauses,
    write_cnf,
)

CLAUSES = random_clauses(0, 300, 1200, planted=True)
HOPELESS = "--walker=probsat:cb=0.01"


@pytest.fixture
def race(tmp_path):
    def run(ranks, clauses, *options, **environment):
        arguments = write_cnf(tmp_path / "f.cnf", clauses), "--json", tmp_path / "r.json", *options
        done = flocksat_run(*arguments, prefix=mpiexec(ranks), **environment)
        assert done.stderr == ""
        assert sum(line.startswith("s ") for line in done.stdout.splitlines()) == 1
        return done, json.loads((tmp_path / "r.json").read_text())

    return run


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_the_last_rank_wins_and_replays(race, ranks):
    walkers = [HOPELESS] * (ranks - 1) + ["--walker=probsat", f"--walkers={ranks}"]
    done, record = race(ranks, CLAUSES, *walkers)
    winner = record["winner"]
    assert (done.returncode, winner["rank"]) == (10, ranks - 1)
    assert naive.is_model(CLAUSES, printed_model(done.stdout), 300)
    again = flocksat.solve(CLAUSES, walker=winner["walker"], seed=winner["seed"], walkers=1)
    assert (again.model, again.flips) == (record["model"], winner["flips"])


def test_several_winners_at_once_give_one_answer(tmp_path):
    """No rank is told to stop, so every one of them finds a model."""
    unstoppable = (
        "from flocksat.portfolio.cluster import shared_search as s\n"
        "s.SharedSearch.stop, combine = lambda *_: None, s.combine\n"
        "def noting(leader, packed):\n"
        "    print(*(each.result.winner.rank for each in packed), file=sys.stderr)\n"
        "    return combine(leader, packed)\n"
        "s.combine = noting"
    )
    arguments = write_cnf(tmp_path / "f", CLAUSES), "--walker=probsat", "--walkers=4", "--json=-"
    done = flocksat_run(*arguments, prefix=patched(4, unstoppable))
    winners = list(map(int, done.stderr.splitlines()[0].split()))
    winner = json.loads(done.stdout.splitlines()[-1])["winner"]
    assert (sorted(winners), winner["rank"]) == ([0, 1, 2, 3], winners[0])
    assert done.stdout.count("\ns SATISFIABLE\n") == 1
    again = flocksat.solve(CLAUSES, walker=winner["walker"], seed=winner["seed"], walkers=1)
    assert printed_model(done.stdout) == again.model


@pytest.mark.parametrize(("ranks", "walkers"), [(2, 5), (4, 3)])
def test_walkers_are_shared_out(race, ranks, walkers):
    options = "--walker=probsat", f"--walkers={walkers}", "--max-flips=1000"
    done, record = race(ranks, UNSATISFIABLE, *options)
    assert (done.returncode, record["flips"], record["best_unsat"]) == (0, 1000 * walkers, 1)
    assert [i for r in range(ranks) for i in portion(walkers, r, ranks)] == list(range(walkers))


def test_a_time_out(race):
    done, record = race(2, UNSATISFIABLE, "--time=2", "--walker=probsat")
    assert (done.returncode, record["reason"]) == (0, "time limit reached")


def test_a_refutation_exits_with_20(race):
    assert race(2, [[1], [-1]])[0].returncode == 20


def test_ranks_on_the_simulated_gpu(race):
    pytest.importorskip("numba_cuda")
    options = "--backend=gpu", "--walker=sparrow", "--walkers=4", "--max-flips=30"
    _, record = race(2, UNSATISFIABLE, *options, NUMBA_ENABLE_CUDASIM=1)
    assert (record["flips"], record["walkers"]) == (120, 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([DATA / "refused" / "word.cnf"], "line 3"), (["no.cnf"], "No such"), (["--tim"], "--tim")],
)
def test_an_error_is_told_once(arguments, cause):
    assert_one_error(flocksat_run(*arguments, prefix=mpiexec(2)), cause)


def patched(ranks, statements):
    """A launcher for ranks that run `statements` first; it swallows `python -m flocksat`."""
    program = f"import os, sys; del sys.argv[1:4]\n{statements}\nimport flocksat.__main__"
    return [*mpiexec(ranks), sys.executable, "-c", program]


def test_an_exception_on_another_rank_ends_the_job(tmp_path):
    sabotage = (
        "from flocksat.portfolio.search import supervisor\n"
        "if os.environ['PMI_RANK'] == '1': supervisor.choose_members = lambda *_: 1 / 0"
    )
    endless = write_cnf(tmp_path / "f", UNSATISFIABLE)
    done = flocksat_run(endless, "--walker=probsat", prefix=patched(2, sabotage))
    assert done.returncode == 1
    assert "rank 1: internal error (ZeroDivisionError" in done.stderr


def test_a_formula_is_broadcast_in_pieces(tmp_path):
    small_pieces = "from flocksat.portfolio.cluster import mpi_world; mpi_world.PIECE_BYTES = 1000"
    arguments = write_cnf(tmp_path / "f", CLAUSES), HOPELESS, "--walker=probsat", "--walkers=2"
    done = flocksat_run(*arguments, prefix=patched(2, small_pieces))
    assert naive.is_model(CLAUSES, printed_model(done.stdout), 300)


def test_a_launcher_without_mpi4py_is_an_error():
    prefix = patched(2, "sys.modules['mpi4py'] = None")
    assert_one_error(flocksat_run(DATA / "accepted" / "clean.cnf", prefix=prefix), "mpi4py")


@pytest.mark.matrix
def test_many_ranks_on_a_cold_cache_and_then_an_unwritable_one(race, tmp_path):
    too_long_for_python = [[1], [2, 3], [-2]] * 60_000
    assert race(4, too_long_for_python, FLOCKSAT_CACHE_DIR=tmp_path / "cold")[0].returncode == 10
    assert len(list((tmp_path / "cold").glob("*/*.bin"))) >= 3
    assert (
        race(2, [[1]] * 100_000 + [[]], FLOCKSAT_CACHE_DIR=tmp_path / "f.cnf" / "cache")[
            0
        ].returncode
        == 20
    )
