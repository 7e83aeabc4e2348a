"""With an empty cache, a small formula is read and walked in Python until its kernels arrive."""

import json
from concurrent.futures import Future

import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.cpu.native import compile_server, loader
from flocksat.portfolio.search.search import Search
from tests import naive
from tests.support import UNSATISFIABLE, flocksat_run, random_clauses, run_solve, write_cnf


class Compiler:
    """One that finishes nothing until it is released."""

    def __init__(self, monkeypatch):
        self._held, self._submit = [], compile_server.submit
        monkeypatch.setattr(loader, "_MOST_INTERPRETED", 200_000)
        monkeypatch.setattr(loader, "_compiled", {})
        monkeypatch.setattr(loader, "_entries", {})
        monkeypatch.setattr(compile_server, "submit", self._hold)
        monkeypatch.setattr(compile_server, "is_compiling", lambda: bool(self._held))

    def _hold(self, *job):
        self._held.append((Future(), job))
        return self._held[-1][0]

    def release(self):
        while self._held:
            future, job = self._held.pop()
            future.set_result(self._submit(*job).result())


FORMULAS = {
    "3-SAT": random_clauses(1, 60, 230, planted=True),
    "4-SAT": random_clauses(2, 300, 1500, (4,), planted=True),
    "7-SAT": random_clauses(3, 20, 900, (7,), planted=True),
    "with units": [*random_clauses(4, 90, 300, (2, 3, 3, 6), planted=True), [95], [-95, 96, 96]],
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_small_formula_is_solved_with_no_kernel_and_the_winner_replays(
    tmp_path, monkeypatch, name
):
    path = write_cnf(tmp_path / "f", FORMULAS[name])
    with monkeypatch.context() as cold:
        Compiler(cold)
        won = flocksat.solve(path, threads=1, backend="cpu", time=100)
    assert naive.is_model(FORMULAS[name], won.model, won.variables)
    again = flocksat.solve(path, walker=won.winner.walker, seed=won.winner.seed, walkers=1)
    assert (again.model, again.flips) == (won.model, won.winner.flips)


def test_units_refute_with_no_kernel(monkeypatch):
    Compiler(monkeypatch)
    assert flocksat.solve([[1], [-1, 2], [-2, -1]], time=100).status == "UNSAT"


@pytest.mark.parametrize(
    "spec",
    ["probsat:layout=inline", "probsat:layout=bitsliced", "probsat:layout=counters", "transfer"],
)
def test_a_kernel_takes_over_the_walk_when_it_arrives(monkeypatch, spec):
    clauses, options = random_clauses(5, 150, 1100), {"walker": spec, "walkers": 1}
    compiled = flocksat.solve(clauses, max_flips=300_000, **options)
    compiler, handed_over_at = Compiler(monkeypatch), []

    def release(progress):
        if progress.flips and progress.compiling:
            handed_over_at.append(progress.flips)
            compiler.release()

    mixed = flocksat.solve(clauses, max_flips=300_000, progress=release, **options)
    assert (mixed.best, mixed.flips) == (compiled.best, compiled.flips)
    assert 0 < handed_over_at[0] < 300_000


def test_walkers_that_are_being_compared_wait_for_their_kernels(monkeypatch):
    compiler = Compiler(monkeypatch)
    search = Search(UNSATISFIABLE, make_settings(time=1, search_time=1, backend="cpu"))
    while not search.wait():
        pass
    compiler.release()
    assert (search.result().flips, search.result().compiling) == (0, True)


def test_the_command_answers_before_its_kernels_are_cached(tmp_path):
    path = write_cnf(tmp_path / "f", random_clauses(1, 20, 91, planted=True))
    done = flocksat_run(path, "--json", tmp_path / "record", FLOCKSAT_CACHE_DIR=tmp_path / "cache")
    assert (done.returncode, len(list(tmp_path.glob("cache/*/*.bin"))) < 3) == (10, True)
    assert "compiling" not in json.loads((tmp_path / "record").read_text())


def test_a_limit_that_runs_out_while_compiling_says_so(tmp_path, monkeypatch, capsys):
    compiler, path = Compiler(monkeypatch), write_cnf(tmp_path / "f", UNSATISFIABLE)
    said = run_solve(monkeypatch, capsys, path, "--time=1", "--walker=probsat")
    assert ("`flocksat warm`" in said, "UNSAT" in said) == (True, False)
    compiler.release()
    said = run_solve(monkeypatch, capsys, path, "--time=0.1", "--walker=probsat")
    assert ("`flocksat warm`" in said, "UNSAT" in said) == (False, True)
