"""A CDCL solver as a member of a race. It hears the best cost, and offers models and bounds."""

import threading
import time

import numpy as np

from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.search.cdcl.messages import Best, CdclReply
from flocksat.portfolio.search.cdcl.process import CADICAL, KISSAT, CdclCall, CdclProcess
from flocksat.portfolio.search.exchange import Candidate
from flocksat.portfolio.search.member import Activity, Member
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.result import Winner
from flocksat.portfolio.simplify.form import Form, TruthValues

_POLL_SECONDS = 0.05


def report(referee: Referee, form: Form, reply: CdclReply) -> None:
    """Shows a reply to the referee."""
    question, winner = referee.question, Winner(reply.solver, 0, 0, CdclMember.name, referee.rank)
    if reply.status is False:
        refuted = "the hard clauses" if question.optimises else "the formula"
        referee.accept_refutation(f"{reply.solver} has refuted {refuted}", winner)
        return
    cost = None
    if reply.literals is not None:
        values = filled_in(reply.literals, np.zeros(len(form.origins), np.bool_))
        if question.optimises:
            cost = referee.accept_feasible(form, values, winner)
        else:
            referee.accept_model(form, values, winner)
    if reply.bound is not None:
        bound = Cost(0, question.least_cost.soft + reply.bound)
        if reply.status and cost != bound:
            raise FalseClaim(f"{reply.solver} claimed an optimum that its model does not reach")
        referee.accept_bound(bound, "rc2 has proved that no assignment costs less")


def filled_in(model: list[int], values: TruthValues) -> TruthValues:
    """A solver leaves out the variables above those that it has seen, which keep these values."""
    values[: len(model)] = np.array(model[: len(values)]) > 0
    return values


class CdclMember(Member):
    """It starts a process of its own, unless it is given a call that is already under way. The
    search's formula then has that call's assumptions as unit clauses."""

    name = "cdcl"

    def __init__(self, referee: Referee, call: CdclCall | None = None) -> None:
        self._referee, self._call = referee, call
        self._form = referee.question.as_read if call else referee.question.plain
        self._told: Candidate | None = None
        self._process: CdclProcess | None = None
        self._lock, self._closed = threading.Lock(), False

    def advance(self) -> bool:
        call = self._call = self._call or self._start()
        self.started_at = self.started_at or time.monotonic()
        if not call.done.wait(_POLL_SECONDS):
            return True
        if call.error:
            raise call.error
        if call.reply:
            report(self._referee, self._form, call.reply)
        return False

    def _start(self) -> CdclCall:
        formula, self._form = self._referee.question.for_cdcl()
        call = CdclCall(formula, between_slices=self._between_slices)
        with self._lock:
            if not self._closed:
                self._process = CdclProcess(CADICAL if self._referee.question.optimises else KISSAT)
                self._process.ask(call)
        return call

    def _between_slices(self, reply: CdclReply) -> Best | None:
        report(self._referee, self._form, reply)
        best = self._referee.exchange.best
        if not best or best.cost.hard:
            return None
        cost = best.cost.soft - self._referee.question.least_cost.soft
        is_news = best is not self._told
        self._told = best
        if not is_news:
            return Best(cost)
        return Best(cost, np.packbits(self._form.restrict(best.form.extend(best.values))).tobytes())

    def set_paused(self, is_paused: bool) -> None:
        if self._process:
            self._process.set_paused(is_paused)

    def activities(self) -> list[Activity]:
        return [Activity(self.name, "complete search", 0, 0)]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.close()
                self.child_seconds = self._process.cpu_seconds
