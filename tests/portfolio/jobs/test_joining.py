"""Slots that work on one run hear of each other's costs."""

from flocksat.api.options import make_settings
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.jobs.dispatcher import Dispatcher, Job, run_jobs
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.slots import make_slots
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.referee import Referee
from tests.weighted import mixed


def test_a_joining_slot_hears_the_owners_cost(tmp_path, monkeypatch):
    """The helper's walkers are never looked at, so all that it has is what it has heard."""
    referees, review = [], Referee.review

    def review_the_owners(referee, walker, origin):
        referees.extend({referee} - {*referees})
        if referee is referees[0]:
            review(referee, walker, origin)

    def both_have_the_same():
        costs = [referee.exchange.best_cost for referee in referees]
        return len(costs) == 2 and costs[0] == costs[1] is not None

    monkeypatch.setattr(Referee, "review", review_the_owners)
    formula, world = mixed(1, 30, 40, 120), World()
    settings = make_settings(MaxSatQuestion, walker="nuwls", backend="cpu", time=120)
    dispatcher = Dispatcher(world, make_slots(world, settings, 2, bool), print, join=True)
    dispatcher.add(Job(Request(Instance(str(formula.write(tmp_path / "f.wcnf")))), print, print))
    run_jobs(dispatcher, bool, both_have_the_same)
    dispatcher.finish()
    heard = referees[1].exchange.best
    assert (
        formula.cost([v if true else -v for v, true in enumerate(heard.values, 1)])
        == heard.cost.soft
    )
