"""`start=propagated` beside a slow, obvious propagation."""

import pytest

from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.cpu.recount import assert_consistent
from tests.support import Walk, blueprint, random_clauses, signed_literal, slow

_WITHOUT_IT = "survey", "flock", "linear"
SPEC = "walksat:layout=counters,cache=none,start=propagated"


def implied(clauses, literals):
    """None at a conflict."""
    true, size = set(literals), -1
    while size < (size := len(true)):
        for clause in clauses:
            if not true & set(clause):
                if not (left := [x for x in clause if -x not in true]):
                    return None
                true |= set(left) if len(left) == 1 else set()
    return true


def obvious_start(clauses, decisions):
    """One decision at a time, up to the first at which both values fail."""
    true = set()
    for literal in decisions:
        if literal not in true and -literal not in true:
            extended = implied(clauses, true | {literal}) or implied(clauses, true | {-literal})
            if extended is None:
                return true, False
            true = extended
    return true, True


def test_it_is_the_obvious_start():
    outcomes = []
    for seed in range(120):
        clauses = [*random_clauses(seed, 70, 40 + 2 * seed, (2, 2, 3, 3, 6)), [70, 1, 2]]
        walk = Walk(blueprint(clauses, SPEC), seed).to(0)
        drawn = walk.state.array("shuffled")[: walk.state["num_drawn"]]
        assert len({literal >> 1 for literal in drawn.tolist()}) == len(drawn)
        true, is_whole = obvious_start(clauses, map(signed_literal, drawn))
        assert true <= walk.true()
        assert walk.state["num_false"] == len(naive.false_clauses(clauses, walk.true()))
        assert (walk.state["best_false"] == 0) == is_whole
        outcomes.append(is_whole)
    assert 20 < sum(outcomes) < 110


@pytest.mark.parametrize(
    "spec",
    [
        SPEC,
        *slow(*(f"{name}:start=propagated" for name in ALGORITHMS if name not in _WITHOUT_IT)),
    ],
)
def test_restarts_and_slices_keep_the_state_right(spec):
    clauses = random_clauses(0, 40, 260, (2, 3, 3))
    plan = blueprint(clauses, spec, restart="luby", restart_flips=20)
    whole, sliced = Walk(plan, 5), Walk(plan, 5)
    for flips in 0, 21, 400:
        assert_consistent(whole.to(flips), clauses)
        assert sliced.to(flips, fuel=3).true() == whole.true()
