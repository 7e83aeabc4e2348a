"""The check of many models, and rows that keep their kind wherever they go."""

import dataclasses
import random

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula import check
from flocksat.portfolio.formula.formula import Formula, Rows, from_clauses
from tests import naive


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


def test_a_packed_formula_carries_every_kind_of_row(with_parities):
    sent = with_parities.packed()
    received = sent.mapped(len).mapped(bytearray)
    for source, target in zip(sent.buffers(), received.buffers(), strict=True):
        target[:] = source
    formula = Formula.from_packed(received)
    assert [each.tolist() for each in formula.others.pop("parity")[:3]] == [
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
    from flocksat.portfolio.search.cdcl import child as process

    child = process.start("cadical195")
    with pytest.raises(RuntimeError, match="cannot take the formula's parity rows"):
        child.ask(process.CdclRequest(with_parities.packed().mapped(bytes)))
    child.close()
