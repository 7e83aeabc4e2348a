"""Costs, optima and refutations against brute force, through the Python API."""

import threading

import numpy as np
import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.soft import Lists, from_lists
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.members.context import entries_for
from flocksat.portfolio.search.members.turns import QueuedWalker, Turns
from flocksat.portfolio.simplify.form import Emptied, Refuted
from flocksat.portfolio.walkers.lineup import Entry, SeededWalker, deal, walkers_to_fill
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.support import UNSATISFIABLE, slow
from tests.weighted import Weighted, awkward, hard_to_meet, mixed

ON_A_CORE = {"threads": 1, "backend": "cpu"}


def values_of(true, num_vars):
    return np.array([var in true for var in range(1, num_vars + 1)], np.bool_)


def assert_stands(formula, result, optimum):
    assert (result.status == "UNSAT") <= (optimum is None)
    assert (result.cost is None) == (result.model is None) == (optimum is None)
    if result.model is not None:
        assert list(map(abs, result.model)) == list(range(1, formula.num_vars + 1))
        assert formula.cost(result.model) == result.cost == optimum


def test_the_formulas_have_every_awkward_kind():
    cases = [(each, each.optimum()) for each in map(awkward, range(120))]
    for is_of_the_kind in (
        lambda f, optimum: [] in f.hard,
        lambda f, optimum: [] in f.soft and optimum,
        lambda f, optimum: any(len(set(clause)) < len(clause) for clause in f.soft),
        lambda f, optimum: f.hard and not f.soft and optimum == 0,
        lambda f, optimum: f.soft and optimum == 0,
        lambda f, optimum: optimum is None and [] not in f.hard,
        lambda f, optimum: optimum and optimum > 1 << 62,
    ):
        assert any(is_of_the_kind(*case) for case in cases)


@pytest.mark.parametrize("first", [0, *slow(120, 240)])
def test_a_complete_search_agrees_with_brute_force(first):
    for formula in map(awkward, range(first, first + 120)):
        result, optimum = flocksat.maxsat(*formula, complete=True, **ON_A_CORE), formula.optimum()
        assert result.status == ("UNSAT" if optimum is None else "OPTIMUM")
        assert_stands(formula, result, optimum)


@pytest.mark.parametrize("walker", [None, "nuwls:form=probed", "spb:form=eliminated"])
def test_walkers_alone_reach_the_optimum_and_claim_no_more(walker):
    for formula in map(awkward, range(200)):
        options = {"walker": walker and walker + ",restart_flips=50", "max_flips": 3000}
        assert_stands(formula, flocksat.maxsat(*formula, **options, **ON_A_CORE), formula.optimum())


@pytest.mark.parametrize("name", ["plain", "probed", "eliminated"])
def test_a_form_keeps_each_feasible_cost_and_the_optimum(name):
    spec = make_settings(MaxSatQuestion, walker=f"spb:form={name}").entries[0].spec
    for formula in [*map(awkward, range(300)), *(mixed(s, 11, 22, 4) for s in range(60))]:
        try:
            question = MaxSatQuestion(from_lists(Lists(*formula)))
            form = question.form(spec)
        except Refuted:
            assert formula.optimum() is None
            continue
        except Emptied as emptied:
            form = emptied.form
        clauses, costs = form.clauses, []
        signed = [(x // 2 + 1) * (1 - 2 * (x & 1)) for x in clauses.literals.tolist()]
        rows = [signed[a:b] for a, b in zip(clauses.starts, clauses.starts[1:], strict=False)]
        own = Weighted(rows[: clauses.num_hard], rows[clauses.num_hard :], clauses.costs.tolist())
        for true in naive.assignments(clauses.num_vars):
            if (cost := own.cost(true)) is not None:
                values = values_of(true, clauses.num_vars)
                assert formula.cost(as_model(form.extend(values)).tolist()) == cost + form.floor
                costs.append(cost + form.floor)
        assert min(costs, default=None) == formula.optimum()


@pytest.mark.parametrize("threads", [1, 2, 7, 64, 300])
def test_every_thread_has_a_walker_once_the_hard_clauses_are_met(threads):
    question = MaxSatQuestion(from_lists(Lists(*mixed(1))))
    entries = entries_for(question, make_settings(MaxSatQuestion))
    tables = [e.spec.algorithm.table for e in deal(entries, walkers_to_fill(entries, threads))]
    assert (tables.count("maxsat") >= threads, "sat" in tables) == (True, True)


def test_an_improving_favourite_has_more_time():
    def turns_of_first(is_improving):
        walker, turns = SeededWalker(Entry(parse_spec("probsat")), 0, 1.0), Turns()
        turns.admit(QueuedWalker(0.0, place, walker, is_favoured=not place) for place in range(2))
        places = []
        for turn in range(900):
            places.append((queued := turns.take_next()).place)
            turns.account(queued, 100, 0, 10_000 - turn * is_improving)
            turns.end_turn(queued, queued)
        return places.count(0)

    assert (turns_of_first(True), turns_of_first(False)) == pytest.approx((800, 450), abs=5)


def test_hard_clauses_that_are_not_met_give_no_cost():
    result = flocksat.maxsat(UNSATISFIABLE, [[1]], walker="nuwls", max_flips=500, **ON_A_CORE)
    assert (result.status, result.cost, result.model, result.best_unsat) == (
        "UNKNOWN",
        None,
        None,
        1,
    )


def test_sat_walkers_meet_hard_clauses_that_weighting_does_not():
    formula, seen = hard_to_meet(), []
    alone = flocksat.maxsat(*formula, walker=["nuwls", "spb"], max_flips=300_000, **ON_A_CORE)
    stop = threading.Event()

    def watch(progress):
        seen.append(progress)
        if progress.cost is not None:
            stop.set()

    result = flocksat.maxsat(*formula, progress=watch, stop=stop, time=200, **ON_A_CORE)
    assert (alone.status, result.status) == ("UNKNOWN", "FEASIBLE")
    assert formula.cost(result.model) == result.cost <= seen[-1].cost
    assert all(each.false_hard != 0 for each in seen[:-1])


@pytest.mark.parametrize("walker", ["nuwls", "spb:form=eliminated,restart=luby,restart_flips=2000"])
def test_a_walker_alone_replays(walker):
    formula, options = mixed(3, 400, 900, 900), {"walkers": 1, "backend": "cpu"}
    first = flocksat.maxsat(*formula, walker=walker, seed=7, max_flips=300_000, **options)
    winner = first.winner
    again = flocksat.maxsat(
        *formula, walker=winner.walker, seed=winner.seed, max_flips=winner.flips, **options
    )
    assert (again.model, again.cost) == (first.model, first.cost)


def test_pysats_wcnf_keeps_its_variables(tmp_path):
    wcnf_class = pytest.importorskip("pysat.formula").WCNF
    formula = mixed(4, 9, 12, 20)
    wcnf = wcnf_class(from_file=str(formula.write(tmp_path / "f.wcnf")))
    wcnf.nv += 2
    result = flocksat.maxsat(wcnf, complete=True)
    assert (result.cost, len(result.model)) == (formula.optimum(), 11)
    assert flocksat.maxsat(tmp_path / "f.wcnf", target=result.cost).cost == result.cost
    with pytest.raises(flocksat.InputError, match=r"flocksat\.maxsat takes"):
        flocksat.solve(wcnf)
