"""Checking, writing and generating."""

import collections
import hashlib
import random

import numpy as np
import pytest

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import write
from flocksat.portfolio.formats.generate import double_power_law, planted_model, uniform_ksat
from flocksat.portfolio.formats.printer import printed_clauses
from flocksat.portfolio.formats.solution import read_solution
from flocksat.portfolio.formats.write import formula_text, model_text
from flocksat.portfolio.formula import check
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.formula.limits import MAX_VARIABLES
from tests import naive
from tests.support import printed_model, random_clauses


def test_the_checker_agrees_with_the_naive_one(monkeypatch):
    monkeypatch.setattr(check, "_CLAUSES_AT_ONCE", 7)
    rng = random.Random(0)
    for seed in range(100):
        clauses = [*random_clauses(seed, 6, 30, (0, 1, 2, 3, 5)), [6, 6, -6]]
        partial = {rng.choice((v, -v)) for v in rng.sample(range(1, 7), 5)}
        found = check.false_clauses(from_clauses(clauses), np.array(list(partial)))
        assert found.tolist() == naive.false_clauses(clauses, partial)
        counts = check.true_counts(from_clauses(clauses), np.array(list(partial)))
        assert counts.tolist() == [sum(x in partial for x in clause) for clause in clauses]
    assert check.false_clauses(from_clauses([]), np.zeros(0, np.int32)).tolist() == []


def test_written_clauses_read_back():
    clauses = [[1, -10, 100], [], [-123456], [9, 9]]
    text = b"".join(formula_text(from_clauses(clauses), "a comment"))
    assert naive.read_formula(text) == (123456, clauses)


@pytest.mark.parametrize("clauses_text", [write.clauses_text, printed_clauses])
def test_numbers_of_every_length_are_written_as_python_writes_them(clauses_text):
    sizes = [size for power in range(9) for size in (10**power, 10**power + 1, 2 * 10**power - 1)]
    literals = [sign * size for size in (*sizes, 9_999_999, MAX_VARIABLES) for sign in (1, -1)]
    for clauses in [literals, [], [7]], [[-MAX_VARIABLES]] * 9, [[]] * 9:
        formula = from_clauses(clauses)
        lines = (" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
        assert b"".join(clauses_text(formula.starts, formula.literals)).decode() == "".join(lines)


@pytest.mark.parametrize("worth_a_kernel", [0, 1 << 40])
def test_a_seed_gives_the_formula_that_the_first_release_gave(monkeypatch, worth_a_kernel):
    monkeypatch.setattr(write, "_WORTH_A_KERNEL", worth_a_kernel)
    formulas = (
        uniform_ksat(3, 20, 9000, seed=1),
        uniform_ksat(8, 70, 40, seed=2, planted=True),
        uniform_ksat(3, 20_000_000, 0.001, seed=3),
        double_power_law(5, 8000, 2.65, seed=4),
    )
    digests = [hashlib.sha256(b"".join(pieces)).hexdigest()[:12] for pieces in formulas]
    assert digests == ["efcbe1c5d1e3", "19b6b42e21d5", "92fc112e8185", "093ffe1053ea"]


@pytest.mark.parametrize("size", [0, 1, 19, 100_003])
def test_models_are_printed_under_80_columns(size):
    model = [-v if v % 3 else v for v in range(1, size + 1)]
    text = b"".join(model_text(model)).decode()
    assert printed_model(text) == model
    assert max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize(("k", "num_vars"), [(3, 50), (7, 8)])
def test_generated_ksat_is_seeded_and_uniform(k, num_vars):
    text = b"".join(uniform_ksat(k, num_vars, 200, seed=1))
    assert text == b"".join(uniform_ksat(k, num_vars, 200, seed=1))
    assert text[40:] != b"".join(uniform_ksat(k, num_vars, 200, seed=2))[40:]
    _, clauses = naive.read_formula(text)
    assert len(clauses) == 200 * num_vars
    assert all(len(set(map(abs, clause))) == len(clause) == k for clause in clauses)
    counts = collections.Counter(literal for clause in clauses for literal in clause)
    assert len(counts) == 2 * num_vars
    assert all(abs(count - 100 * k) < 5 * (100 * k) ** 0.5 for count in counts.values())


@pytest.mark.parametrize(
    "text", ["c x\ns SATISFIABLE\nv 1\nv -2 0\n", "SAT\n1 -2 0\n", "1 -2", '{"model": [1, -2]}']
)
def test_solution_formats(tmp_path, text):
    (tmp_path / "s").write_text(text)
    assert read_solution(tmp_path / "s", 2).tolist() == [1, -2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v 1 -1 0", "both true and false"),
        ("v 3 0", "no literal"),
        ("s UNKNOWN", "no model"),
        ("c\nv 1 x", "line 2"),
        ("", "no model"),
        ('{"model": [1.5]}', "whole number"),
    ],
)
def test_bad_solutions(tmp_path, text, cause):
    (tmp_path / "s").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_solution(tmp_path / "s", 2)


def test_a_planted_formula_has_its_model():
    _, clauses = naive.read_formula(b"".join(uniform_ksat(3, 30, 200, seed=4, planted=True)))
    true = set(planted_model(30, 4).tolist())
    counts = collections.Counter(naive.true_count(clause, true) for clause in clauses)
    assert [counts[n] / 6000 for n in range(4)] == pytest.approx([0, 3 / 7, 3 / 7, 1 / 7], abs=0.03)
    assert counts[0] == 0


def test_the_power_law_model_has_both_power_laws():
    text = b"".join(double_power_law(5, 8000, 2.65, seed=1))
    assert text == b"".join(double_power_law(5, 8000, 2.65, seed=1))
    _, clauses = naive.read_formula(text)
    lengths = np.array(list(map(len, clauses)))
    assert all(len(set(map(abs, clause))) == len(clause) for clause in clauses)
    assert (len(clauses), lengths.min(), round(lengths.mean(), 1)) == (21_200, 3, 5.0)
    degrees = np.bincount([abs(literal) - 1 for clause in clauses for literal in clause])
    for sizes in lengths - 3, degrees:  # sixteen times the rank gives an eighth of the size
        assert sizes[200:400].mean() / sizes[3200:6400].mean() == pytest.approx(8, rel=0.1)
