"""Problems with named variables."""

from decimal import Decimal

import numpy as np
import pytest

import flocksat
from flocksat import InputError, Problem
from tests.linear import RELATIONS, awkward


def as_problem(linear):
    problem = Problem()
    x = problem.variables("x", range(1, linear.num_vars + 1))

    def total(terms):
        return sum(size * (x[literal] if literal > 0 else ~x[-literal]) for size, literal in terms)

    for row in linear.rows:
        condition = RELATIONS[row.relation](total(row.terms), row.bound)
        problem.require(condition) if row.weight is None else problem.prefer(condition, row.weight)
    problem.minimise(total(linear.objective or []))
    return problem


def test_it_agrees_with_brute_force():
    for seed in range(60):
        linear = awkward(seed)._replace(top=None)
        answer = as_problem(linear).solve(max_flips=3000, threads=1)
        assert answer.objective == linear.optimum(), seed
        if answer.objective is not None:
            model = [var if answer[f"x[{var}]"] else -var for var in range(1, linear.num_vars + 1)]
            assert linear.cost(model) == answer.objective, seed


def hike(*extras):
    problem = Problem()
    take = problem.variables("take", [*extras, "tent", "stove", "book"])
    weight = np.int64(5) * take["tent"] + 3 * take["stove"] + take["book"]
    problem.require(weight.between(1, 6))
    problem.prefer(take["stove"], 0.25)
    problem.maximise(9 * take["tent"] + 4 * take["stove"] + np.float64(1.5) * take["book"] - 1)
    return problem, take, weight


def test_an_answer_is_read_by_name_and_starts_the_next_problem():
    problem, take, weight = hike()
    answer = problem.solve(complete=True)
    assert (answer.status, answer.objective, answer.bound) == ("OPTIMUM", *[Decimal("9.25")] * 2)
    assert (answer.chosen(take), answer[weight], answer["take[stove]"]) == (["tent", "book"], 6, 0)
    later, its_take, _ = hike("map")
    assert later.solve(initial=answer, max_flips=0).objective == Decimal("9.25")
    kept = later.solve(
        initial={its_take["tent"]: 0, "take[stove]": 1}, change_cost=9, complete=True
    )
    assert kept.objective == Decimal("4.5")
    assert problem.solve(target=9, complete=False).result.reason == "the target is reached"


def test_its_formula_serves_studies_and_samples():
    problem, _, _ = hike()
    table = flocksat.runs(problem.formula(), walker="linear", runs=3, target=-9.25)
    assert (table["cost"].tolist(), table["solved"].all()) == ([Decimal("-9.25")] * 3, True)
    assert len(list(flocksat.sample(problem.formula(costs=False)))) == 5


def test_a_long_sum_is_not_nested_too_deep():
    problem = Problem()
    problem.require(sum(problem.variables("x", range(20_000)).values()) >= 20_000)
    assert set(problem.solve().values.values()) == {1}


@pytest.mark.parametrize(
    ("slip", "error", "cause"),
    [
        (lambda p, x: p.require(0 <= x <= 1), TypeError, "between"),
        (lambda p, x: x * x, InputError, "not linear"),
        (lambda p, x: x != 1, InputError, "compared with"),
        (lambda p, x: x < 1, InputError, "compared with"),
        (lambda p, x: 1 if x else 0, TypeError, "no value until"),
        (lambda p, x: x * float("nan"), InputError, "decimal numbers"),
        (lambda p, x: x.between(2, 1), InputError, "no sum is between"),
        (lambda p, x: p.require([x]), InputError, "compares sums"),
        (lambda p, x: p.prefer(x, -1), InputError, "0 or more"),
        (lambda p, x: p.require(2**62 * x >= 1), InputError, "too large"),
        (lambda p, x: p.variable("x"), InputError, "already a variable"),
        (lambda p, x: Problem().require(x), InputError, "another Problem"),
        (lambda p, x: (p.minimise(x), p.maximise(x)), InputError, "already has an objective"),
        (lambda p, x: p.solve(initial={"y": 1}), InputError, "no variable called 'y'"),
        (lambda p, x: p.require(x, ~x) or p.solve()[x], flocksat.UndecidedError, "UNSAT"),
    ],
)
def test_a_slip_is_named(slip, error, cause):
    problem = Problem()
    with pytest.raises(error, match=cause):
        slip(problem, problem.variable("x"))
