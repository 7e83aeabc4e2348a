"""Tabu search in WalkSAT and GSAT, against naive statements of the rules."""

import collections

import pytest

from flocksat.portfolio.errors import SettingsError
from tests.cpu.position import MIXED, TERNARY, Position, each, greatest
from tests.support import UNSATISFIABLE, Walk, blueprint, random_clauses


def is_tabu(at, x, tenure):
    return bool(at.history[abs(x)]) and at.age(x) <= tenure


def best_of(at, variables):
    scores = {v: at.score(v) for v in variables}
    return [v for v, score in scores.items() if score == max(scores.values())]


@pytest.mark.parametrize(("tenure", "flips"), [(3, 2), (3, 25), (11, 40)])
def test_walksat(tenure, flips):
    at = Position(MIXED, f"walksat:p=0.2,free=no,tenure={tenure},layout=counters", flips)
    greedy = greatest(each(lambda x: (not is_tabu(at, x, tenure), -at.breaks(x))))
    at.assert_odds(at.in_a_false_clause((0.8, greedy), (0.2, each(lambda x: 1))))


def test_walksat_has_tabu_only_with_random_ties():
    with pytest.raises(SettingsError, match="tenure goes only with ties=random"):
        blueprint(MIXED, "walksat:tenure=3,ties=oldest")


@pytest.mark.parametrize(("tenure", "flips"), [(4, 2), (4, 40), (4, 43), (9, 50)])
def test_gsat(tenure, flips):
    at = Position(TERNARY, f"gsat:preset=tabu,tenure={tenure}", flips)
    best = best_of(at, [v for v in range(1, 15) if not is_tabu(at, v, tenure)])
    at.assert_odds(dict.fromkeys(best, 1 / len(best)))


@pytest.mark.parametrize("preset", ["tabu", "rots"])
def test_a_tenure_never_makes_every_variable_tabu(preset):
    assert Walk(blueprint(UNSATISFIABLE, f"gsat:preset={preset}")).to(100).state["flips"] == 100


def test_robust_tabu_search():
    clauses = random_clauses(11, 24, 150)
    at, kinds, tenures = (
        Position(clauses, "gsat:preset=rots,tenure=4", 0),
        collections.Counter(),
        [],
    )
    for at.flips in range(700):
        low, false = at.walk.state["low_false"], at.walk.state["num_false"]
        variable, tenure = at.next_flip(), at.walk.state["tenure"]
        in_turn, best = 24 - at.flips % 24, best_of(at, range(1, 25))
        if at.age(in_turn) > 240:
            kind, allowed = "idle", [in_turn]
        elif false - at.score(best[0]) < low:
            kind, allowed = "record", best
        else:
            kind = "tabu"
            allowed = best_of(at, [v for v in range(1, 25) if not is_tabu(at, v, tenure)])
        assert variable in allowed
        kinds[kind] += 1
        tenures.append(tenure)
        at.history[variable].append(at.flips + 1)
        at.true = at.walk.true()
    assert kinds.keys() == {"idle", "record", "tabu"}
    assert set(tenures) == {3, 4, 5}
    assert all(tenure == tenures[flip - flip % 24] for flip, tenure in enumerate(tenures))
