"""Captain Jack's and VE-Sampler's choice frequencies, against their papers' properties."""

import functools

import pytest

from flocksat.cpu.walks.properties import names
from tests.cpu.position import MIXED, Position, each, greatest
from tests.support import blueprint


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
