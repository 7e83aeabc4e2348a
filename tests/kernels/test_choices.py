"""Each rule's choice frequencies in a fixed state, against its paper's formula."""

import collections
import functools
import math
import random

import numpy as np
import pytest

from cpu.walks.eagle import cool_down_quantiles, recursive_weight_order
from cpu.walks.properties import names
from portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.support import Walk, as_kernel_clauses, blueprint, random_clauses

DRAWS = 4000
MIXED = random_clauses(3, 14, 110, (2, 3, 4, 5))
TERNARY = random_clauses(4, 14, 75)


class Position:
    """A walker some way into its walk, and naive facts about its variables."""

    def __init__(self, clauses, spec, flips=25):
        self.clauses, self.walk = clauses, Walk(blueprint(clauses, spec), seed=1)
        self.history = collections.defaultdict(list)
        self.true = self.walk.to(0).true()
        while self.walk.state["flips"] < flips or self.has_promising():
            self.history[self.next_flip()].append(self.walk.state["flips"])
            self.true = self.walk.true()
        self.flips = self.walk.state["flips"]
        self.false = [clauses[c] for c in naive.false_clauses(clauses, self.true)]

    def has_promising(self):
        if not vars(self.walk.kernel).get("takes_promising", "promising" in vars(self.walk.kernel)):
            return False
        listed = self.walk.state.array("promising")[: self.walk.state["num_promising"]]
        return (self.walk.state.array("scores")[listed] > 0).any()

    def next_flip(self):
        (literal,) = self.walk.to(self.walk.state["flips"] + 1).true() - self.true
        return abs(literal)

    def breaks(self, literal, level=1):
        return naive.level_count(self.clauses, self.true, abs(literal), level)

    def make(self, literal):
        return naive.make_count(self.clauses, self.true, abs(literal))

    def score(self, literal):
        weighted = "weights" in vars(self.walk.kernel) and self.walk.kernel.weighted
        weights = self.walk.state.array("weights") if weighted else None
        return naive.score(self.clauses, self.true, abs(literal), weights)

    def age(self, literal, back=1):
        return self.flips + 1 - ([0] * back + self.history[abs(literal)])[-back]

    def degree(self, literal):
        return sum(literal in clause for clause in self.clauses)

    def in_a_false_clause(self, *branches):
        """A branch is (probability, function from a clause to its literals' weights)."""
        odds = collections.Counter()
        for probability, weigh in branches:
            for clause in self.false:
                weights = weigh(clause)
                for literal, weight in zip(clause, weights, strict=True):
                    odds[abs(literal)] += probability * weight / sum(weights) / len(self.false)
        return odds

    def assert_odds(self, odds):
        saved, rng, seen = self.walk.state.block.copy(), random.Random(0), collections.Counter()
        for _ in range(DRAWS):
            self.walk.state.block[:] = saved
            for stream in "stream", "clause_stream":
                self.walk.state[stream] = rng.getrandbits(63)
            seen[self.next_flip()] += 1
        self.walk.state.block[:] = saved
        assert sum(odds.values()) == pytest.approx(1)
        assert set(seen) <= {variable for variable, p in odds.items() if p}
        for variable, p in odds.items():
            assert abs(seen[variable] - DRAWS * p) <= 4.5 * math.sqrt(DRAWS * p * abs(1 - p)) + 2


def each(weigh):
    return lambda clause: [weigh(literal) for literal in clause]


