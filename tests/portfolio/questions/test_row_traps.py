"""Small or easy formulas with rows, on which a walk could stay for ever."""

import random

import pytest

import flocksat
from flocksat.portfolio.samples.question import SampleQuestion
from flocksat.portfolio.walkers.spec import parse_spec
from tests.constrained import Mixed
from tests.support import Walk, blueprint

WITH_REPEATS = Mixed(8, [[-3, 8, -2], [-8, -2]], [([5, 3, 2, -1, 2, 7, 2, 1], 4)], [])
WITH_TWO_XORS = Mixed(
    7, [[-1, -4, 7], [1, -7], [-2, -3, -4], [-7, 5], [6, -4, -1]], [], [[-1, 4, 6, -5], [-1, 4]]
)


def many_of(formula, count):
    def moved(rows):
        steps = range(0, count * formula.num_vars, formula.num_vars)
        return [[x + step * (x // abs(x)) for x in row] for step in steps for row in rows]

    bounds = zip(
        moved([own for own, _ in formula.bounds]),
        [k for _, k in formula.bounds] * count,
        strict=True,
    )
    return Mixed(
        count * formula.num_vars, moved(formula.clauses), list(bounds), moved(formula.xors)
    )


@pytest.mark.parametrize("formula", [WITH_REPEATS, WITH_TWO_XORS], ids=["repeats", "XORs"])
@pytest.mark.parametrize("count", [1, 20])
def test_transfer_leaves_a_trap_from_every_seed(formula, count):
    question = SampleQuestion(many_of(formula, count).read(), None)
    walk = Walk(question.prepare(parse_spec("transfer")).blueprint)
    assert [seed for seed in range(200) if walk.restart(seed).to(50_000).state["num_false"]] == []


def test_transfer_burns_little_fuel_where_no_clause_can_give_weight():
    walk = Walk(blueprint([[1], [-1], [2], [-2], [1]], "transfer")).to(2000)
    assert (1 << 40) - walk.state["fuel"] < 2000 * 3000


@pytest.mark.parametrize(
    ("width", "has_clauses"),
    [(2, False), (2, True), (3, False)],
    ids=["pairs", "shared", "triples"],
)
def test_a_long_chain_of_xors_needs_no_long_walk(tmp_path, width, has_clauses):
    size = 30_000
    xors = [[v * (-1) ** (v % 3), *range(v + 1, v + width)] for v in range(1, size - width + 2)]
    formula = Mixed(
        size, [[v, -v - 1, v + 2, v + 7] for v in range(1, size - 7)] * has_clauses, [], xors
    )
    hidden = flocksat.solve(formula._replace(clauses=[]).write(tmp_path / "f"), max_flips=10)
    assert hidden.status == "SAT"
    true = set(hidden.model)
    formula = formula._replace(clauses=[each for each in formula.clauses if true & set(each)])
    model = flocksat.solve(formula.write(tmp_path / "f"), max_flips=10).model
    assert formula.violated(model) == 0


def test_an_odd_ring_of_many_xors_is_refuted(tmp_path):
    ring = Mixed(30_001, [], [], [[v, v % 30_001 + 1] for v in range(1, 30_002)])
    assert flocksat.solve(ring.write(tmp_path / "f"), max_flips=10).status == "UNSAT"


def decoding(size, equations, errors):
    draw = random.Random(size)
    true, xors = set(draw.sample(range(1, size + 1), errors)), []
    for _ in range(equations):
        first, *rest = (v for v in range(1, size + 1) if draw.random() < 0.5)
        xors.append([first if len(true & {first, *rest}) % 2 else -first, *rest])
    return Mixed(size, [], [(list(range(-size, 0)), size - errors)], xors)


@pytest.mark.parametrize(
    "formula",
    [
        decoding(60, 36, 6),
        decoding(200, 130, 12),
        decoding(64, 40, 30)._replace(bounds=[(list(range(1, 65)), 10)]),
        decoding(90, 50, 30)._replace(
            bounds=[], clauses=[[v, -v - 1, v + 2] for v in range(1, 89)]
        ),
    ],
    ids=["tight", "large", "slack", "clauses"],
)
def test_dense_xors_stay_solved_beside_other_rows(tmp_path, formula):
    path = formula.write(tmp_path / "f.knf")
    won = flocksat.solve(path, max_flips=3_000_000, threads=1)
    assert (won.status, formula.violated(won.model)) == ("SAT", 0)
    again = flocksat.solve(path, walker=won.winner.walker, seed=won.winner.seed, walkers=1)
    assert (again.model, again.flips) == (won.model, won.winner.flips)
    assert formula.violated(next(flocksat.sample(path, 1))) == 0


def test_too_many_xors_to_keep_solved_are_refused(tmp_path):
    formula = Mixed(
        3000,
        [[v, -v - 1, 7] for v in range(8, 3000)],
        [],
        [[v, v + 1, v + 9] for v in range(1, 2500)],
    )
    with pytest.raises(flocksat.SettingsError, match="XORs times their variables"):
        flocksat.solve(formula.write(tmp_path / "f"), walker="probsat:xors=solved", max_flips=9)
