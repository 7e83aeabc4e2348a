"""No simplification changes an answer, against brute force."""

import random

import numpy as np
import pytest

from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.simplify.eliminate import eliminated
from flocksat.portfolio.simplify.form import Refuted
from flocksat.portfolio.simplify.probing import without_equivalent_literals, without_failed_literals
from flocksat.portfolio.simplify.reduce import eliminated_form, probed_form
from flocksat.portfolio.simplify.units import plain_form
from tests import naive
from tests.support import as_kernel_clauses, count_variables, random_clauses, signed_literal


def messy_formulas(count):
    """With repeated literals, tautologies, units and unused variables."""
    rng = random.Random(0)
    for _ in range(count):
        num_vars = rng.randint(2, 8)
        lengths = rng.choice([(1, 2, 2, 3, 3, 4), (2, 2, 3), (3,), (2, 3, 3, 4)])
        yield [
            [rng.randint(1, num_vars) * rng.choice((1, -1)) for _ in range(rng.choice(lengths))]
            for _ in range(rng.randint(1, 5 * num_vars))
        ]


def clauses_of(form):
    starts, literals = form.clauses.starts, form.clauses.literals
    return [list(map(signed_literal, part)) for part in np.split(literals, starts[1:])[:-1]]


def extended(form, true):
    values = np.array([v in true for v in range(1, form.clauses.num_vars + 1)], bool)
    return set(as_model(form.extend(values)).tolist())


def test_the_plain_form_keeps_the_count_of_false_clauses():
    refuted = 0
    for clauses in messy_formulas(400):
        satisfiable = naive.is_satisfiable(clauses, count_variables(clauses))
        try:
            form = plain_form(from_clauses(clauses))
        except Refuted:
            refuted += 1
            assert not satisfiable
            continue
        left = clauses_of(form)
        assert all(len(set(map(abs, clause))) == len(clause) > 1 for clause in left)
        assert len({abs(x) for clause in left for x in clause}) == form.clauses.num_vars
        assert naive.is_satisfiable(left, form.clauses.num_vars) == satisfiable
        for true in naive.assignments(form.clauses.num_vars):
            false = naive.false_clauses(clauses, extended(form, true))
            assert len(false) == len(naive.false_clauses(left, true))
    assert 20 < refuted < 300


def assert_equisatisfiable(clauses, simplify):
    """Gives the number of variables that `simplify` took away, or None after a refutation."""
    satisfiable = naive.is_satisfiable(clauses, count_variables(clauses))
    try:
        plain = plain_form(from_clauses(clauses))
        form = simplify(plain).compacted()
    except Refuted:
        assert not satisfiable
        return None
    left = clauses_of(form)
    assert all(len(set(map(abs, clause))) == len(clause) > 1 for clause in left)
    models = [
        t for t in naive.assignments(form.clauses.num_vars) if not naive.false_clauses(left, t)
    ]
    assert bool(models) == satisfiable
    assert not any(naive.false_clauses(clauses, extended(form, true)) for true in models)
    return plain.clauses.num_vars - form.clauses.num_vars


@pytest.mark.parametrize(
    "simplify",
    [
        without_equivalent_literals,
        lambda form: without_failed_literals(form, 10**6),
        lambda form: eliminated(form, 0, 10**6),
        lambda form: eliminated(form, 400, 10**6),
        lambda form: eliminated(without_failed_literals(form, 20), 400, 150),
        lambda form: eliminated_form(probed_form(form)),
    ],
    ids=["equivalent", "failed", "subsumed-and-pure", "eliminated", "cut-short", "all"],
)
def test_no_simplification_changes_an_answer(simplify):
    tidy = (random_clauses(seed, 9, 14 + seed % 25, (2, 3, 3)) for seed in range(150))
    removed = [assert_equisatisfiable(c, simplify) for c in (*messy_formulas(200), *tidy)]
    assert sum(map(bool, removed)) > 10


def test_subsumption_removes_and_shortens():
    core = random_clauses(0, 12, 60)
    clauses = [*core, [*core[0], 13], [-core[1][0], *core[1][1:], 13], [-13, 1, 2], [-13, 5, 6]]
    form = eliminated(plain_form(from_clauses(clauses)), 0, 10**6)
    left = list(map(set, clauses_of(form)))
    assert not any(a < b for a in left for b in left)
    assert {*core[1][1:], 13} in left


def test_short_and_long_clauses_lose_their_repeats_and_unused_variables():
    draw = random.Random(0)
    literals = [sign * var for var in range(3, 200, 3) for sign in (1, -1)]
    given = [draw.choices(literals, k=draw.randint(4, 11)) for _ in range(4000)]
    kept = [list(dict.fromkeys(c)) for c in given if not any(-literal in c for literal in c)]
    form = plain_form(from_clauses(given))
    clauses = form.clauses
    signed = (form.origins[clauses.literals >> 1] + 1) * (1 - 2 * (clauses.literals & 1))
    assert [part.tolist() for part in np.split(signed, clauses.starts[1:-1])] == kept
    assert clauses.degrees.tolist() == np.bincount(clauses.literals).tolist()
    assert len(clauses.degrees) == len(literals)


@pytest.mark.parametrize("place", range(8))
def test_the_extreme_lengths_are_found_in_any_part(place, monkeypatch):
    monkeypatch.setattr("flocksat.cpu.clauses._IN_CACHE", 3)
    given = [[1, 2, 3]] * 8
    given[place], given[place - 1] = [1, 2, 3, 4], [1, 2]
    clauses = as_kernel_clauses(given)
    assert (clauses.shortest, clauses.longest) == (2, 4)