def greatest(weigh):
    return lambda clause: [weight == max(weigh(clause)) for weight in weigh(clause)]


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
        (
            "sparrow:c1=2,c2=3,c3=8",
            lambda at, x: 2 ** min(at.score(x), 0) * (1 + (at.age(x) / 8) ** 3),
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


def property_values(at, name):
    """A clause's values of a Captain Jack property, shifted as the paper's program does."""

    def rel_break(x):
        return at.breaks(x) / (at.degree(-x) + 0.001)

    def rel_make(x):
        return at.make(x) / at.degree(x)

    def stored(array, x):
        return at.walk.state.array(array)[2 * abs(x) - 2 + (x < 0)]

    raw = {
        "make": at.make,
        "break": lambda x: -at.breaks(x),
        "score": at.score,
        "sparrow_score": lambda x: 1.5 if at.score(x) > 0 else 2.0 ** at.score(x),
        "score_ratio": lambda x: at.make(x) / (at.make(x) + at.breaks(x)),
        "rel_make": rel_make,
        "rel_break": lambda x: 1 - rel_break(x),
        "rel_score": lambda x: rel_make(x) - rel_break(x),
        "rel_score_ratio": lambda x: rel_make(x) / (rel_make(x) + rel_break(x)),
        "rand": lambda x: 1,
        "flat": lambda x: 1,
        "age": at.age,
        "age1": lambda x: at.age(x, 2),
        "age5": lambda x: at.age(x, 6),
        "age_range": lambda x: at.age(x) // 4,
        "sparrow_age": lambda x: 1 + (at.age(x) / 9) ** 4,
        "tabu": lambda x: int(at.age(x) >= 5),
        "flips": lambda x: -len(at.history[abs(x)]),
        "rel_flips": lambda x: -len(at.history[abs(x)]) / at.degree(x),
        "flops": lambda x: stored("flops", x),
        "norm_flops": lambda x: stored("norm_flops", x),
        "reset_flops": lambda x: stored("reset_flops", x),
        "rel_flops": lambda x: stored("flops", x) / at.degree(x),
        "rel_norm_flops": lambda x: stored("norm_flops", x) / at.degree(x),
    }

    def values(clause):
        if name in ("fair", "last"):
            mark = at.walk.state.array("fair_place" if name == "fair" else "last_chosen")
            mark = mark[next(c for c, other in enumerate(at.clauses) if other is clause)]
            return [i == mark if name == "fair" else i + 1 != mark for i in range(len(clause))]
        found = [raw[name](literal) for literal in clause]
        floor = {"score": 1, "break": 1, "flips": 1, "rel_flips": 1, "rel_score": 0.001}.get(name)
        found = [value + (floor - min(found) if floor else 0) for value in found]
        return found if any(found) else [1] * len(found)

    return values


def jack(used, steps, maximum):
    values = {name: int(name in used) for name in (*names.GREEDY, *names.DIVERSIFYING)}
    for length in names.LENGTH_CLASSES:
        values |= {f"{step}_{length}": steps.get(step, 0) for step in names.STEP_TYPES}
        values |= {f"max_{step}_{length}": maximum for step in names.STEP_TYPES}
    settings = ",".join(f"{key}={value}" for key, value in values.items())
    return f"captainjack:promising=no,cs=1.5,cr=4,ct=5,cd=9,{settings}"


@pytest.mark.parametrize("name", [*names.GREEDY, *names.DIVERSIFYING])
def test_captain_jack_property(name):
    greedy = name in names.GREEDY
    spec = jack([name, "flat" if greedy else "make"], {"greedy" if greedy else "div": 1}, 0)
    at = Position(MIXED, spec, flips=90)
    at.assert_odds(at.in_a_false_clause((1, property_values(at, name))))


def test_captain_jack_mixes_steps_and_selections():
    at = Position(MIXED, jack(["score", "age"], {"greedy": 1, "mixed": 2, "div": 1}, 0.25))
    score, age = property_values(at, "score"), property_values(at, "age")

    def product(clause):
        return [a * b for a, b in zip(score(clause), age(clause), strict=True)]

    steps = (0.25, score), (0.5, product), (0.25, age)
    branches = [b for p, w in steps for b in [(0.75 * p, w), (0.25 * p, greatest(w))]]
    at.assert_odds(at.in_a_false_clause(*branches))


def test_captain_jack_counts_flops():
    at = Position(MIXED, jack(["make", "flops"], {"div": 1}, 0.5))
    arrays = [at.walk.state.array(name) for name in ("flops", "norm_flops", "reset_flops")]
    before = [array.copy() for array in arrays]
    chosen = at.next_flip()
    clause = MIXED[at.walk.state["clause"]]
    for literal in clause:
        place, flopped = 2 * abs(literal) - 2 + (literal < 0), abs(literal) != chosen
        flops, norm, reset = (array[place] for array in before)
        expected = [flops + flopped, norm + flopped / len(clause), (reset + 1) * flopped]
        assert [array[place] for array in arrays] == expected


def test_captain_jack_keeps_only_the_state_in_use():
    lean = blueprint(MIXED, jack(["score", "age"], {"mixed": 1}, 1))
    history = "makes", "earlier_flips", "flip_counts", "flops", "fair_place"
    assert [lean.spans[name][1] for name in history] == [0] * len(history)
    assert all(blueprint(MIXED, "captainjack").spans[name][1] for name in history)


def free_or(at, other):
    return lambda c: [at.breaks(x) == 0 for x in c] if 0 in map(at.breaks, c) else other(c)


def test_ve_sampler():
    second = (
        "greedy2=break,div2=age,greedy_power2=2,div_power2=0.5,short2=0.3,ternary2=0.7,long2=1.9"
    )
    at = Position(MIXED, f"vesampler:w1=1,w2=3,w3=0,w4=0,w5=0,w6=0,{second}")

    def scaled(values):
        return [(value - min(values)) / (max(values) - min(values) or 1) for value in values]

    def expression(clause):
        factor = {2: 0.3, 3: 0.7}.get(len(clause), 1.9)
        terms = scaled([-at.breaks(x) for x in clause]), scaled([at.age(x) for x in clause])
        return [a**2 + factor * b**0.5 for a, b in zip(*terms, strict=True)]

    first = free_or(at, each(lambda x: 1))
    at.assert_odds(at.in_a_false_clause((0.25, first), (0.75, greatest(expression))))


def test_vw2():
    at = Position(MIXED, "vesampler:preset=vw2")

    def merit(x):
        weight = functools.reduce(lambda w, t: 0.99 * (w + 1) + 0.01 * t, at.history[abs(x)], 0)
        return -at.breaks(x) - 0.01 * weight

    branches = (0.5, free_or(at, each(lambda x: 1))), (0.5, free_or(at, greatest(each(merit))))
    at.assert_odds(at.in_a_false_clause(*branches))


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
                total = walk.state.array("running_total" if fn else "running_sum")[1]
                assert 0 < total < math.inf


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
