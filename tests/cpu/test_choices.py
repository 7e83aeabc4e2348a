"""Each rule's choice frequencies in a fixed state, against its paper's formula."""

import functools
import math

import numpy as np
import pytest

from flocksat.cpu.walks.sampling import OCTAVE
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.cpu.position import MIXED, TERNARY, Position, each, greatest
from tests.support import Walk, blueprint, random_clauses


@pytest.mark.parametrize(
    ("spec", "f"),
    [
        ("fn=poly,cb=2.06,eps=0.9,cache=sum", lambda at, x: (0.9 + at.breaks(x)) ** -2.06),
        ("fn=exp,cb=2.5,layout=bitsliced", lambda at, x: 2.5 ** -at.breaks(x)),
        (
            "fn=exp,cb=1.5,cb2=1.3,cb3=0.8,cm=2,layout=bitsliced",
            lambda at, x: (
                2 ** at.make(x)
                / 1.5 ** at.breaks(x)
                / 1.3 ** at.breaks(x, 2)
                / 0.8 ** at.breaks(x, 3)
            ),
        ),
        (
            "fn=poly,cb=1,eps=1,cb2=2,cb3=1,cm=2,layout=counters",
            lambda at, x: (
                at.make(x) ** 2
                / (1 + at.breaks(x))
                / (1 + at.breaks(x, 2)) ** 2
                / (1 + at.breaks(x, 3))
            ),
        ),
        (
            "fn=exp,cb=1.4,length_weight=5",
            lambda at, x: (
                1.4
                ** -sum(max(5 - len(c), 1) for c in at.clauses if at.true.intersection(c) == {-x})
            ),
        ),
    ],
)
def test_probsat(spec, f):
    at = Position(MIXED, f"probsat:{spec}")
    at.assert_odds(at.in_a_false_clause((1, each(functools.partial(f, at)))))


def test_probsat_inline():
    at = Position(TERNARY, "probsat:layout=inline", flips=0)
    at.assert_odds(at.in_a_false_clause((1, each(lambda x: (0.9 + at.breaks(x)) ** -2.06))))


@pytest.mark.parametrize("free", ["yes", "no"])
@pytest.mark.parametrize("ties", ["random", "oldest", "lmake"])
def test_walksat(free, ties):
    at = Position(MIXED, f"walksat:p=0.3,free={free},ties={ties},w1=3,w2=2,layout=counters")

    def tie_break(x):
        second_make = naive.level_count(at.clauses, naive.flipped(at.true, abs(x)), abs(x), 2)
        return {"random": 0, "oldest": at.age(x), "lmake": 3 * at.make(x) + 2 * second_make}[ties]

    def best_by(key):
        if ties == "oldest":  # equally old variables go by their place in the clause
            return lambda clause: [x == max(clause, key=key) for x in clause]
        return greatest(each(key))

    greedy = best_by(lambda x: (-at.breaks(x), tie_break(x)))
    anything = best_by(lambda x: at.age(x) * (ties == "oldest"))

    def noisy(clause):
        return (greedy if free == "yes" and 0 in map(at.breaks, clause) else anything)(clause)

    at.assert_odds(at.in_a_false_clause((0.7, greedy), (0.3, noisy)))


@pytest.mark.parametrize(
    ("spec", "f"),
    [
        *(
            (
                f"sparrow:c1=2,c2=3,c3=8,arithmetic={kind}",
                lambda at, x: 2 ** min(at.score(x), 0) * (1 + (at.age(x) / 8) ** 3),
            )
            for kind in ("integer", "real")
        ),
        ("eagle:a1=3,a2=2,offset=0", lambda at, x: 3.0 ** at.score(x) * at.age(x) ** 2),
        (
            "eagleup:a1=3,a3=9,omega=100",
            lambda at, x: 3.0 ** at.score(x) * (1 + (at.age(x) / 9) ** 4),
        ),
    ],
)
def test_sparrow_family_at_a_dead_end(spec, f):
    at = Position(MIXED, spec)
    at.assert_odds(at.in_a_false_clause((1, each(functools.partial(f, at)))))


def test_sparrow_in_integers_knows_great_ages():
    kernel = blueprint(TERNARY, "sparrow:c1=2,c2=4,c3=1e5").kernel
    kernel.first, kernel.scores = 0, np.full(14, -3)
    kernel.last_flip = np.zeros(14, np.int64)
    for age in [*range(1, 300), *(int(1.37**power) for power in range(138))]:
        kernel.flips = age - 1
        exact = 2**-3 * (1 + (age / 1e5) ** 4)
        assert 2 ** (-kernel.penalty_of(0) / OCTAVE) == pytest.approx(exact, rel=0.033)


@pytest.mark.parametrize("spec", ["gsat:walk=0", "gsat:walk=0.4", "hsat:walk=0.4", "hsat:tabu=3"])
@pytest.mark.parametrize("flips", [40, 43])
def test_hill_climbers(spec, flips):
    at = Position(TERNARY, f"{spec},restart=none", flips)
    best = [v for v in range(1, 15) if at.score(v) == max(map(at.score, range(1, 15)))]
    if "tabu" in spec:
        best = [v for v in best if at.age(v) > 3] or best
    elif "hsat" in spec:
        best = [max(best, key=at.age)]
    walk = 0.4 * ("0.4" in spec)
    in_false = {abs(literal) for clause in at.false for literal in clause}
    at.assert_odds(
        {
            v: walk * (v in in_false) / len(in_false) + (1 - walk) * (v in best) / len(best)
            for v in range(1, 15)
        }
    )


@pytest.mark.parametrize("name", ["probsat", "sparrow", "eagle"])
@pytest.mark.parametrize("end", [0, 1])
def test_the_ends_of_every_range_give_usable_weights(name, end):
    numeric = [p for p in ALGORITHMS[name].parameters if p.tune or p.name in ("eps", "offset")]
    values = ",".join(f"{p.name}={p.allowed[end]}" for p in numeric if p.name != "ps")
    for fn in ("fn=poly,cache=sum,", "fn=exp,cache=sum,") if name == "probsat" else ("",):
        walk = Walk(blueprint(random_clauses(1, 12, 2000, (2, 5)), f"{name}:{fn}{values}")).to(20)
        for flips in 50, 1 << 62:
            walk.state["flips"] = flips
            for _ in range(30):
                walk.to(walk.state["flips"] + 1)
                total = walk.state.array("running_sum" if name == "eagle" else "running_total")[1]
                assert 0 < total < math.inf
