"""The engine asks its goal, and a formula's rows keep their kind wherever they go."""

import ast
import dataclasses
import random

import numpy as np
import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula import check
from flocksat.portfolio.formula.formula import Formula, Rows, from_clauses
from flocksat.portfolio.questions.horn import count_non_horn
from flocksat.portfolio.questions.horn_goal import HornGoal
from flocksat.portfolio.questions.sat import SatGoal
from flocksat.portfolio.search.search import Search
from flocksat.portfolio.search.seed_pool import SeedPool
from tests import naive
from tests.support import ROOT, UNSATISFIABLE, flocksat_run, random_clauses, write_cnf

ENGINE = [
    p for name in ("race", "cluster", "batch") for p in (ROOT / "portfolio" / name).rglob("*.py")
]


@pytest.mark.parametrize("path", ENGINE, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_engine_never_tests_a_goals_type(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith(
                (
                    "flocksat.portfolio.horn",
                    "flocksat.portfolio.runs",
                    "flocksat.portfolio.samples",
                    "flocksat.portfolio.maxsat",
                )
            )
            assert (
                node.module != "flocksat.portfolio.questions.sat" or path.name == "settings.py"
            ), "its default"
        is_type_test = isinstance(node, ast.Call) and ast.unparse(node.func) in (
            "isinstance",
            "type",
        )
        if is_type_test or isinstance(node, ast.Compare | ast.Match):
            text = ast.unparse(getattr(node, "subject", node))
            assert not any(word in text for word in ("Goal", "goal.name", "problem_class")), text


def test_the_bulk_check_agrees_with_the_naive_one(monkeypatch):
    monkeypatch.setattr(check, "_CLAUSES_AT_ONCE", 7)
    draw = random.Random(0)
    for count in 1, 2, 63, 64, 65, 200:
        literals = [*range(1, 7), *range(-6, 0)]
        clauses = [draw.choices(literals, k=draw.choice([0, 1, 2, 3, 9])) for _ in range(40)]
        values = np.array([[draw.random() < 0.5 for _ in range(6)] for _ in range(count)])
        counted = check.count_false_in_all(from_clauses([*clauses, [6], []]), values)
        models = (set(check.as_model(row).tolist()) for row in values)
        assert counted.tolist() == [
            len(naive.false_clauses([*clauses, [6], []], m)) for m in models
        ]


@pytest.fixture
def with_parities():
    rows = Rows(
        np.array([0, 2, 3], np.int32), np.array([1, -2, 3], np.int32), np.array([1, 1 << 62])
    )
    return dataclasses.replace(from_clauses([[1, 2], [], [-3]]), others={"parity": rows})


def test_a_parcel_carries_every_kind_of_row(with_parities):
    sent = with_parities.packed()
    received = sent.mapped(len).mapped(bytearray)
    for source, target in zip(sent.buffers(), received.buffers(), strict=True):
        target[:] = source
    formula = Formula.from_packed(received)
    assert [each.tolist() for each in formula.others.pop("parity")] == [
        [0, 2, 3],
        [1, -2, 3],
        [1, 1 << 62],
    ]
    assert (formula.num_vars, list(formula)) == (3, [[1, 2], [], [-3]])


def test_whatever_does_not_know_a_kind_refuses_it(with_parities):
    for receiver in (
        flocksat.solve,
        flocksat.horn,
        list,
        lambda formula: list(formula_text(formula, "")),
        lambda formula: check.false_clauses(formula, np.array([1, 2, 3])),
        lambda formula: check.count_false_in_all(formula, np.ones((1, 3), bool)),
    ):
        with pytest.raises(flocksat.UnsupportedError, match="parity rows"):
            receiver(with_parities)


def test_the_cdcl_process_refuses_it_too(with_parities):
    pytest.importorskip("pysat")
    from flocksat.portfolio.search.cdcl import child as process

    child = process.start("cadical195")
    with pytest.raises(RuntimeError, match="cannot take the formula's parity rows"):
        child.ask(process.CdclRequest(with_parities.packed().mapped(bytes)))
    child.close()


@pytest.mark.parametrize(("goal", "cost"), [(SatGoal, 1), (HornGoal, 4)])
def test_rank_0_counts_again_for_every_goal(goal, cost):
    formula = from_clauses(UNSATISFIABLE)
    goal.confirm(formula, flocksat.Result(best=[1, 2, 3], best_unsat=cost))
    with pytest.raises(flocksat.FlockError, match="damaged on its way"):
        goal.confirm(formula, flocksat.Result(best=[1, 2, 3], best_unsat=cost - 1))


def test_verbose_says_when_a_spec_takes_an_earlier_walk(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, 30, 90))
    full = flocksat.solve(formula, walker="eagleup").winner.walker
    outputs = [
        flocksat_run(formula, "-v", f"--walker={spec}").stdout
        for spec in (full, full.replace(",override=assign", ""))
    ]
    assert ["this eagleup has override=flip" in output for output in outputs] == [False, True]


def test_a_new_goal_needs_only_its_own_class():
    """It logs Horn renamings, seed after seed, with no link and no change to the engine."""

    class Renamings(HornGoal):
        def __init__(self, question, link):
            super().__init__(question, link)
            seeds = [np.arange(5, dtype=np.uint64)]
            self.seeds = SeedPool(lambda surplus, count: seeds.pop() if seeds else surplus)

        def take_walks(self, walks, seconds):
            found.extend(zip(walks.costs.tolist(), walks.values, strict=True))

    found, formula = [], from_clauses(random_clauses(1, 30, 120))
    search = Search(formula, make_settings(Renamings, max_flips=300, threads=1, backend="cpu"))
    while not search.wait():
        pass
    assert (search.result().flips, len(found)) == (1500, 5)
    assert all(cost == count_non_horn(formula, check.as_model(row)) for cost, row in found)
