"""`Solver.enum_models` gives every model once, without a whole call for each."""

import itertools

import pytest

import flocksat
from tests import naive
from tests.support import random_clauses

CLAUSES = random_clauses(5, 12, 16)
ROWS = map(list, itertools.product(*((-v, v) for v in range(1, 13))))
MODELS = [row for row in ROWS if naive.is_model(CLAUSES, row, 12)]


@pytest.fixture(params=[False, True], ids=["walkers", "complete"])
def solver(request):
    with flocksat.Solver(CLAUSES, complete=request.param, max_flips=30_000) as made:
        yield made


def until_undecided(models):
    try:
        yield from models
    except flocksat.UndecidedError as error:
        assert "complete=True" in str(error)


@pytest.mark.parametrize(
    ("assumptions", "projection"), [((), ()), ([-3], [8, 1, 2, 4, 5, 6, 7, 9, 10, 12])]
)
def test_every_model_comes_once_and_stays_blocked(solver, assumptions, projection):
    wanted = [m for m in MODELS if all(x in m for x in assumptions)]
    expected = {tuple(m[v - 1] for v in projection or range(1, 13)) for m in wanted}
    found = list(until_undecided(solver.enum_models(assumptions, projection)))
    assert (sorted(map(tuple, found)), len(found) > 32) == (sorted(expected), True)
    assert solver.solve_limited(assumptions) is not True


def test_whole_calls_do_not_grow_with_the_models(solver, monkeypatch):
    clauses, calls, solve = random_clauses(1, 40, 100), [], flocksat.Solver._solve
    solver.delete()
    solver.append_formula(clauses)
    monkeypatch.setattr(flocksat.Solver, "_solve", lambda *given: calls.append(1) or solve(*given))
    found = list(itertools.islice(solver.enum_models(), 2000))
    assert (len(set(map(tuple, found))), solver.get_model()) == (2000, found[-1])
    assert len(calls) < 50


def test_a_clause_or_an_interrupt_between_two_models_is_obeyed(solver):
    models = solver.enum_models()
    first = list(itertools.islice(models, 60))
    solver.add_clause([5])
    later = list(itertools.islice(models, 50))
    assert all(5 in model and model not in first for model in later)
    solver.interrupt()
    with pytest.raises(flocksat.UndecidedError, match="interrupted after 110 models"):
        next(models)


@pytest.mark.parametrize("deletions", range(1, 7))
def test_a_new_formula_of_the_same_size_is_noticed(deletions):
    """After some deletions, it may lie at the address of the old one."""
    with flocksat.Solver([[1], [2]]) as solver:
        models = solver.enum_models()
        assert next(models) == [1, 2]
        for _ in range(deletions):
            solver.delete()
        solver.append_formula([[1], [2], [1, 2]])
        assert list(models) == [[1, 2]]
