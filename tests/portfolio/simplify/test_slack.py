"""A form without slack variables has the costs of the best settings of those variables."""

import itertools
import random

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.simplify.form import Decided
from tests.cpu.test_linear_walks import lacks_of, penalty_of
from tests.linear import Linear, Row

# The last three cannot make up every amount, or not at one price.
SLACKS = [(1, 1)], [(1, 2), (2, 4)], [(1, 3), (1, 3)], [(1, 1), (3, 3)], [(2, 2)], [(1, 1), (2, 3)]


def with_slack(seed):
    chance, count, rows = random.Random(seed), 4, []
    costs = [(chance.randint(-3, 3), var) for var in range(1, 5)]
    for _ in range(2):
        terms = [(chance.randint(1, 4), var) for var in chance.sample(range(1, 5), 3)]
        for sign in chance.choice([(1,), (-1,), (1, -1)]):
            for size, cost in chance.choice(SLACKS):
                count += 1
                literal = chance.choice((count, -count))
                terms.append((sign * size, literal))
                costs.append((cost, literal))
        rows.append(Row(terms, chance.choice(["=", "=", ">=", "<="]), chance.randint(1, 6)))
    return Linear(count, rows, costs)


def test_every_assignment_has_its_exact_cost_and_the_optimum_stays(tmp_path):
    changed = 0
    for seed in range(150):
        problem = with_slack(seed)
        formula = read_formula(problem.write(tmp_path / "f.opb"), reader_class=WcnfReader)
        try:
            question = MaxSatQuestion(formula)
            form = question.reduced("slack")
        except Decided:
            continue
        if form is question.plain:
            continue
        rows, costs, changed = form.clauses, [], changed + 1
        used = np.unique(rows.literals >> 1)
        every = np.zeros((1 << len(used), rows.num_vars), np.bool_)
        every[:, used] = list(itertools.product((False, True), repeat=len(used)))
        for values, extended in zip(every, form.extend(every), strict=True):
            cost = problem.cost(as_model(extended).tolist())
            if max(lacks_of(rows, values)[: rows.num_hard], default=0) > 0:
                assert cost is None, seed
                continue
            costs.append(penalty_of(rows, values) + form.floor + formula.objective.offset)
            assert cost == costs[-1], seed
        assert min(costs, default=None) == problem.optimum(), seed
    assert changed > 40


@pytest.mark.parametrize("seed", range(3))
def test_a_walker_splits_a_market(seed):
    chance, problem, cost = random.Random(seed), flocksat.Problem(), 0
    taken = problem.variables("take", range(14))
    for row in range(3):
        sizes = [chance.randint(1, 99) for _ in taken]
        over, under = (
            sum(2**bit * x for bit, x in problem.variables(f"{name}{row}", range(8)).items())
            for name in ("over", "under")
        )
        total = sum(size * x for size, x in zip(sizes, taken.values(), strict=True))
        problem.require(total - over + under == sum(sizes[::2]))
        cost += over + under
    problem.minimise(cost)
    walker = "linear:form=slack,undo=no,restart_flips=100"
    answer = problem.solve(walker=walker, walkers=1, max_flips=200_000)
    assert (answer.status, answer.objective) == ("OPTIMUM", 0)
