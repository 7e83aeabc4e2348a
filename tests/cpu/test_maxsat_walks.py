"""MaxSAT's walkers against a recount, and against their rules."""

import collections

import numpy as np
import pytest

from flocksat.cpu.assignment import best_values, pack
from flocksat.cpu.weighted import WeightedClauses
from flocksat.doctor.catalogue import parse_any
from flocksat.portfolio.formula.check import as_model
from tests import naive
from tests.support import UNSATISFIABLE, Walk, as_kernel_clauses
from tests.weighted import NEEDLE_VARIABLES, Weighted, mixed, needle

ALL = (1 << 64) - 1
PARTIAL = mixed(1, 30, 70, 60)
ALL_SOFT = Weighted([], PARTIAL.hard + PARTIAL.soft, [1] * 132)
HEAVY = PARTIAL._replace(weights=[1 << 62, *PARTIAL.weights[1:-2], 1 << 62, (1 << 63) - 9000])
INFEASIBLE = PARTIAL._replace(hard=PARTIAL.hard + UNSATISFIABLE)
SPECS = (
    "nuwls",
    "nuwls:ps=0.1,ph=0.1,draws=2,undo=no,start=firm,restart=luby,restart_flips=40",
    "nuwls:start=free,restart_flips=30,restart_from=best,hard_step=1000000",
    "spb",
    "spb:restart_flips=30,restart_from=complement",
    "spb:grain=0,delta=1.5,draws=3,start=free,polarity=zeros,restart_flips=100",
)


def walk_of(formula, spec, seed=0, **fields):
    plain, spec = as_kernel_clauses(formula.hard + formula.soft), parse_any(f"maxsat {spec}")
    costs = np.array(formula.weights, np.uint64)
    clauses = WeightedClauses(plain.num_vars, plain.starts, plain.literals, costs)
    params = spec.params(clauses)
    walk = Walk(spec.kernel_class(clauses, params).blueprint(clauses, params), seed)
    walk.runner.change(fields)
    return walk


def penalty(formula, true):
    false_hard = len(naive.false_clauses(formula.hard, true))
    return sum(formula.weights) + false_hard if false_hard else formula.cost(true)


def scores_of(walk, formula):
    clauses, true = formula.hard + formula.soft, walk.true()
    weights = walk.state.array("weights").tolist()
    return [naive.score(clauses, true, var, weights) for var in range(1, formula.num_vars + 1)]


def assert_consistent(walk, formula, undoes):
    state, true, num_hard = walk.state, walk.true(), len(formula.hard)
    hard, soft = np.split(state.array("false_clauses"), [num_hard])
    assert sorted(hard[: state["false_hard"]]) == naive.false_clauses(formula.hard, true)
    assert sorted(soft[: state["false_soft"]] - num_hard) == naive.false_clauses(formula.soft, true)
    assert state["num_false"] & ALL == penalty(formula, true)
    assert state["best_false"] & ALL == penalty(formula, set(as_model(best_values(state)).tolist()))
    assert state.array("scores").tolist() == (scores := scores_of(walk, formula))
    assert state.array("weights").min() >= 1
    listed = state.array("promising")[: state["num_promising"]]
    assert sorted(listed) == np.flatnonzero(state.array("is_listed")).tolist()
    assert not undoes or {var for var, score in enumerate(scores) if score > 0} <= set(listed)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("formula", [PARTIAL, ALL_SOFT, HEAVY, INFEASIBLE], ids=range(4))
def test_the_state_agrees_with_a_recount(formula, spec):
    walk, lowest = walk_of(formula, spec), ALL
    for flips in [*range(1, 120), *range(120, 6000, 290)]:
        assert_consistent(walk.to(flips), formula, "undo=no" not in spec)
        lowest = min(lowest, walk.state["num_false"] & ALL)
        assert walk.state["best_false"] & ALL <= lowest


@pytest.mark.parametrize("spec", SPECS)
def test_slices_change_nothing(spec):
    large = mixed(2, 900, 1500, 2500)
    whole, sliced = (walk_of(large, spec, 5).to(1500, fuel).state for fuel in (1 << 40, 7))
    for name in "values", "weights", "scores":
        assert whole.array(name).tolist() == sliced.array(name).tolist()
    assert (whole["stream"], whole["best_false"]) == (sliced["stream"], sliced["best_false"])


