"""probSAT's drawn strategies, against YalSAT's description."""

import collections
import math

import pytest

from flocksat.cpu.walks.strategies import EAGER, FALLING, LEVEL, RISING
from flocksat.portfolio.errors import SettingsError
from tests.cpu.position import MIXED, Position, each, greatest
from tests.support import Walk, blueprint, random_clauses

SPEC = "probsat:fn=exp,cb=1.5,length_weight=5,strategy=drawn,cache=sum"
RUNS = 3000


def assert_frequencies(values, odds):
    seen = collections.Counter(values)
    assert seen.keys() == odds.keys()
    for value, p in odds.items():
        assert abs(seen[value] - len(values) * p) < 4.5 * math.sqrt(len(values) * p * (1 - p))


def starts_of_runs(clauses, spec):
    """The walker after the first flip of each run."""
    walk = Walk(blueprint(clauses, f"{spec},restart=fixed,restart_flips=2"))
    return (walk.to(2 * run + 1) for run in range(RUNS))


def test_restarts_draw_each_switch_evenly_and_one_in_four_follows_the_spec():
    clauses, runs = random_clauses(1, 60, 900, (2, 3, 4, 5)), []
    for walk in starts_of_runs(clauses, f"{SPEC},start=ones"):
        run = {name: walk.state[name] for name in ("slope", "wanders", "trend", "top_weight")}
        ones, top = sum(x > 0 for x in walk.true()), run["top_weight"]
        runs.append(run | {"start": "zeros" if ones < 2 else "ones" if ones > 58 else "random"})
        weights = {
            FALLING: [max(top - len(clause), 1) for clause in clauses],
            LEVEL: [top] * len(clauses),
            RISING: [min(top, len(clause)) for clause in clauses],
        }
        assert walk.state.array("clause_weights").tolist() == weights[run["trend"]]
    own = {"slope": 0, "wanders": 0, "trend": FALLING, "top_weight": 5, "start": "ones"}
    assert runs[:2] == [own, own]
    assert_frequencies([run == own for run in runs], {True: 1 / 4, False: 3 / 4})
    for name, odds in {
        "slope": {EAGER: 1 / 2, 1024: 1 / 4, round(1024 * math.log2(3.7)): 1 / 4},
        "wanders": dict.fromkeys((0, 1), 1 / 2),
        "trend": dict.fromkeys((FALLING, LEVEL, RISING), 1 / 3),
        "top_weight": dict.fromkeys(range(1, 8), 1 / 7),
        "start": dict.fromkeys(("zeros", "ones", "random"), 1 / 3),
    }.items():
        assert_frequencies([run[name] for run in runs if run != own], odds)


def test_half_of_the_drawn_runs_go_back_to_the_pool_and_all_the_others():
    went_back, began = collections.defaultdict(list), 0
    spec = f"{SPEC},restart_from=good"
    for walk in starts_of_runs(random_clauses(1, 63, 900, (2, 3, 4)), spec):
        if walk.state["try_began"] > began and walk.state["flips"] > 1000:
            began, pool = walk.state["try_began"], walk.state.array("pool").view("u8").tolist()
            (now,) = walk.state.array("values").view("u8").tolist()
            went_back[walk.state["slope"] != 0] += [any((now ^ p).bit_count() == 1 for p in pool)]
    assert all(went_back[False])
    assert_frequencies(went_back[True], {True: 1 / 2, False: 1 / 2})


@pytest.mark.parametrize(("slope", "base"), [(0, 1.5), (1024, 2), (EAGER, None)])
@pytest.mark.parametrize("wanders", [0, 1])
def test_the_choice_under_each_strategy(slope, base, wanders):
    at = Position(MIXED, SPEC)
    at.walk.state["slope"], at.walk.state["wanders"] = slope, wanders

    def breaks(x):
        return sum(max(5 - len(c), 1) for c in at.clauses if at.true.intersection(c) == {-x})

    usual = each(lambda x: base ** -breaks(x)) if base else greatest(each(lambda x: -breaks(x)))

    def wandering(clause):
        return usual(clause) if 0 in map(breaks, clause) or not wanders else [1] * len(clause)

    at.assert_odds(at.in_a_false_clause((0.5, usual), (0.5, wandering)))


def test_multilevel_break_is_refused():
    with pytest.raises(SettingsError, match="strategy=drawn has neither"):
        blueprint(MIXED, "probsat:strategy=drawn,cm=2")
