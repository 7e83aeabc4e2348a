"""Linear problems, from text to a proved answer, against brute force."""

import itertools
import random
import threading
import tracemalloc

import numpy as np
import pytest
from pysat.formula import IDPool, WCNFPlus
from pysat.solvers import Solver

import flocksat
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.packed import LINEAR, SOFT, UNBOUNDED
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.cdcl import optimiser, oracle, sums
from flocksat.portfolio.search.members import cdcl_turns
from flocksat.portfolio.simplify.form import Emptied, Refuted
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.cpu.test_linear_walks import as_linear, penalty_of
from tests.linear import awkward, knapsack


def source(problem):
    return Captured("f.opb", problem.text().encode())


def question_of(problem):
    return MaxSatQuestion(read_formula(source(problem), reader_class=WcnfReader))


@pytest.mark.parametrize("most_nodes", [0, 1000], ids=["adders", "diagrams"])
def test_an_encoding_has_just_the_models_of_its_row(monkeypatch, most_nodes):
    monkeypatch.setattr(sums, "_MOST_NODES", most_nodes)
    draw = random.Random(1)
    for _ in range(200):
        literals = draw.choices([*range(-6, 0), *range(1, 7)], k=draw.randint(0, 8))
        sizes = [draw.randint(-9, draw.choice([1, 40, 1 << 40])) for _ in literals]
        bound = sum(size for size in sizes if draw.random() < 0.5) + draw.randint(-1, 1)
        with Solver("glucose4") as solver:
            for clause in sums.at_least(literals, sizes, bound, IDPool(start_from=7)):
                solver.add_clause(clause)
            for true in naive.assignments(6):
                reached = sum(size for size, x in zip(sizes, literals, strict=True) if x in true)
                assert solver.solve(list(true)) == (reached >= bound)


@pytest.mark.parametrize("name", ["plain", "eliminated"])
def test_a_form_keeps_each_feasible_cost_and_the_optimum(name):
    for seed in range(200):
        problem = awkward(seed)._replace(top=None)
        question, costs = question_of(problem), []
        try:
            form = question.form(parse_spec(f"linear:form={name}", question.table))
        except Refuted:
            assert problem.optimum() is None, seed
            continue
        except Emptied as emptied:
            form = emptied.form
        rows = as_linear(form.clauses)
        for values in map(np.array, itertools.product([False, True], repeat=rows.num_vars)):
            if (penalty := penalty_of(rows, values)) <= rows.total_cost:
                costs.append(problem.cost(as_model(form.extend(values)).tolist()))
                assert costs[-1] == question.formula.objective.shown(penalty + form.floor), seed
        assert min(costs, default=None) == problem.optimum(), seed


@pytest.mark.parametrize("encoded_at_first", [0, 10**6])
def test_the_cdcl_solver_gives_only_true_bounds_and_optima(monkeypatch, encoded_at_first):
    monkeypatch.setattr(oracle, "_CLAUSES_AT_FIRST", encoded_at_first)
    monkeypatch.setattr(optimiser, "_SECONDS_AFTER_A_GAIN", 1e-4)
    monkeypatch.setattr(optimiser, "_SECONDS_BETWEEN_TALKS", 0)
    proved = 0
    for seed in range(300):
        problem, replies = awkward(seed)._replace(top=None), []
        question, optimum = question_of(problem), problem.optimum()
        try:
            formula, form = question.for_cdcl()
        except Refuted:
            continue
        last = optimiser.optimise(formula.packed().mapped(bytes), replies.append)
        assert last.status == (optimum is not None), seed
        if last.status:
            shown, floor = question.formula.objective.shown, question.least_cost.soft
            assert all(shown(floor + (each.bound or 0)) <= optimum for each in replies), seed
            model = as_model(form.extend(np.array(last.literals) > 0)).tolist()
            assert problem.cost(model) == shown(floor + last.bound) == optimum, seed
            proved += last.bound > 0
    assert proved > 30


