"""Test suites and their audit, against enumeration."""

import contextlib
import itertools
import math
import random
import warnings

import numpy as np
import pytest

import flocksat
from flocksat.cpu.cover.shrinker import Shrinker
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.samples import shrinking, tables
from flocksat.portfolio.samples.suite import Suite
from tests import naive
from tests.linear import awkward
from tests.support import ROOT, random_clauses


def tuples_in(models, strength, about=None):
    shown = ([x for x in model if about is None or abs(x) in about] for model in models)
    return {each for model in shown for each in itertools.combinations(model, strength)}


def suite_of(formula, *models, **options):
    rows, generator = [], flocksat.sample(formula, *models, cover=True, **{"threads": 1} | options)
    while True:
        try:
            rows.append(next(generator))
        except StopIteration as end:
            return rows, end.value


def small_formula(seed):
    """Its text and all its models. It may have copies, fixed variables, sums or an XOR."""
    if seed % 4 == 0:
        problem = awkward(seed // 4).hard_part()
        return Captured("f", problem.text().encode()), problem.models(), problem.num_vars
    size = 3 + seed % 7
    clauses = random_clauses(seed, size, seed % 5 * size // 2, (2, 3, 3), planted=True)
    clauses += [[1, -2], [-1, 2]] * (seed % 3 == 0) + [[3]] * (seed % 5 == 0)
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses] + ["x 1 3 -2 0"] * (
        seed % 4 == 1
    )
    models = [
        sorted(true, key=abs)
        for true in naive.assignments(size)
        if not naive.false_clauses(clauses, true) and (seed % 4 != 1 or len(true & {1, 3, -2}) % 2)
    ]
    return (
        Captured("f", "\n".join([f"p cnf {size} {len(lines)}", *lines, ""]).encode()),
        models,
        size,
    )


@pytest.mark.parametrize("strength", [1, 2, 3])
def test_a_suite_has_just_the_possible_tuples(strength):
    for seed in range(36):
        formula, models, size = small_formula(seed)
        about = (
            random.Random(seed).sample(range(1, size + 1), -(-size // 2)) if seed % 7 == 2 else None
        )
        rows, coverage = suite_of(
            formula, strength=strength, sampling_set=about, candidates=1, seed=seed
        )
        possible = tuples_in(models, strength, about)
        assert all(row in models for row in rows) and bool(rows) == bool(models), seed
        assert tuples_in(rows, strength, about) == possible, seed
        if models:
            total = math.comb(len(about or range(size)), strength) << strength
            figures = *coverage, coverage.impossible, coverage.undecided
            assert figures == (len(possible), len(possible), total - len(possible), 0), seed


@pytest.mark.parametrize("strength", [1, 2, 3])
def test_an_audit_lists_just_what_is_missing(strength):
    for seed in range(60):
        formula, models, size = small_formula(seed)
        draw = random.Random(seed)
        rows = [
            [x for x in row if draw.random() < 0.9]
            for row in draw.choices(models or [[]], k=seed % 6)
        ]
        rows.append([draw.choice((var, -var)) for var in range(1, size + 1)])
        valid = [row for row in rows if any({*row} <= {*model} for model in models)]
        found = flocksat.audit(formula, rows, strength=strength)
        assert found.invalid == [place for place, row in enumerate(rows) if row not in valid], seed
        assert found.covered == len(covered := tuples_in(valid, strength)), seed
        assert sorted(found.missing) == sorted(tuples_in(models, strength) - covered), seed


@pytest.mark.parametrize("strength", [2, 3])
def test_the_figures_are_true_whenever_the_work_is_ended(monkeypatch, strength):
    clauses = [*random_clauses(3, 9, 12, (2, 3), planted=True), [1, -10], [-1, 10], [11]]
    models = [
        sorted(t, key=abs) for t in naive.assignments(11) if not naive.false_clauses(clauses, t)
    ]
    possible, undecided = len(tuples_in(models, strength)), []
    monkeypatch.setattr(tables, "SLICE_FUEL", 400)
    for ticks in range(0, 4000, 7):
        left = iter(range(ticks))
        suite = Suite(from_clauses(clauses), np.arange(11), strength, 0, left.__next__)
        suite._tick = lambda left=left: next(left) and None
        suite.begin_with(np.array(models[0]) > 0)
        with contextlib.suppress(StopIteration):
            suite.complete(suite.rows)
        coverage = suite.finish(None, bool)
        rows = [[var if x else -var for var, x in enumerate(row, 1)] for row in suite.rows]
        assert coverage.covered == len(tuples_in(rows, strength)) <= possible <= coverage.possible
        undecided.append(coverage.undecided)
        if not coverage.undecided:
            break
    assert undecided[-1] == 0 and len(set(undecided)) > 3


@pytest.mark.parametrize("strength", [1, 2, 3])
def test_a_shrinker_agrees_with_a_recount(strength):
    clauses = random_clauses(5, 10, 9, (2, 3), planted=True)
    suite = Suite(from_clauses(clauses), np.arange(10), strength, 0, bool)
    suite.begin_with(np.array(flocksat.solve(clauses).model) > 0)
    suite.complete(suite.rows)
    shrinker: Shrinker = suite._shrinker()

    def holders():
        found = {}
        for row in np.flatnonzero(shrinker.is_dropped == 0):
            values = shrinker.values.reshape(-1, 10)[row]
            assert not naive.false_clauses(
                clauses, {v if x else -v for v, x in enumerate(values, 1)}
            )
            columns = [2 * p + 1 - int(values[var]) for p, var in enumerate(shrinker.variables)]
            for each in itertools.combinations(columns, strength):
                found.setdefault(each, []).append(row)
        return found

    wanted = holders().keys()
    for _ in range(40):
        shrinker.fuel = 30_000
        run_once(shrinker)
        if shrinker.leaving or not shrinker.is_through:
            continue
        held, alone = holders(), np.zeros((shrinker.num_rows, len(shrinker.variables) + 1), int)
        for each in (each for each, rows in held.items() if len(rows) == 1):
            weight = (
                1 + shrinker.weights[each[0] * shrinker.any_value + each[1]] if strength == 2 else 1
            )
            alone[held[each][0], np.array(each) >> 1] += weight
        listed = shrinker.open_tuples[: 3 * shrinker.num_open].reshape(-1, 3)[:, 3 - strength :]
        assert sorted(map(tuple, np.sort(listed).tolist())) == sorted(wanted - held.keys())
        assert (shrinker.alone.reshape(alone.shape) == alone)[:, :-1].all()
    assert shrinker.steps > 5 and shrinker.is_dropped.any()


def test_free_options_need_few_rows_on_any_threads():
    free = Captured("f", b"p cnf 35 0\n")
    suites = [suite_of(free, threads=threads)[0] for threads in (1, 2, 2)]
    assert max(map(len, suites)) <= 9 and suites[1] == suites[2]


def test_a_limit_on_rows_leaves_the_figures_exact():
    rows, coverage = suite_of(Captured("f", b"p cnf 10 0\n"), 3)
    assert (len(rows), *coverage, coverage.undecided) == (3, len(tuples_in(rows, 2)), 180, 0)


def test_old_rows_stay_and_few_are_added():
    before = random_clauses(2, 30, 25, (2, 3), planted=True)
    old, _ = suite_of(before)
    after = [*before, [-x for x in old[1][:12]], [31, 5]]
    with pytest.warns(UserWarning, match="no longer valid, and are left out: 2"):
        new, coverage = suite_of(after, keep=[*old, old[0]])
    valid = [row for row in old if row[:12] != old[1][:12]]
    assert [row[:30] for row in new[: len(valid)]] == valid and len(new) <= len(old) + 3
    assert flocksat.audit(after, new).is_complete and coverage.covered == coverage.possible


def test_a_suite_that_has_lost_a_tuple_is_never_given(monkeypatch):
    monkeypatch.setattr(
        shrinking, "smaller_suites", lambda first, *_: [shrinking.rows_of(first)[:2]]
    )
    with pytest.raises(flocksat.FlockError, match="shrinking has left"):
        suite_of([[1, 2, 3]])


def test_a_request_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(flocksat.SettingsError, match=r"9000 variables have 9.7e\+11 triples"):
        suite_of([[9000]], strength=3)


@pytest.mark.matrix
def test_a_public_model_is_covered_exactly():
    if not (path := ROOT.parent / "shared/fm/axtls.cnf.xz").exists():
        pytest.skip("the public feature models are not here")
    rows, coverage = suite_of(path)
    found = flocksat.audit(path, rows)
    assert (*coverage, found.covered, found.is_complete) == (16212, 16212, 16212, True)
    assert len(rows) <= 28


@pytest.mark.parametrize(
    "formula",
    [
        "c p weight 5 0.95 0\nc p weight -5 0.05 0\nc p weight 6 1/10 0\n1 2 3 0\n",
        "w 5 0.95\r\nw -6 0.9 0\r\n5 6 7 8 9 0\r\n",
        "5 -7 0\n-5 7 0\n6 8 0\n-6 -8 0\n7 8 9 10 11 0\nc p weight 7 19 0\nw 8 .9",
        "w 5 0.95\nw 6 0.1\nk 2 1 2 3 4 5 6 7 8 9 0\n",
    ],
)
def test_literal_weights_bias_samples(formula):
    text = f"p cnf 40 {sum(line[:1] not in 'cw' for line in formula.splitlines())}\n{formula}"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        shares = (np.array([*flocksat.sample(Captured("f", text.encode()), 500)]) > 0).mean(axis=0)
    assert shares[4] > 0.85 and shares[5] < 0.25 and 0.4 < shares[30] < 0.6


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("w 9 0.5", "a literal of 2 variables"),
        ("c p weight 1 -3 0", "a number from 0 up"),
        ("c p weight 1 1/0 0", "a number from 0 up"),
        ("w 1 0.5\nw 1 0.6", "two different weights"),
        ("w 1 0\nw -1 0", "both literals of 1"),
    ],
)
def test_a_bad_weight_is_named(line, cause):
    with pytest.raises(flocksat.InputError, match=cause):
        next(flocksat.sample(Captured("f", f"p cnf 2 1\n1 2 0\n{line}\n".encode())))


@pytest.mark.parametrize("as_opb", [False, True])
def test_clauses_that_say_nothing_new_do_not_slow_the_work_on_a_suite(as_opb):
    """Some tools write a feature model's rules out with thousands of repeats and longer copies."""
    rules = [[1, 2], [-3, 4], [5, -6, 7]]
    longer = [[*rule, *more] for rule in rules for more in itertools.product((8, 9, 10), repeat=3)]

    def steps_in_a_slice(clauses):
        clauses = [*clauses, [8, 9, 10]]
        terms = (" ".join(f"+1 {'~' * (x < 0)}x{abs(x)}" for x in {*each}) for each in clauses)
        opb = Captured("f.opb", "".join(f"{each} >= 1 ;\n" for each in terms).encode())
        formula = read_formula(opb) if as_opb else from_clauses(clauses)
        suite = Suite(formula, np.arange(10), 2, 0, bool)
        suite.begin_with(np.ones(10, bool))
        suite.complete(suite.rows)
        shrinker = suite._shrinker()
        shrinking._round(shrinker, 1)
        return shrinker.steps

    assert steps_in_a_slice((longer + rules) * 20) > 0.7 * steps_in_a_slice(rules) > 0
