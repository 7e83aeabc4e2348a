"""No simplification changes an answer, against brute force."""

import random

import numpy as np

from portfolio.cnf.check import as_model
from portfolio.cnf.formula import from_clauses
from portfolio.simplify.form import Refuted
from portfolio.simplify.units import plain_form
from tests import naive
from tests.support import count_variables, signed_literal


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
