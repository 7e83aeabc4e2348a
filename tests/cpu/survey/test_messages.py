"""A sweep against the equations, and the ways of running it against each other."""

import random
import threading

import numpy as np
import pytest

from flocksat.cpu.native.blueprint import host_address, interpret
from flocksat.cpu.survey import team
from flocksat.cpu.survey.packing import packed
from flocksat.cpu.survey.sweep import Sweep, log_unit
from flocksat.cpu.survey.sweeper import CpuSweeper
from flocksat.portfolio.survey.fixing import FixedLiterals
from flocksat.portfolio.survey.tries import count_false
from tests import naive
from tests.cpu.survey.graphs import bits_of, clauses_and_warnings, fix, forced_true, graph_of, swept
from tests.support import as_kernel_clauses, random_clauses, signed_literal

SHAPES = (30, 126, (3,)), (32, 100, (2, 3, 5)), (12, 250, (5,)), (24, 100, (3, 3, 3, 3, 3, 18))


def in_any_order(clauses):
    return sorted(map(sorted, clauses))


@pytest.mark.parametrize("rho", [0, 0.9, 1])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_messages_and_biases_follow_the_equations(shape, rho):
    given = random_clauses(1, *shape)
    graph = swept(graph_of(given), 1, rho)
    clauses, warnings = clauses_and_warnings(graph)
    assert in_any_order(clauses) == in_any_order(given)
    for _ in range(4):
        warnings = naive.survey_sweep(clauses, warnings, rho)
        got = clauses_and_warnings(swept(graph, 1, rho))[1]
        assert np.concatenate(got) == pytest.approx(np.concatenate(warnings), abs=1e-4)
    literals = [x for v in range(1, shape[0] + 1) for x in (v, -v)]
    expected = [naive.forced_true(clauses, warnings, x, rho) for x in literals]
    assert [forced_true(graph, x) for x in literals] == pytest.approx(expected, abs=1e-4)
    assert max(expected) > 0.1


def random_tree(rng, num_vars):
    clauses, used = [], 1
    while used < num_vars:
        new = range(used + 1, min(used + rng.randint(1, 3), num_vars) + 1)
        clauses.append([rng.choice((v, -v)) for v in (rng.randint(1, used), *new)])
        used = new[-1]
    return clauses


@pytest.mark.parametrize("seed", range(10))
def test_belief_propagation_is_exact_on_trees(seed):
    rng = random.Random(seed)
    clauses = random_tree(rng, 13)
    graph, units = (
        graph_of(clauses, seed),
        [[rng.choice((1, -1)) * rng.randint(1, 13)]] * (seed % 2),
    )
    for (literal,) in units:
        fix(graph, literal)
    swept(graph, 15, rho=0)
    got = [forced_true(graph, v) for v in range(1, 14)]
    assert got == pytest.approx(naive.marginals(clauses + units, 13), abs=2e-5)


@pytest.mark.parametrize("threads", [2, 3, 7])
def test_any_number_of_threads_gives_the_same_bits(monkeypatch, threads):
    monkeypatch.setattr(team, "_EDGES_A_THREAD", 100)
    clauses, group, done, helped = (
        random_clauses(2, 3000, 14_000, (2, 3, 3, 4, 6)),
        team.Team(),
        [],
        [],
    )

    def help_out():
        while not done:
            helped.append(group.help(0.01))

    helpers = [threading.Thread(target=help_out) for _ in range(threads - 1)]
    for helper in helpers:
        helper.start()
    try:
        shared = swept(graph_of(clauses), 300, sweeper=CpuSweeper(group, threads))
    finally:
        done.append(True)
    assert bits_of(shared) == bits_of(swept(graph_of(clauses), 300))
    assert any(helped)


def test_a_helpers_error_reaches_the_leader():
    group, taken = team.Team(), threading.Event()
    threading.Thread(target=group.help, args=[60]).start()
    with pytest.raises(ZeroDivisionError):
        group.share([taken.wait, lambda: taken.set() or 1 / 0])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_vectors_give_the_bits_of_their_definition(shape):
    clauses = random_clauses(3, *shape)
    graph = graph_of(clauses)
    blueprint = Sweep.blueprint(graph, 0.97, log_unit(100))
    words, state = blueprint.words(host_address), blueprint.new_state()
    state["last_item"] = graph.edges.num_places + graph.edges.stride
    with np.errstate(over="ignore", under="raise", invalid="raise"):
        for _ in range(5):
            interpret(Sweep, host_address(words), state.address).run()
    assert bits_of(graph) == bits_of(swept(graph_of(clauses), 5, 0.97))


@pytest.mark.parametrize("rho", [0, 1])
def test_contradictory_hubs_keep_every_number_finite(rho):
    clauses = [[a * 1, b * v] for v in range(2, 3000) for a in (1, -1) for b in (1, -1)]
    graph = swept(graph_of([*clauses, list(range(1, 3000))]), 30, rho, max_degree=6000)
    odds = graph.odds.reshape(2, -1)[:, :2999]
    assert 0 < odds.min() <= odds.max() < np.inf
    assert 0 < graph.messages.min() < 1e-3 < graph.messages.max() <= 1


@pytest.mark.parametrize("seed", range(4))
def test_packing_changes_no_bit(seed):
    clauses = random_clauses(seed, 500, 2500, (2, 3, 3, 4, 4, 7))
    graph, fixed = swept(graph_of(clauses), 5, 0.9), FixedLiterals(as_kernel_clauses(clauses))
    true = set(map(signed_literal, fixed.add(np.arange(0, 1000, 17))))
    for literal in true:
        fix(graph, literal)
    small, kept = packed(graph)
    numbers = {sign * (old + 1): sign * new for new, old in enumerate(kept, 1) for sign in (1, -1)}
    rest = [[numbers[x] for x in c if x in numbers] for c in clauses if true.isdisjoint(c)]
    assert in_any_order(clauses_and_warnings(small)[0]) == in_any_order(rest)
    assert len(rest) < 2200
    whole, part = (swept(each, 8, 0.9).odds.reshape(2, -1) for each in (graph, small))
    assert whole[:, kept].tobytes() == part[:, : len(kept)].tobytes()


@pytest.mark.parametrize("seed", range(20))
def test_fixed_literals_leave_no_clause_false_or_unit(seed):
    clauses, rng = random_clauses(seed, 30, 90, (2, 3, 3, 3)), np.random.default_rng(seed)
    fixed = FixedLiterals(as_kernel_clauses(clauses))
    while not fixed.is_stuck and len(fixed.literals) < 30:
        fixed.add(rng.integers(60, size=3))
        true = set(map(signed_literal, fixed.literals))
        assert len(set(map(abs, true))) == len(fixed.literals)
        assert all(sum(-x not in true for x in c) > 1 for c in clauses if true.isdisjoint(c))


def test_a_choice_that_fails_gives_way_to_its_negation():
    fixed = FixedLiterals(
        as_kernel_clauses([[-1, 2], [-1, -2], [1, 3], [4, 5], [4, -5], [-4, 5], [-4, -5]])
    )
    assert (list(map(signed_literal, fixed.add(np.array([0])))), fixed.is_stuck) == ([-1, 3], False)
    assert (len(fixed.add(np.array([6]))), fixed.is_stuck) == (0, True)


def test_false_clauses_are_counted():
    clauses, values = random_clauses(5, 50, 400, (2, 3, 6)), np.arange(50) % 3 == 0
    true = {v if value else -v for v, value in enumerate(values, 1)}
    assert count_false(as_kernel_clauses(clauses), values) == len(
        naive.false_clauses(clauses, true)
    )
