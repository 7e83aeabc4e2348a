"""The walker for linear rows against a recount."""

import numpy as np
import pytest

from flocksat.cpu.assignment import best_values, unpack
from flocksat.cpu.linear import as_linear, partly_linear
from flocksat.cpu.rows import partly_rows
from flocksat.cpu.weighted import partly_soft
from flocksat.doctor.catalogue import parse_any
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from tests.linear import Linear, Row
from tests.support import Walk, as_kernel_clauses, random_clauses

SPECS = (
    "linear",
    "linear:undo=no,tenure=5,price=0.9,lagging=0.5,grain=0,draws=2",
    "linear:restart_flips=25,keep=0.5,restart_from=best,start=decimated,swap=0",
)


def assignment_problem(tmp_path):
    cells = np.arange(1, 26).reshape(5, 5).tolist()
    rows = [Row([(1, x) for x in line], "=", 1) for line in [*cells, *zip(*cells, strict=True)]]
    rows.append(Row([(10**12 + x**7, x) for x in range(1, 26)], ">=", 5 * 10**12 + 10**9))
    costs = [(1 + x * x % 17 * (10**14 if x < 6 else 1), x) for x in range(1, 26)]
    path = Linear(25, rows, costs).write(tmp_path / "f.opb")
    return MaxSatQuestion(read_formula(path, reader_class=WcnfReader)).plain.clauses


def lacks_of(rows, values):
    truths = values[rows.literals >> 1] != (rows.literals & 1 == 1)
    lacks = []
    for row in range(rows.num_clauses):
        own = slice(*rows.starts[row : row + 2])
        sizes = rows.coefficients[own]
        lacks.append(
            int(rows.bounds[row] - sizes @ truths[own] if sizes[0] else ~truths[own].sum() & 1)
        )
    return lacks


def penalty_of(rows, values):
    lacks = lacks_of(rows, values)
    hard = sum(lack > 0 for lack in lacks[: rows.num_hard])
    units = [max(x, 0) if row >= rows.first_elastic else x > 0 for row, x in enumerate(lacks)]
    cost = sum(a * b for a, b in zip(rows.costs.tolist(), units[rows.num_hard :], strict=True))
    return rows.total_cost + hard if hard else cost


def assert_consistent(state, rows):
    values, slopes = unpack(state.array("values"), rows.num_vars), state.array("slopes").tolist()

    def height(own):
        return sum(int(s * max(x, 0)) for s, x in zip(slopes, lacks_of(rows, own), strict=True))

    assert state.array("lacks").tolist() == lacks_of(rows, values)
    flipped, here = values ^ np.eye(rows.num_vars, dtype=bool), height(values)
    assert state.array("scores").tolist() == [here - height(each) for each in flipped]
    assert state["num_false"] == penalty_of(rows, values)
    assert state["cost"] <= rows.total_cost
    assert state["best_false"] == penalty_of(rows, best_values(state))
    listed = state.array("promising")[: state["num_promising"]].tolist()
    assert sorted(listed) == np.flatnonzero(state.array("is_listed")).tolist()


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("kind", [partly_linear, partly_soft, partly_rows, None])
def test_the_state_agrees_with_a_recount_however_it_is_sliced(tmp_path, spec, kind):
    plain = as_kernel_clauses(random_clauses(1, 14, 80, (2, 3, 6)))
    clauses, spec = (
        kind(plain) if kind else assignment_problem(tmp_path),
        parse_any(f"maxsat {spec}"),
    )
    params = spec.params(clauses)
    plan = spec.kernel_class(clauses, params).blueprint(clauses, params)
    whole, sliced = Walk(plan, 3), Walk(plan, 3)
    for flips in 0, 1, 9, 60, 400:
        assert_consistent(whole.to(flips).state, as_linear(clauses))
        assert sliced.to(flips, fuel=37).true() == whole.true()


def test_the_sides_of_an_equation_are_partners(tmp_path):
    rows = assignment_problem(tmp_path)
    paired = np.flatnonzero(rows.partners >= 0)
    assert (len(paired), rows.partners[rows.partners[paired]].tolist()) == (20, paired.tolist())
