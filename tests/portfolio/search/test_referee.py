"""The referee believes no member, and what it has checked reaches all the others."""

import itertools

import numpy as np
import pytest

import flocksat
from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.cost import Cost, CostRows
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.formula.soft import Lists, from_lists
from flocksat.portfolio.questions.horn import HornQuestion
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.cdcl import improver, optimiser
from flocksat.portfolio.search.cdcl.messages import Best, CdclReply
from flocksat.portfolio.search.members import cdcl
from flocksat.portfolio.search.referee import Referee, confirm
from flocksat.portfolio.search.result import Winner
from tests.support import UNSATISFIABLE
from tests.weighted import mixed

WINNER = Winner("someone", 0, 0, "cpu")
DEAR, CHEAP, INFEASIBLE = np.array([[True, False], [False, True], [False, False]])


@pytest.fixture
def question():
    return MaxSatQuestion(from_lists(Lists([[1, 2]], [[-1], [-2]], [5, 3])))


def test_costs_compare_by_their_hard_part_first():
    costs = list(itertools.starmap(Cost, itertools.product(range(3), [0, 7, (1 << 64) - 2])))
    rows = CostRows(*(np.array(c, t) for c, t in zip(zip(*costs, strict=True), "qQ", strict=True)))
    for place, cost in enumerate(costs):
        assert rows.at_most(cost).tolist() == [each <= place for each in range(len(costs))]


@pytest.mark.parametrize("is_bound_first", [False, True])
def test_an_optimum_is_said_when_the_bound_meets_a_checked_cost(question, is_bound_first):
    referee = Referee(question)
    referee.accept_feasible(question.plain, DEAR, None)
    steps = [
        lambda: referee.accept_feasible(question.plain, CHEAP, WINNER),
        lambda: referee.accept_bound(Cost(0, 3), "it is proved"),
    ]
    steps[is_bound_first]()
    assert referee.ending is None
    steps[not is_bound_first]()
    referee.conclude(result := flocksat.Result(), referee.ending)
    assert (result.status, result.cost, result.model) == ("OPTIMUM", 3, [-1, 2])
    assert (result.winner, result.reason) == (WINNER, "it is proved")


def test_false_claims_are_refused(question):
    referee, form = Referee(question), question.plain
    assert referee.accept_feasible(form, CHEAP, None) == Cost(0, 3)
    for claim, cause in (
        (lambda: referee.accept_model(form, DEAR, WINNER), "it costs 5, not 0"),
        (lambda: referee.accept_model(question.hard.plain, INFEASIBLE, WINNER), "1 clauses are"),
        (lambda: referee.accept_bound(Cost(0, 5), ""), "optimum of 5 was claimed, but 3 is less"),
        (lambda: referee.accept_refutation("it is refuted"), "but there is a model"),
        (lambda: cdcl.report(referee, form, CdclReply(True, [1, -2], {}, "x", 3)), "not reach"),
        (lambda: referee.require_models(np.array([CHEAP, INFEASIBLE]), "x"), "x claimed a model"),
    ):
        with pytest.raises(FalseClaim, match=cause):
            claim()
    assert referee.ending is None


def test_a_bound_that_a_later_model_beats_is_no_optimum(question):
    (referee := Referee(question)).accept_bound(Cost(0, 4), "")
    with pytest.raises(FalseClaim, match="optimum of 4"):
        referee.accept_feasible(question.plain, CHEAP, WINNER)
    assert referee.ending is None


def test_news_is_counted_again(question):
    sender, hearer = Referee(question), Referee(question)
    sender.accept_feasible(question.plain, DEAR, None)
    news = sender.exchange.news()
    assert sender.exchange.news() is None
    with pytest.raises(FalseClaim, match="damaged"):
        hearer.hear(news._replace(cost=Cost(0, 4)))
    hearer.hear(news)
    assert hearer.exchange.advice(question.plain)["bound"] == 5


def test_rank_0_counts_a_result_again_for_every_question(question):
    formula = from_clauses(UNSATISFIABLE)
    for asked, best, right, wrong in (
        (SatQuestion(formula), [1, 2, 3], (1, None), (0, None)),
        (HornQuestion(formula), [1, 2, 3], (4, None), (3, None)),
        (question, [1, -2], (0, 5), (0, 3)),
        (question, [-1, -2], (1, None), (0, 0)),
    ):
        confirm(asked, flocksat.Result(best=best, best_unsat=right[0], cost=right[1]))
        with pytest.raises(FalseClaim, match="damaged on its way"):
            confirm(asked, flocksat.Result(best=best, best_unsat=wrong[0], cost=wrong[1]))


def test_the_cdcl_member_hears_a_walkers_cost_and_stays_right():
    for seed, hears in itertools.product(range(3), (False, True)):
        formula = mixed(seed, 11, 10, 40)
        question = MaxSatQuestion(from_lists(Lists(*formula)))
        member = cdcl.CdclMember(referee := Referee(question))
        if hears:
            walked = flocksat.maxsat(*formula[:3], walker="nuwls", walkers=1, max_flips=20_000)
            referee.accept_feasible(question.as_read, np.array(walked.model) > 0, walked.winner)
            heard = member._between_slices(CdclReply(None, None, {}, "a solver"))
            assert question.least_cost.soft + heard.cost == walked.cost
        while member.advance():
            pass
        member.close()
        assert referee.ending.cost == Cost(0, formula.optimum())
        assert referee.ending.winner.backend == ("cpu" if hears else "cdcl")


@pytest.mark.parametrize("most_partial_sums", [0, 30_000])
def test_cores_and_a_limit_on_the_sum_each_prove_the_optimum(monkeypatch, most_partial_sums):
    """The second run of each hears of the optimum at once."""
    monkeypatch.setattr(improver, "_MOST_PARTIAL_SUMS", most_partial_sums)
    monkeypatch.setattr(optimiser, "_SECONDS_AFTER_A_GAIN", 0.002)
    hardened, heard, hear = 0, [], improver.Improver.hear
    monkeypatch.setattr(improver.Improver, "hear", lambda *given: heard.append(hear(*given)))
    for seed in range(25):
        formula = mixed(seed, 11, 10, 40)
        question = MaxSatQuestion(from_lists(Lists(*formula)))
        rows, best = question.for_cdcl()[0].packed(), None
        for _ in range(2):
            reply = optimiser.optimise(rows, lambda reply, best=best: best)
            assert question.least_cost.soft + reply.bound == formula.optimum()
            best = Best(reply.bound, np.packbits(np.array(reply.literals) > 0).tobytes())
            hardened += reply.statistics["hardened"]
    assert heard
    assert hardened or most_partial_sums
