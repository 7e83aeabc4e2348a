import copy
import pickle
import threading

import pytest

import flocksat
from tests import naive
from tests.portfolio.search.test_portfolio import pigeonhole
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
    assert (solver.solve([-1]), solver.nof_vars(), solver.nof_clauses()) == (True, 5, 2)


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


def test_variables_are_counted_as_pysat_counts_them():
    pysat = pytest.importorskip("pysat.solvers")
    declared = pytest.importorskip("pysat.formula").CNF(from_clauses=[[1, 2]])
    declared.nv, counts = 20, []
    for solver in flocksat.Solver(), pysat.Solver():
        steps = [
            (solver.add_clause, [1, 3]),
            (solver.solve, [-7]),
            (solver.set_phases, [9]),
            (solver.append_formula, declared),
        ]
        counts.append([(step(given), solver.nof_vars()) for step, given in steps])
    assert counts[0] == counts[1] == [(None, 3), (True, 7), (None, 9), (None, 9)]


def test_adding_reports_a_conflict_of_units_when_minisat_does():
    pysat, seen = pytest.importorskip("pysat.solvers"), set()
    for seed in range(40):
        ours, theirs = flocksat.Solver(), pysat.Solver("minisat22")
        for place, clause in enumerate(random_clauses(seed, 12, 30, (1, 2, 2, 2, 3, 3))):
            quiet = place % 3 == 1
            seen.add(answer := theirs.add_clause(clause, no_return=quiet))
            assert ours.append_formula([clause], no_return=quiet) is answer
    assert seen == {True, False, None}
    assert flocksat.Solver().add_clause([], no_return=False) is False


def test_few_and_many_clauses_keep_their_order():
    solver = flocksat.Solver(CLAUSES[:200])
    solver.append_formula(CLAUSES[200:203])
    solver.append_formula(iter(CLAUSES[203:]))
    assert list(solver._formula.snapshot([4, -5])) == [*CLAUSES, [4], [-5]]


def test_status_core_timers_and_statistics():
    solver = flocksat.Solver("glucose3", [[1, 2], *CLAUSES], True)
    assert (solver.get_status(), solver.get_core(), solver.time()) == (None, None, 0)
    assert (solver.solve(), solver.get_status(), solver.get_core()) == (True, True, None)
    first, flips = solver.time(), solver.result.flips
    assert (solver.solve([-1, -2]), solver.get_status()) == (False, False)
    assert solver.get_core() == [-1, -2]
    assert solver.time_accum() == first + solver.time() > first > 0
    assert (solver.accum_stats()["flips"], solver.accum_stats()["conflicts"]) == (flips, 0)
    untimed = flocksat.Solver(name="m22", bootstrap_with=[[1], [-1]], incr=True)
    assert (untimed.solve(), untimed.get_core(), untimed.time_accum()) == (False, None, 0)


def test_what_is_lacking_is_one_clear_error():
    solver = flocksat.Solver()
    for name in "propagate", "prop_budget":
        with pytest.raises(flocksat.UnsupportedError, match=f"^{name} is not supported: "):
            getattr(solver, name)([1], 2)
    with pytest.raises(NotImplementedError, match="with_proof"):
        flocksat.Solver(with_proof=True)
    for call in flocksat.Solver, flocksat.horn:
        with pytest.raises(flocksat.SettingsError, match="'sead'; did you mean 'seed'") as caught:
            call([], sead=1)
        assert isinstance(caught.value, TypeError)
    with pytest.raises(flocksat.InputError, match="neither clauses nor"):
        flocksat.Solver("formula.cnf")
    with pytest.raises(TypeError, match="at most once"):
        flocksat.Solver([], bootstrap_with=[])
    assert solver.supports_atmost() is True


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))]
)
def test_a_copy_is_independent(duplicate, complete):
    original = flocksat.Solver([[1, 2]], walker="probsat", complete=complete)
    assert original.solve([-1])
    twin = duplicate(original)
    twin.result.model.clear()
    twin.append_formula([[-1], [-2]])
    original.interrupt()
    assert twin.solve() is False
    twin.delete()
    assert original.get_model() == [-1, 2]
    original.clear_interrupt()
    assert (original.solve(), original.nof_clauses()) == (True, 1)


def test_enumeration_never_passes_a_spent_budget_off_as_the_end():
    clauses, found = [[-1, -2, -3, -4]], []
    with pytest.raises(flocksat.UndecidedError, match="after 15 models, and there may be more"):
        found.extend(flocksat.Solver(clauses, max_flips=9999, walker="probsat").enum_models())
    assert len(set(map(tuple, found))) == 15
    assert list(flocksat.Solver([[1, 2]]).enum_models([-1])) == [[-1, 2]]
    with pytest.raises(flocksat.SettingsError, match="projection"):
        next(flocksat.Solver().enum_models(projection=[1, 1]))


def test_a_call_that_may_never_end_warns_once(monkeypatch):
    monkeypatch.setattr("flocksat.solver.calls.SILENT_SECONDS", 0.05)
    monkeypatch.setattr("flocksat.cpu.native.compile_server.is_compiling", lambda: False)
    solver = flocksat.Solver(
        pigeonhole(5),
        walker="probsat",
        progress=lambda now: now.search_seconds > 0.3 and solver.interrupt(),
    )
    with pytest.warns(UserWarning, match="only Solver.complete=True") as caught:
        for _ in range(2):
            solver.clear_interrupt()
            assert solver.solve() is None
    assert [warning.filename for warning in caught] == [__file__]


def test_solve_is_stopped_from_another_thread():
    stop, searching = threading.Event(), threading.Event()
    threading.Thread(target=lambda: searching.wait() and stop.set()).start()
    result = flocksat.solve(
        pigeonhole(9), stop=stop, progress=lambda p: p.flips and searching.set()
    )
    assert (result.status, result.reason, result.flips > 0) == ("UNKNOWN", "interrupted", True)
    assert flocksat.solve(iter(lambda: [1, 2], None), stop=stop).reason == "interrupted"
    assert flocksat.horn(CLAUSES, stop=stop).reason == "interrupted"
    with pytest.raises(flocksat.SettingsError, match=r"threading\.Event"):
        flocksat.solve([], stop=True)
