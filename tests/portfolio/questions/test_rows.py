"""Models and refutations of formulas with cardinality and XOR rows, against brute force."""

import random

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.formula import check
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.cdcl import encoding, sums
from flocksat.portfolio.simplify import gauss, row_forms
from flocksat.portfolio.simplify.form import Emptied, Refuted
from flocksat.portfolio.simplify.recovery import recovered_xors
from flocksat.portfolio.walkers.mix import choose_mix
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.constrained import Mixed, awkward, planted
from tests.support import as_kernel_clauses, random_clauses

ON_A_CORE = {"threads": 1, "backend": "cpu"}
FORMS = "plain", "probed", "eliminated", "xor", "xor-eliminated"


def all_rows(num_vars):
    return (np.arange(1 << num_vars)[:, None] >> np.arange(num_vars) & 1).astype(np.bool_)


def models_of(form):
    """By the definition of its rows."""
    clauses = form.clauses
    signed = [(x // 2 + 1) * (1 - 2 * (x & 1)) for x in clauses.literals.tolist()]
    rows = [signed[a:b] for a, b in zip(clauses.starts, clauses.starts[1:], strict=False)]
    own = Mixed(clauses.num_vars, rows, [], [])
    if clauses.has_rows:
        first, last = clauses.first_bound, clauses.first_xor
        bounds = list(zip(rows[first:last], clauses.bounds.tolist(), strict=True))
        own = Mixed(clauses.num_vars, rows[:first], bounds, rows[last:])
    return [np.array(model) > 0 for model in own.models()]


def test_the_checks_count_as_the_definition_does(monkeypatch):
    monkeypatch.setattr(check, "_VALUES_AT_ONCE", 200)
    for formula in map(awkward, range(80)):
        read, values = formula.read(), all_rows(formula.num_vars)[:70]
        models = list(map(check.as_model, values))
        expected = [formula.violated(model.tolist()) for model in models]
        assert check.count_false_in_all(read, values).tolist() == expected
        assert [check.count_false(read, model) for model in models] == expected


def small_formulas():
    yield from map(awkward, range(400))
    for seed in range(60):
        formula = planted(seed, 10, seed % 9, seed % 3, 2 + seed % 8, (3, 4)).spelt_out()
        yield formula._replace(clauses=formula.clauses + random_clauses(seed, 10, seed % 7))


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("most_free", [-1, 20])
def test_a_form_has_a_model_just_if_the_formula_has(name, most_free, monkeypatch):
    monkeypatch.setattr(row_forms, "MOST_FREE", most_free)
    for formula in small_formulas():
        try:
            form = SatQuestion(formula.read()).form(parse_spec(f"transfer:form={name}"))
        except Emptied as emptied:
            form = emptied.form
        except Refuted:
            assert not formula.models()
            continue
        extended = [check.as_model(form.extend(values)).tolist() for values in models_of(form)]
        assert not any(map(formula.violated, extended))
        assert extended or not formula.models()


def test_the_plain_form_keeps_every_model():
    for formula in filter(Mixed.models, map(awkward, range(150))):
        form, rests = SatQuestion(formula.read()).plain, all_rows(formula.num_vars)
        reached = {
            tuple(check.as_model(row).tolist())
            for values in models_of(form)
            for row in form.extend(np.tile(values, (len(rests), 1)), rests.copy())
        }
        assert reached == set(map(tuple, formula.models()))


@pytest.mark.parametrize("walker", [None, "probsat:cb=2,fn=exp", "transfer:form=xor-eliminated"])
def test_walkers_find_a_model_if_there_is_one(walker):
    for formula in small_formulas():
        result = flocksat.solve(formula.read(), walker=walker, max_flips=3000, **ON_A_CORE)
        assert (result.status == "SAT") == bool(formula.models())
        assert result.model is None or not formula.violated(result.model)


@pytest.mark.parametrize("most_counters", [0, 100])
def test_the_cdcl_solver_agrees_with_brute_force(most_counters, monkeypatch):
    solvers = pytest.importorskip("pysat.solvers")
    monkeypatch.setattr(sums, "_MOST_COUNTERS", most_counters)
    for formula in map(awkward, range(200)):
        with solvers.Solver(name="cadical195") as solver:
            for clause in encoding.Encoder().clauses(formula.read().packed()):
                solver.add_clause(clause)
            for true in naive.assignments(formula.num_vars):
                assert solver.solve(sorted(true)) == (not formula.violated(true))


def test_complete_refutes_pigeons_with_native_bounds():
    holes = [[4 * pigeon + hole for hole in range(1, 5)] for pigeon in range(9)]
    bounds = [([-own[hole] for own in holes], 7) for hole in range(4)]
    result = flocksat.solve(Mixed(36, holes, bounds, []).read(), complete=True)
    assert (result.status, result.winner.backend) == ("UNSAT", "cdcl")


@pytest.mark.parametrize("is_spelt_out", [False, True])
def test_a_system_of_xors_needs_no_walk(is_spelt_out):
    formula = planted(1, 300, 0, 0, 330, (3,))
    broken = formula._replace(xors=[*formula.xors, [-formula.xors[0][0], *formula.xors[0][1:]]])
    for each, status in (formula, "SAT"), (broken, "UNSAT"):
        result = flocksat.solve((each.spelt_out() if is_spelt_out else each).read(), time=100)
        assert (result.status, result.winner) == (status, None)
    assert "Gaussian" in result.reason


def test_a_system_with_few_free_variables_is_tried_out():
    formula = planted(2, 200, 700, 3, 190, (4, 5))
    result = flocksat.solve(formula.read(), max_flips=0)
    assert (formula.violated(result.model), result.winner) == (0, None)
    others = [[-x for x in result.model[:30]], *random_clauses(1, 200, 60)]
    refuted = flocksat.solve(formula._replace(clauses=formula.clauses + others).read(), max_flips=0)
    assert refuted.status == "UNSAT"


@pytest.mark.parametrize("limit", ["_MOST_WORK", "_MOST_WORDS", "_MOST_GROWTH"])
def test_a_system_that_is_too_large_loses_only_what_is_easy_to_remove(limit, monkeypatch):
    monkeypatch.setattr(gauss, limit, 0)
    formula = planted(3, 60, 40, 0, 25)
    assert formula.violated(flocksat.solve(formula.read(), time=100).model) == 0
    clauses = SatQuestion(formula.read()).plain.clauses
    assert clauses.num_clauses - clauses.first_xor == (25 if limit == "_MOST_GROWTH" else 24)


def test_only_whole_xors_are_recovered():
    formula = planted(4, 40, 0, 0, 30, (3, 4, 6)).spelt_out()
    lost = formula.clauses[0]
    clauses = formula.clauses[1:] + formula.clauses[1:9] + random_clauses(1, 40, 50, (2, 5))
    found = recovered_xors(as_kernel_clauses(clauses))
    whole = [len(c) in (3, 4, 6) and {*map(abs, c)} != {*map(abs, lost)} for c in clauses]
    assert (len(found.parities), found.is_spent.tolist()) == (29, whole)


def test_the_mix_follows_the_kinds_of_row():
    formulas = planted(1, 99, 200, 9, 0), planted(1, 99, 40, 0, 50), planted(1, 99, 300, 0, 40)
    forms = (
        SatQuestion(f.read()).plain
        for f in (*formulas[:2], formulas[2].spelt_out(), formulas[1].spelt_out())
    )
    names = [choose_mix(form.clauses).name for form in forms]
    assert (names[:2], names[3], names[2] != names[3]) == (
        ["cardinality", "xor"],
        "recovered",
        True,
    )


@pytest.mark.parametrize("walker", ["walksat", "survey", "probsat:start=propagated"])
def test_other_walkers_refuse(walker):
    with pytest.raises(flocksat.SettingsError, match="no cardinality or XOR"):
        flocksat.solve(planted(1, 40, 80, 9, 5).read(), walker=walker)


def test_a_start_is_kept_as_far_as_the_rows_allow():
    formula = Mixed(6, [[5, 6]], [([1, 2, 3], 2)], [[3, 4]])
    for start in formula.models():
        assert flocksat.solve(formula.read(), initial=start).model == start
    model = flocksat.solve(formula.read(), initial=[-1, -2, -3, -4, 5, -6]).model
    assert (formula.violated(model), model[4:]) == (0, [5, -6])


@pytest.mark.parametrize("complete", [False, True])
def test_samples_reach_every_model_and_no_other(complete):
    formulas = [planted(seed, 8, 4, seed % 3, 1 + seed % 4) for seed in range(4)]
    for formula in [*formulas, Mixed(3, [], [], [[1, 2, 3]])]:
        models = sorted(formula.models())
        options = {"complete": complete, "time": 100, **ON_A_CORE}
        assert sorted(flocksat.sample(formula.read(), len(models) + complete, **options)) == models


@pytest.mark.parametrize("complete", [False, True])
def test_a_solver_takes_constraints_between_calls(complete):
    for seed in range(12):
        draw, formula = random.Random(seed), Mixed(0, [], [], [])
        with flocksat.Solver(complete=complete, max_flips=3000, **ON_A_CORE) as solver:
            for num_vars in range(6, 11):
                own, value = random_clauses(draw.random(), num_vars, 3, (5, 6)), draw.random() < 0.5
                own[0][0] = num_vars * (-1) ** seed
                solver.add_clause(own[0][:2])
                solver.add_atmost(own[1], 3)
                solver.add_xor_clause(own[2], value)
                formula.clauses.append(own[0][:2])
                formula.bounds.append(([-x for x in own[1]], len(own[1]) - 3))
                formula.xors.append([own[2][0] * (2 * value - 1), *own[2][1:]])
                formula, assumed = formula._replace(num_vars=num_vars), own[1][:2]
                has_one = any(set(assumed) <= set(model) for model in formula.models())
                status = solver.solve_limited(assumed)
                assert status is has_one or (status is None and not complete and not has_one)
                assert not status or not formula.violated(solver.get_model())
                assert set(solver.get_core() or ()) <= set(assumed)


def test_a_bound_takes_small_and_large_weights():
    with flocksat.Solver([[1], [2, 3]]) as solver:
        solver.add_atmost([1, 2, 3], 6, [4, 3, 2])
        assert (solver.solve(), solver.get_model()) == (True, [1, -2, 3])
        solver.add_atmost([1, 3], 10**12, [10**12 - 1, 2])
        assert solver.solve() is False


def test_the_cdcl_solver_alone_takes_short_xors():
    with flocksat.Solver(complete=True) as solver:
        solver.add_xor_clause([1, 2, 3], value=False)
        assert solver.propagate([1, -2]) == (True, [1, -2, 3])
        assert len(list(solver.enum_models())) == 4
        solver.add_xor_clause(range(1, 14))
        with pytest.raises(flocksat.UnsupportedError, match="up to 12 literals"):
            solver.propagate()


def test_pysats_cnf_plus():
    formula = pytest.importorskip("pysat.formula").CNFPlus()
    formula.extend([[1, 2], [3, 4], [-1, -3], [-2]])
    formula.append([[1, 4, 5, 6], 2], is_atmost=True)
    expected = [1, -2, -3, 4, -5, -6]
    assert flocksat.solve(formula).model == next(flocksat.sample(formula)) == expected
    with pytest.warns(UserWarning, match="simplification satisfies"):
        assert list(flocksat.runs(formula, walker="transfer", runs=2)["solved"]) == [1, 1]
    with flocksat.Solver(bootstrap_with=formula) as solver:
        assert (solver.solve(), solver.get_model()) == (True, expected)
