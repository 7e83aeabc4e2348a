import threading

import pytest

import flocksat
from tests import naive
from tests.product.test_portfolio import pigeonhole
from tests.support import random_clauses

CLAUSES = random_clauses(0, 100, 380, planted=True)


def test_all_models_can_be_enumerated():
    clauses, found = random_clauses(1, 6, 12), []
    with flocksat.Solver(clauses, max_flips=20_000, walker="probsat") as solver:
        while solver.solve_limited():
            found.append(set(solver.get_model()))
            solver.add_clause(-literal for literal in solver.get_model())
        assert solver.get_model() is None
    models = [true for true in naive.assignments(6) if not naive.false_clauses(clauses, true)]
    assert sorted(map(sorted, found)) == sorted(map(sorted, models)) != []


def test_assumptions_hold_for_one_call():
    solver = flocksat.Solver([[1, 2], [-1, 3]])
    assert solver.solve_limited(assumptions=[1, -3]) is False
    assert solver.solve_limited(assumptions=[-2, 5]) is True
    assert {1, -2, 3, 5} < set(solver.get_model())
    assert (solver.solve([-1]), solver.nof_vars(), solver.nof_clauses()) == (True, 3, 2)


def test_the_next_call_starts_from_the_last_assignment():
    solver = flocksat.Solver(walker="probsat")
    solver.append_formula(CLAUSES)
    assert solver.solve()
    model = solver.get_model()
    solver.add_clause(model[:3])
    assert (solver.solve(), solver.result.flips, solver.get_model()) == (True, 0, model)


def test_phases_are_where_the_search_starts():
    model = flocksat.solve(CLAUSES).model
    solver = flocksat.Solver(CLAUSES, max_flips=0, walker="probsat")
    assert solver.solve_limited() is None
    solver.set_phases(model)
    assert (solver.solve_limited(), solver.get_model()) == (True, model)


def test_interrupt_from_another_thread_holds_until_cleared():
    searching = threading.Event()
    solver = flocksat.Solver(pigeonhole(12), progress=lambda p: p.flips and searching.set())
    threading.Thread(target=lambda: searching.wait() and solver.interrupt()).start()
    assert (solver.solve(), solver.result.reason) == (None, "interrupted")
    assert solver.solve([1, -1]) is None
    solver.clear_interrupt()
    assert solver.solve([1, -1]) is False


def test_a_bad_clause_adds_nothing():
    solver = flocksat.Solver([[1]])
    with pytest.raises(ValueError, match="no literal"):
        solver.append_formula([[2], [0]])
    with pytest.raises(ValueError, match="not an integer"):
        solver.add_clause([1.5])
    assert solver.nof_clauses() == 1
