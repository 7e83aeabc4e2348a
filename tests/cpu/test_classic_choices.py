"""The classic algorithms, step by step against naive statements of their rules."""

import collections
import itertools
import random

import numpy as np
import pytest

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests.cpu.classic_rules import RULES, History
from tests.cpu.recount import assert_consistent
from tests.support import UNSATISFIABLE, Walk, as_kernel_clauses, blueprint, random_clauses

STEPS = 1500
# Sparse enough that many variables are not neighbours.
CLAUSES = random_clauses(3, 30, 130, (2, 3, 3, 3, 3, 4)) + UNSATISFIABLE
# Rare branches are made common. Beside each spec is a wrong value, which the test must notice.
CASES = {
    "novelty:p=0.3": {"p": 0.55},
    "novelty:wp=0.4": {"wp": 0.1},
    "novelty:dp=0.25": {"dp": 0.1},
    "adaptnovelty:theta=0.05": {"phi": 0.02},
    "g2wsat": {"greedy": "oldest"},
    "adaptg2wsat:theta=0.05,walk_ratio=0.5": {"walk_ratio": 0.1},
    "adaptg2wsat:preset=plus": {"greedy": "promising"},
    "tnm:gamma=4,theta=0.05": {"gamma": 1000},
    "gnovelty:wp=0.1,theta=0.05": {"sp": 0.7},
    "paws:flat=0.5,maxinc=4": {"maxinc": 5},
    "saps:ps=0.3,anywhere=0.2": {"ps": 0.1},
    "ccanr:threshold=3,q=0.5,neighbours=told": {"threshold": 4},
    "ccanr:threshold=3,q=0.5,neighbours=tabled": {"threshold": 4},
    "ccanr:threshold=3,q=0.5,neighbours=asked": {"keep": 0.6},
    "cscoresat:d=2,beta=5": {"d": 3},
}


def is_close(weights, others):
    return np.allclose(weights, others, rtol=2e-3, atol=2e-6)


def places_in_the_distribution(spec, **wrong):
    """For each step with a choice, a number that is uniform if the chances are the rule's."""
    params = parse_spec(spec).params(as_kernel_clauses(CLAUSES)) | wrong
    walk, rng = Walk(blueprint(CLAUSES, spec), seed=1).to(0), random.Random(0)
    at, unit = History(CLAUSES, walk.true(), params), vars(walk.kernel).get("first_weight", 1)
    walk.state["flip_limit"] = 1 << 40
    for _ in range(STEPS):
        walk.state["fuel"] = 1
        walk.runner.run(walk.state)
        (flipped,) = [abs(x) for x in walk.true() - at.true] or [None]
        weights = (walk.state.array("weights") / unit).tolist() or at.weights
        outcomes, chances = RULES[spec.partition(":")[0]](at), collections.Counter()
        for chance, v, after in outcomes:
            happened = v == flipped and (
                after == weights or (unit > 1 and is_close(after, weights))
            )
            chances[happened or (v, tuple(after))] += 1 if chance is None else chance
        assert chances[True] > 0, f"flip {at.flips}"
        if chances[True] < 0.999 and all(chance is not None for chance, *_ in outcomes):
            likelier = sum(p for p in chances.values() if p > chances[True] + 1e-9)
            as_likely = sum(p for p in chances.values() if abs(p - chances[True]) <= 1e-9)
            yield likelier + rng.random() * as_likely
        at.advance(flipped, weights)
        assert walk.state["noise"] / 2**32 == pytest.approx(at.noise, abs=1e-4)


def assert_follows(spec, **wrong):
    places = np.sort(list(places_in_the_distribution(spec, **wrong)))
    assert len(places) > 100
    # Kolmogorov and Smirnov's test, at a level of about 0.001.
    assert np.abs(places - np.linspace(0, 1, len(places))).max() < 1.95 / len(places) ** 0.5


@pytest.mark.parametrize("spec", CASES)
def test_each_step_follows_the_rule(spec):
    assert_follows(spec)


@pytest.mark.parametrize("spec", CASES)
def test_another_rule_would_be_noticed(spec):
    with pytest.raises(AssertionError):
        assert_follows(spec, **CASES[spec])


@pytest.mark.parametrize("name", RULES)
def test_satenstein_can_be_each_of_them(name):
    clauses = random_clauses(1, 60, 400)
    own, general = (
        Walk(blueprint(clauses, spec), 4).to(5000) for spec in (name, f"satenstein:preset={name}")
    )
    assert (own.true(), own.state["stream"]) == (general.true(), general.state["stream"])


def choices_of(name):
    return ALGORITHMS["satenstein"].parameter(name).allowed


@pytest.mark.parametrize("weights", choices_of("weights"))
@pytest.mark.parametrize("greedy", choices_of("greedy"))
@pytest.mark.matrix
def test_every_combination_keeps_its_state_and_replays_from_its_full_spec(greedy, weights):
    others = (
        "p=0.3,dp=0.1,flat=0.2,anywhere=0.1,gain=1,aspiration=yes,threshold=4,q=0.2,ps=0.3,sp=0.7"
    )
    for escape, noise in itertools.product(choices_of("escape"), ("fixed", "adaptive")):
        spec = (
            f"satenstein:greedy={greedy},weights={weights},escape={escape},noise={noise},{others}"
        )
        walk = Walk(blueprint(CLAUSES, spec), 2)
        for flips in 1, 50, 400:
            assert_consistent(walk.to(flips), CLAUSES)
        full = str(parse_spec(spec).in_full(as_kernel_clauses(CLAUSES)))
        again = Walk(blueprint(CLAUSES, full), 2).to(400, fuel=7)
        assert (again.true(), again.state["flips"]) == (walk.true(), 400)


@pytest.mark.parametrize(
    "name",
    [
        *("gnovelty", "paws", "saps:ps=0.5", "cscoresat"),
        *("ccanr:threshold=1", "ccanr:threshold=1,neighbours=asked", "ccanr:neighbours=tabled"),
    ],
)
def test_long_lists_are_worked_off_in_parts(name):
    clauses = random_clauses(1, 2500, 25_000)
    walk, sliced = (Walk(blueprint(clauses, name), 1).to(6000, fuel) for fuel in (1 << 40, 300))
    assert_consistent(walk, clauses)
    assert (walk.true() == sliced.true(), walk.state["best_false"] > 512) == (True, True)


def test_neighbours_are_told_only_where_they_are_few():
    formulas = map(as_kernel_clauses, (CLAUSES, [*CLAUSES, [1, 3000]], [list(range(1, 20_000))]))
    chosen = [parse_spec("ccanr").params(clauses)["neighbours"] for clauses in formulas]
    assert chosen == ["tabled", "told", "asked"]
    with pytest.raises(SettingsError, match="tabled takes up to 4096 variables"):
        blueprint([[1, 4097]], "ccanr:neighbours=tabled")
    with pytest.raises(SettingsError, match="too large for neighbours=told"):
        blueprint([list(range(1, 20_000))], "ccanr:neighbours=told")