def test_walkers_reach_the_optimum_and_claim_nothing_false():
    for seed in range(120):
        problem = awkward(seed)
        optimum = problem.optimum()
        result = flocksat.maxsat(source(problem), max_flips=3000, threads=1, backend="cpu")
        assert result.cost == optimum, seed
        assert result.status in (
            ("UNSAT", "UNKNOWN") if optimum is None else ("OPTIMUM", "FEASIBLE")
        )
        if optimum is not None:
            assert problem.cost(result.model) == optimum >= result.lower_bound, seed


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 50), marks=pytest.mark.matrix)]
)
def test_with_no_options_everything_small_is_proved(monkeypatch, seeds):
    monkeypatch.setattr(cdcl_turns, "JOINS_AFTER_SECONDS", 0)
    for problem in map(awkward, seeds):
        result, optimum = flocksat.maxsat(source(problem), time=60, threads=1), problem.optimum()
        assert (result.status, result.cost) == ("UNSAT" if optimum is None else "OPTIMUM", optimum)
        assert result.lower_bound == optimum


def test_solve_and_sample_take_the_hard_rows():
    for seed in range(40):
        problem = awkward(seed).hard_part()
        models, result = problem.models(), flocksat.solve(source(problem), complete=True, threads=1)
        assert result.model in models if models else result.status == "UNSAT", seed
        assert sorted(flocksat.sample(source(problem), threads=1)) == models, seed


def test_a_start_is_never_made_worse_and_changes_have_their_price():
    problem = knapsack(1, items=12)
    best = flocksat.maxsat(source(problem), complete=True)
    assert flocksat.maxsat(source(problem), initial=best.model, max_flips=0).cost == best.cost
    empty = list(range(-1, -13, -1))
    for price in 0.5, 400, 1000:
        priced = flocksat.maxsat(source(problem), initial=empty, change_cost=price, complete=True)
        terms = [(size + price, var) for size, var in problem.objective]
        assert (priced.status, priced.cost) == (
            "OPTIMUM",
            problem._replace(objective=terms).optimum(),
        )
    assert priced.model == empty


def test_a_start_is_the_answer_if_the_time_ends_before_the_search(monkeypatch):
    monkeypatch.setattr(MaxSatQuestion, "simplified", lambda self: stop.set() or never.wait())
    stop, never = threading.Event(), threading.Event()
    result = flocksat.maxsat([[1, 2]], [[-1], [-2]], [5, 3], initial=[1, -2], stop=stop)
    assert (result.status, result.cost, result.model) == ("FEASIBLE", 5, [1, -2])


def test_pysats_bounds_and_weights_of_any_sign():
    formula = WCNFPlus()
    formula.append([[1, 2, 3, 4], 2], is_atmost=True)
    for item in 1, 2, 3, 4:
        formula.append([item], weight=item)
    assert flocksat.maxsat(formula, complete=True).cost == 3
    result = flocksat.maxsat(
        [[1, 2]], [[-1], [-2], [1, 2], [1]], [0.1, 0.2, -7, -0.05], complete=True
    )
    assert (result.status, str(result.cost), result.model) == ("OPTIMUM", "0.1", [1, -2])


def test_wide_priorities_are_kept_apart():
    draw, size = random.Random(3), 10
    grid = np.arange(1, size * size + 1).reshape(size, size).tolist()
    lines = [*grid, *zip(*grid, strict=True)]
    hard = grid + [[-a, -b] for line in lines for a, b in itertools.combinations(line, 2)]
    weights = [draw.randrange(1, 100) * (10**14 if x < 2 * size else 1) for x in range(size * size)]
    lists = hard, [[-x] for line in grid for x in line], weights
    least = flocksat.maxsat(*lists, complete=True).cost
    assert flocksat.maxsat(*lists, max_flips=2_000_000, target=least, threads=1).cost == least


@pytest.mark.matrix
def test_memory_is_linear_in_the_terms_of_one_long_row():
    def peak(size):
        variables = np.arange(1, size + 1, dtype=np.int32)
        sizes, starts = (
            1 + variables.astype(np.int64) ** 2 % 997,
            np.arange(size + 1, dtype=np.int32),
        )
        row = Rows(starts[[0, -1]], variables, np.array([[-UNBOUNDED, 100 * size]]), sizes)
        others = {LINEAR: row, SOFT: Rows(starts, variables, sizes[::-1].copy())}
        tracemalloc.start()
        formula = Formula(size, starts[:1], variables[:0], others=others)
        result = flocksat.maxsat(formula, max_flips=20, threads=1, backend="cpu")
        assert result.status == "FEASIBLE"
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(1_000_000) < min(12 * peak(100_000), 1500 << 20)
