"""probSAT and transfer on cardinality and XOR rows, against a recount."""

import collections

import numpy as np
import pytest

from flocksat.cpu.rows import RowClauses
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.constrained import Mixed, planted
from tests.support import UNSATISFIABLE, Walk, as_kernel_clauses

_SATISFIABLE = planted(1, 24, 40, 14, 9)
FORMULA = _SATISFIABLE._replace(
    clauses=_SATISFIABLE.clauses + UNSATISFIABLE,
    bounds=[*_SATISFIABLE.bounds, ([1, -2, 1, 1, -2, 3], 4), (list(range(1, 25)), 21)],
)
WITHOUT_REPEATS = FORMULA._replace(bounds=[*_SATISFIABLE.bounds, FORMULA.bounds[-1]])
COSTS = {"linear": lambda d: d, "quadratic": lambda d: d * d, "exponential": lambda d: 2**d - 1}
SPECS = (
    "probsat",
    "probsat:select=ubfs,cache=none,xor_weight=3,violation=quadratic,restart=fixed,restart_flips=50",
    "probsat:xors=solved,restart=fixed,restart_flips=70",
    *(f"transfer:violation={rule},sideways=0.1,restart=luby,restart_flips=300" for rule in COSTS),
)


def walk_of(formula, text, seed=0):
    rows = as_kernel_clauses(formula.clauses + [own for own, _ in formula.bounds] + formula.xors)
    bounds, spec = np.array([least for _, least in formula.bounds], np.int32), parse_spec(text)
    clauses = RowClauses(rows.num_vars, rows.starts, rows.literals, bounds, len(formula.xors))
    params = spec.params(clauses)
    return Walk(spec.kernel_class(clauses, params).blueprint(clauses, params), seed)


def savings(formula, true, var, weights, cost):
    """What its flip would save, row by row."""
    total = naive.score(formula.clauses, true, var, weights)
    weights = iter(weights[len(formula.clauses) :])
    for (own, least), weight in zip(formula.bounds, weights, strict=False):
        lack = least - sum(x in true for x in own)
        after = lack + sum(1 if x in true else -1 for x in own if abs(x) == var)
        total += weight * (cost(max(lack, 0)) - cost(max(after, 0)))
    for own, weight in zip(formula.xors, weights, strict=True):
        total += weight * (var in map(abs, own)) * (-1) ** len(true.intersection(own))
    return total


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("formula", [FORMULA, WITHOUT_REPEATS], ids=["repeats", "no repeats"])
def test_the_state_agrees_with_a_recount(spec, formula):
    walk = walk_of(formula, spec)
    for flips in [*range(80), *range(80, 3000, 190)]:
        state, true = walk.to(flips).state, walk.true()
        assert state["num_false"] == formula.violated(true)
        assert state["low_false"] == formula.violated(walk.true("low_values"))
        if spec.startswith("transfer"):
            weights, cost = (
                state.array("weights").tolist(),
                COSTS[parse_spec(spec).values["violation"]],
            )
            scores = [savings(formula, true, var, weights, cost) for var in range(1, 25)]
            assert state.array("scores").tolist() == scores
            assert sum(weights) == len(weights) << 13
            listed = state.array("promising")[: state["num_promising"]].tolist()
            assert len(set(listed)) == len(listed)
            assert {var for var, score in enumerate(scores) if score > 0} <= set(listed)


@pytest.mark.parametrize("spec", SPECS)
def test_slices_change_nothing(spec):
    whole, sliced = (walk_of(FORMULA, spec, 3).to(900, fuel) for fuel in (1 << 40, 5))
    assert (whole.true(), whole.state["stream"]) == (sliced.true(), sliced.state["stream"])


@pytest.mark.parametrize("sizes", [(24, 9), (150, 100)], ids=["one word", "two words"])
def test_every_xor_holds_whenever_no_pivot_is_due(sizes):
    formula = planted(1, sizes[0], 40, 14, sizes[1], (3, 9, 20))
    formula = formula._replace(clauses=formula.clauses + UNSATISFIABLE)
    walk = walk_of(formula, "probsat:xors=solved,restart=fixed,restart_flips=900")
    only_xors, bases = formula._replace(clauses=[], bounds=[]), set()
    for flips in range(2500):
        if not walk.to(flips).state.array("due").any():
            assert only_xors.violated(walk.true()) == 0
            bases.add(walk.state.array("slots").tobytes())
    assert len(bases) > 15


def test_a_recent_flip_is_seldom_undone():
    def undone(weight):
        walk = walk_of(FORMULA, f"probsat:fn=exp,cb=2,recent_weight={weight},recent_flips=1")
        states = [walk.to(flips).true() for flips in range(600)]
        return sum(one == other for one, other in zip(states, states[2:], strict=False))

    assert undone(100) == 0 < undone(0)


def test_a_flip_that_helps_a_violated_row_is_preferred():
    """From all false, only the first variable's flip mends both rows."""
    for formula in Mixed(5, [[1, 2, 3]], [], [[1, 4]]), Mixed(5, [[1, 2, 3]], [([1, 4, 5], 2)], []):
        walk = walk_of(formula, "probsat:fn=exp,cb=2,idle_weight=40,start=zeros")
        assert {max(walk.restart(seed).to(1).true()) for seed in range(99)} - {4, 5} == {1}


def test_caching_never_changes_the_walk():
    cached, plain = (walk_of(FORMULA, f"probsat:cache={c}").to(2000) for c in ("xor", "none"))
    assert cached.true() == plain.true()


@pytest.mark.parametrize(
    "formula",
    [
        Mixed(7, [[-1, 5], [-2, 5, 6]], [([1, 2, 3, 4], 2), ([-3, -5, 6], 2)], [[-4, 7]]),
        Mixed(7, [[-1, 5], [-2, 5, 6]], [([-3, -5, 6], 2)], [[1, 2, 3, 4], [-4, 7]]),
        Mixed(7, [[-1, 5], [-2, 5, 6], [-3, 6]], [], [[1, 2, 3, 4], [-4, 7]]),
    ],
)
@pytest.mark.parametrize("base", [0, 200])
def test_probsat_draws_by_the_weighted_break(formula, base):
    """From all false, one row is violated, and each of its variables breaks one row. Large breaks
    are drawn in another way."""
    kinds = enumerate(["binary", "clause", "bound", "xor"], base + 1)
    weights = ",".join(f"{kind}_weight={weight}" for weight, kind in kinds) + ",idle_weight=9"
    walk, flipped = walk_of(formula, f"probsat:fn=exp,cb=1.5,{weights},start=zeros"), []
    for seed in range(6000):
        flipped += [x for x in walk.restart(seed).to(1).true() if x > 0]
    odds = 1.5 ** -np.array([1, 2, 3 if formula.bounds else 1, 4])
    shares = [collections.Counter(flipped)[var] / 6000 for var in range(1, 5)]
    assert shares == pytest.approx(odds / odds.sum(), abs=0.025)
