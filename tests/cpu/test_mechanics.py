"""What rules do besides drawing a variable: lists, weights, clause selection and propagation."""

import math

import numpy as np
import pytest

from flocksat.cpu.walks.eagle import cool_down_quantiles, recursive_weight_order
from tests import naive
from tests.cpu.position import MIXED, TERNARY, Position
from tests.support import Walk, as_kernel_clauses, blueprint, random_clauses


def test_promising_variables_follow_g2wsat():
    at = Position(MIXED, "sparrow:ps=1", flips=0)
    promising, greedy_steps = set(), 0
    for _ in range(150):
        at.flips = at.walk.state["flips"]
        before = {v: at.score(v) for v in range(1, 15)}
        variable = at.next_flip()
        if promising:
            greedy_steps += 1
            assert (before[variable], at.age(variable)) == max(
                (before[v], at.age(v)) for v in promising
            )
        at.history[variable].append(at.flips + 1)
        at.true = at.walk.true()
        promising |= {v for v in before if before[v] <= 0 and v != variable}
        promising = {v for v in promising if at.score(v) > 0}
    assert greedy_steps > 20


def test_sparrow_raises_or_smooths_weights_at_a_dead_end():
    kinds = set()
    for flips in range(20, 200, 12):
        at = Position(MIXED, "sparrow:ps=0.3", flips)
        before = at.walk.state.array("weights").copy()
        false = np.isin(np.arange(len(MIXED)), naive.false_clauses(MIXED, at.true))
        at.next_flip()
        outcomes = [(before + false).tolist(), (before - (~false & (before > 1))).tolist()]
        kinds.add(outcomes.index(at.walk.state.array("weights").tolist()))
    assert kinds == {0, 1}


@pytest.mark.parametrize("select", ["pbfs", "pbfs-break", "bfs", "dfs", "ubfs,pu=0"])
def test_clause_selection(select):
    walk = Walk(blueprint(MIXED, f"probsat:cache=sum,select={select}")).to(0)
    false = naive.false_clauses(MIXED, walk.true())
    for flips in range(200):
        if select.startswith("ubfs"):
            false.append(false.pop(0))
        place = flips % len(false) if "pbfs" in select else -(select == "dfs")
        assert walk.to(flips + 1).state["clause"] == false[place]
        now = naive.false_clauses(MIXED, walk.true())
        made, broken = sorted(set(false) - set(now)), sorted(set(now) - set(false))
        false += broken * (select == "pbfs-break")
        for clause in made:
            if "pbfs" in select:
                false[false.index(clause)] = false[-1]
                false.pop()
            else:
                false.remove(clause)
        false += broken * (select != "pbfs-break")


def test_recursive_weights_follow_the_paper():
    literals = [x for v in range(1, 15) for x in (v, -v)]
    h = dict.fromkeys(literals, 1.0)
    for _ in range(5):
        mean = sum(h.values()) / len(h)
        h = {
            x: sum(math.prod(h[-y] for y in c if y != x) for c in TERNARY if x in c) / mean**2
            for x in literals
        }
    expected = sorted(range(1, 15), key=lambda v: -h[v] * h[-v])
    assert (recursive_weight_order(as_kernel_clauses(TERNARY)) + 1).tolist() == expected


def test_cool_downs_are_cauchy():
    lengths = cool_down_quantiles(26_000, {"omega": 2, "gamma": 1500, "longest": 2.7})
    assert np.percentile(lengths, [25, 50, 75]) == pytest.approx([50_500, 52_000, 53_500], abs=10)
    assert (lengths.min(), lengths.max()) == (0, 70_200)


def test_eagleup_overrides_what_unit_propagation_says():
    clauses = random_clauses(6, 40, 260)
    walk = Walk(blueprint(clauses, "eagleup:omega=0.5,gamma=1"))
    order, checked = (walk.kernel.decision_order + 1).tolist(), 0
    for flips in range(400):
        calls, dead_end = walk.to(flips).state["calls"], walk.true()
        if walk.to(flips + 1).state["calls"] == calls + 1:
            implied = walk.state.array("implied")[: walk.state["num_implied"]]
            beta = set()
            for literal in ((x // 2 + 1) * (1 - 2 * (x % 2)) for x in implied.tolist()):
                forced = any(
                    literal in c and {-y for y in c if y != literal} <= beta for c in clauses
                )
                decision = next(v for v in order if not {v, -v} & beta)
                assert forced or (literal in dead_end and abs(literal) == decision)
                beta.add(literal)
            assert any({-y for y in clause} <= beta for clause in clauses), "it stops at a conflict"
            if overrides := len(beta - dead_end):
                checked += 1
                assert beta <= walk.to(flips + overrides).true()
    assert checked > 3


@pytest.mark.parametrize("override", ["assign", "flip"])
def test_an_assigned_variable_keeps_its_age_and_can_be_promising(override):
    spec = f"eagleup:omega=0.5,gamma=1,override={override}"
    walk, seen = Walk(blueprint(random_clauses(6, 40, 260), spec)).to(0), set()
    for flips in range(1, 1000):
        waiting = walk.state["num_overrides"]
        var = walk.state.array("overrides")[waiting - 1]
        flipped_at = walk.state.array("last_flip")[var]
        state = walk.to(flips).state
        if waiting and state.array("scores")[var] > 0:
            is_listed = var in state.array("promising")[: state["num_promising"]]
            seen.add((state.array("last_flip")[var] == flipped_at, is_listed))
    assert seen == {(override == "assign",) * 2}


def test_transfer_flips_the_best_improving_variable_and_conserves_weight():
    at = Position(MIXED, "transfer", flips=0)
    total = at.walk.state.array("weights").sum()
    for _ in range(100):
        variable = at.next_flip()
        scores = [at.score(v) for v in range(1, 15)]  # old assignment, new weights
        assert scores[variable - 1] == max(scores) > 0
        assert at.walk.state.array("weights").sum() == total
        at.true = at.walk.true()


@pytest.mark.parametrize("flips", [0, 40, 90])
def test_transfer_takes_from_the_heaviest_satisfied_neighbour(flips):
    at = Position(MIXED, "transfer:cspt=0", flips)
    state, first = at.walk.state, 1 << 13
    weights = state.array("weights").tolist()
    for clause in state.array("false_clauses")[: state["num_false"]]:
        sharing = [c for c, other in enumerate(MIXED) if set(other) & set(MIXED[clause])]
        had, donor = max((weights[c], c) for c in sharing if naive.true_count(MIXED[c], at.true))
        gift = first if had == first else min(0.075 * had + 0.175 * first, had)
        weights[donor] -= gift
        weights[clause] += gift
    state["flip_limit"], state["fuel"] = 1 << 40, 1  # exactly one step
    at.walk.runner.run(state)
    assert state.array("weights").tolist() == pytest.approx(weights, abs=8)
