"""`Solver(complete=True)`, whose CDCL process lives from call to call."""

import gc
import os
import random
import subprocess
import sys

import psutil
import pytest

import flocksat
from flocksat.portfolio.search.cdcl.messages import CdclReply
from tests import naive
from tests.launch import wait_until
from tests.portfolio.search.test_portfolio import pigeonhole
from tests.support import ROOT, random_clauses


def process_of(solver):
    return psutil.Process(solver._process._child._process.pid)


def only_cdcl(clauses, **options):
    return flocksat.Solver(clauses, complete=True, walker="probsat:cb=0.01", threads=1, **options)


@pytest.mark.parametrize("head_start", [0, 60])
def test_random_calls_agree_with_a_truth_table(monkeypatch, head_start):
    monkeypatch.setattr("flocksat.solver.calls._HEAD_START_SECONDS", head_start)
    rng, clauses, answers = random.Random(1), [], set()
    solver = flocksat.Solver(complete=True, walker="probsat", threads=1)

    def has_a_model(units):
        whole = clauses + [[unit] for unit in units]
        return any(not naive.false_clauses(whole, true) for true in naive.assignments(8))

    for clause in random_clauses(2, 8, 60):
        clauses.append(clause)
        solver.add_clause(clause)
        units = [rng.choice((var, -var)) for var in rng.choices(range(1, 9), k=rng.randrange(4))]
        answers.add(answer := solver.solve(units))
        assert answer is has_a_model(units)
        if answer:
            assert not naive.false_clauses(clauses + [[u] for u in units], set(solver.get_model()))
        else:
            core = solver.get_core() or []
            assert (set(core) <= set(units), has_a_model(core)) == (True, False)
    assert answers == {True, False}


def test_one_process_keeps_what_it_has_learned():
    solver = only_cdcl([[*clause, -100] for clause in pigeonhole(7)])
    assert (solver.solve([99, 100]), solver.get_core()) == (False, [100])
    process, conflicts = process_of(solver), solver.accum_stats()["conflicts"]
    assert (solver.solve(), solver.solve([100])) == (True, False)
    assert (process_of(solver), conflicts > 1000) == (process, True)
    assert solver.accum_stats()["conflicts"] < conflicts + 50


def test_a_call_that_runs_out_of_time_spares_the_process():
    solver = only_cdcl([[*clause, -999] for clause in pigeonhole(14)], time=0.5)
    assert solver.solve_limited([999]) is None
    process = process_of(solver)
    assert (solver.solve([-999, 999]), process_of(solver)) == (False, process)


@pytest.mark.parametrize("end", ["delete", "drop"])
def test_the_process_ends_with_its_solver(end):
    solver = only_cdcl(pigeonhole(4))
    assert solver.solve() is False
    process = process_of(solver)
    if end == "delete":
        solver.delete()
        assert solver.solve([1]) is True
    else:
        del solver
        gc.collect()
    wait_until(lambda: not process.is_running())


def test_a_process_that_dies_is_replaced_and_told_every_clause():
    solver = only_cdcl(pigeonhole(4), time=1)
    assert solver.solve() is False
    process_of(solver).kill()
    with pytest.warns(UserWarning, match="cdcl is dropped"):
        assert solver.solve_limited() is None
    assert solver.solve() is False


@pytest.mark.filterwarnings("ignore:This process")  # Python 3.12 warns of every such fork.
def test_a_forked_process_leaves_the_parents_solver_alone():
    solver = only_cdcl([[1, 2]])
    assert solver.solve([-1, -2]) is False
    if (child := os.fork()) == 0:
        try:
            solver.append_formula([[-1], [-2]])
            os._exit(solver.solve() is not False or solver.delete() or 0)
        finally:
            os._exit(1)
    assert (os.waitpid(child, 0)[1], solver.solve()) == (0, True)


def test_phases_reach_the_cdcl_solver(monkeypatch):
    monkeypatch.setattr("flocksat.solver.calls._HEAD_START_SECONDS", 60)
    solver = only_cdcl([[1, 2, 3, 4]])
    for phases in [-1, 2, -3, 4], [1, -2, 3, -4]:
        solver.set_phases(phases)
        assert (solver.solve(), solver.get_model()) == (True, phases)
        assert solver.result.winner.backend == "cdcl"


def test_a_false_model_is_never_passed_on(monkeypatch):
    solver = only_cdcl([[1, 2]])
    assert solver.solve([-1, -2]) is False
    monkeypatch.setattr("flocksat.solver.calls._HEAD_START_SECONDS", 60)
    monkeypatch.setattr(solver._process._child, "ask", lambda _: CdclReply(True, [-1, -2], {}, ""))
    with pytest.raises(flocksat.FlockError, match="claimed a model"):
        solver.solve()


def test_every_model_or_projection_is_listed_once():
    clauses = random_clauses(1, 7, 15)
    models = [true for true in naive.assignments(7) if not naive.false_clauses(clauses, true)]
    listed = flocksat.Solver(clauses, complete=True).enum_models()
    assert sorted(map(sorted, listed)) == sorted(map(sorted, models)) != []
    projected = flocksat.Solver(clauses, complete=True).enum_models([1], projection=[3, 2])
    expected = {(3 if 3 in true else -3, 2 if 2 in true else -2) for true in models if 1 in true}
    assert sorted(map(tuple, projected)) == sorted(expected) != []


def test_a_program_for_pysat_prints_the_same():
    ours = (ROOT / "examples" / "pysat_queens.py").read_text()
    theirs = ours.replace("from flocksat import", "from pysat.solvers import")
    printed = [
        subprocess.check_output([sys.executable, "-c", program], text=True, timeout=200)
        for program in (ours, theirs.replace(", complete=True", ""))
    ]
    assert printed[0] == printed[1]
    assert printed[0].count("\n[") == 4