def steps(walk, formula, count):
    """For each: the assignment, weights, scores and ages before it, and the variable flipped."""
    for flips in range(1, count):
        state = walk.to(flips).state
        before = walk.true(), *(state.array(n).tolist() for n in ("weights", "scores", "last_flip"))
        best = state["best_false"]
        (flipped,) = {abs(x) for x in before[0] - walk.to(flips + 1).true()}
        yield *before, best, flipped


@pytest.mark.parametrize("scheme", ["nuwls:ps=0,ph=0,base=40,headroom=20", "spb:grain=0"])
def test_each_step_follows_the_rules(scheme):
    formula, kinds = PARTIAL, collections.Counter()
    walk = walk_of(formula, f"{scheme},rd=0,rw=0,draws=500,hard_step=7,soft_step=3")
    clauses, num_hard = formula.hard + formula.soft, len(formula.hard)
    relative = [weight * len(formula.soft) / sum(formula.weights) for weight in formula.weights]
    scale = walk.to(1).state["scale"] if "spb" in scheme else None
    for true, weights, scores, ages, best, flipped in steps(walk, formula, 1500):
        false = naive.false_clauses(clauses, true)
        false_hard = [c for c in false if c < num_hard]
        if max(scores) > 0:
            top = [var for var, score in enumerate(scores) if score == max(scores)]
            assert flipped - 1 in top
            assert ages[flipped - 1] == min(ages[var] for var in top)
        else:
            lags = sum(formula.weights[c - num_hard] for c in false if c >= num_hard) >= best
            for clause in false_hard:
                weights[clause] += 7
            if lags and "spb" in scheme:
                scale = 1.001 * (scale + 1)
                weights[num_hard:] = [max(int(scale * part + 0.5), 1) for part in relative]
            elif lags and not false_hard:
                for c in false:
                    weights[c] += 3 * (weights[c] < max(round(40 * relative[c - num_hard]), 1) + 20)
            new = {var: naive.score(clauses, true, var, weights) for var in map(abs, true)}
            bests = (
                {abs(x) for x in clauses[c] if new[abs(x)] == max(new[abs(y)] for y in clauses[c])}
                for c in false_hard or false
            )
            assert any(flipped in each for each in bests)
            kinds[bool(false_hard), lags] += 1
        assert walk.state.array("weights").tolist() == weights
    assert len(kinds) >= 3


def test_smoothing_lightens_only_true_clauses():
    walk, seen = walk_of(ALL_SOFT, "nuwls:ps=1,base=5"), 0
    for true, weights, scores, *_ in steps(walk, ALL_SOFT, 40):
        false = naive.false_clauses(ALL_SOFT.soft, true)
        lighter = [max(w - (c not in false), 1) for c, w in enumerate(weights)]
        assert walk.state.array("weights").tolist() == (weights if max(scores) > 0 else lighter)
        seen += max(scores) <= 0 and lighter != weights
    assert seen > 2


def test_a_start_follows_hard_units_and_then_the_dearer_soft_ones():
    hard = [[-1, 2], [-2, 3], [-3, -4], [-5, 6], [-5, -6]]
    formula = Weighted(hard, [[1], [4], [5], [-3, 7], [-7, -8]], [50, 1, 9, 2, 2])
    for seed in range(20):
        assert walk_of(formula, "nuwls", seed).to(0).true() >= {1, 2, 3, -4, -5, 7, -8}


def test_a_lower_bound_from_elsewhere_changes_the_weights():
    alone, told = walk_of(PARTIAL, "spb").to(500), walk_of(PARTIAL, "spb", bound=1).to(500)
    assert told.state["scale"] > alone.state["scale"]


@pytest.mark.parametrize("scheme", ["nuwls", "spb"])
def test_a_walker_that_cannot_meet_the_hard_clauses_takes_the_offer(scheme):
    formula, model = needle(), np.arange(1, NEEDLE_VARIABLES + 1)
    alone = walk_of(formula, scheme).to(80_000, fuel=10_000)
    helped = walk_of(formula, scheme, has_offer=True, offer=pack(model > 0)).to(80_000, fuel=10_000)
    assert helped.state["best_false"] <= formula.cost(model) < sum(formula.weights)
    assert alone.state["best_false"] > sum(formula.weights)
