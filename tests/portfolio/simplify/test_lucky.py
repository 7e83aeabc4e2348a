"""Lucky passes against a slow and obvious pass, and in a search."""

import random

import pytest

import flocksat
from flocksat.portfolio.simplify import lucky
from tests import naive
from tests.support import as_kernel_clauses, count_variables, random_clauses, shared


def propagated(clauses, true):
    """None at a conflict."""
    while True:
        open_ones = [[x for x in c if -x not in true] for c in clauses if not true & set(c)]
        if [] in open_ones:
            return None
        if not (unit := next((c for c in open_ones if len(c) == 1), None)):
            return true
        true = true | set(unit)


def slow_pass(clauses, literals):
    true = set()
    for x in literals:
        if true is not None and not true & {x, -x}:
            true = propagated(clauses, true | {x}) or propagated(clauses, true | {-x})
    return true


def test_the_first_pass_that_succeeds_gives_the_model():
    outcomes = set()
    for seed in range(200):
        clauses = random_clauses(seed, 25, 95, (2, 3, 3, 3, 3, 4))
        variables = range(1, count_variables(clauses) + 1)
        orders = [[sign * v for v in o] for o in (variables, variables[::-1]) for sign in (-1, 1)]
        models = [slow_pass(clauses, order) for order in orders] + [None]
        expected = next(filter(None, models), None)
        values = lucky.lucky_model(as_kernel_clauses(clauses))
        outcomes.add(expected and models.index(expected))
        if expected is None:
            assert values is None
        else:
            assert {v if values[v - 1] else -v for v in variables} == expected
    assert len(outcomes) == 5


def test_reversed_decisions_cannot_take_quadratic_time():
    """Each false decision runs down the whole chain before it fails."""
    chain = [[-v, v + 1] for v in range(1001, 3000)] + [[-3000, 3001], [-3000, -3001]]
    clauses = [[v, 1001] for v in range(1, 1001)] + chain
    assert lucky.lucky_model(as_kernel_clauses(clauses[990:])) is not None
    assert lucky.lucky_model(as_kernel_clauses(clauses)) is None


def circuit(num_gates=300):
    """Its outputs are those for inputs that are all true."""
    rng, clauses, true = random.Random(1), [], list(range(1, 41))
    for gate in range(41, 41 + num_gates):
        a, b = (rng.choice((v, -v)) for v in rng.sample(range(1, gate), 2))
        clauses += [[-gate, a], [-gate, b], [gate, -a, -b]]
        true.append(gate if a in true and b in true else -gate)
    return clauses + [[x] for x in true[-10:]]


def test_a_search_needs_no_flip_if_it_is_lucky():
    result = flocksat.solve(circuit(), time=60, max_flips=0)
    assert (result.status, result.winner, result.flips) == ("SAT", None, 0)
    assert "lucky pass" in result.reason
    assert naive.is_model(circuit(), result.model, 340)


def test_seeds_still_give_many_models():
    results = [flocksat.solve(circuit(), seed=seed, max_flips=0) for seed in (0, *range(10))]
    assert results[0].model == results[1].model
    assert len({tuple(result.model) for result in results}) >= 8


@pytest.mark.parametrize("options", [{"walker": "transfer"}, {"initial": [-1, 2]}])
def test_what_the_user_has_chosen_is_not_passed_over(options):
    assert flocksat.solve(circuit(), time=60, **options).winner


@pytest.mark.parametrize("name", ["em_7_4_8_fbc", "simon-r18-0"])
def test_files_that_no_walk_solves(name):
    assert flocksat.solve(shared(f"third/{name}.cnf.xz"), max_flips=0).status == "SAT"
