"""The one judge of a search's assignments. It counts on the formula as read, and alone writes
to the exchange."""

import threading
import time

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import Logged
from flocksat.cpu.walking import UNCOUNTED
from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.cost import Cost, ShownCost
from flocksat.portfolio.formula.objective import Objective
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.exchange import Candidate, Exchange, News
from flocksat.portfolio.search.groups.group import Position
from flocksat.portfolio.search.member import Origin
from flocksat.portfolio.search.result import (
    Ending,
    Failed,
    Result,
    Satisfied,
    Stopped,
    Unsatisfiable,
    Winner,
    cost_in,
)
from flocksat.portfolio.search.uses import Race, Runs, Series, Use
from flocksat.portfolio.simplify.form import Decided, Emptied, Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec

# Beyond this many literals a count takes longer than a slice, so counts are spaced out to take
# one part in _SPACING of the time. Below it no clock is asked, and results are reproducible.
_QUICKLY_COUNTED = 100_000
_SPACING = 20
_VALUES_AT_ONCE = 1 << 22
_SIMPLIFIED = "simplification satisfies every clause"


class Referee:
    """Counts on different forms cannot be compared, so each form has its own record, and an
    assignment that breaks it is extended and counted again. Any thread may call."""

    def __init__(
        self, question: Question, use: Use | None = None, rank: int = 0, traced: bool = False
    ) -> None:
        self.question, self.use, self.rank = question, use or Race(question), rank
        self.exchange = Exchange(question)
        # The cost at which the walker that ran last stands. It is kept only for a trace.
        self.latest: Cost | None = None
        self._traced = traced
        self._lock = threading.Lock()
        self._records: dict[tuple[Form, Origin], int] = {}
        self._uncounted: dict[tuple[Form, Origin], tuple[TruthValues, Winner]] = {}
        self._next_count = 0.0

    @property
    def ending(self) -> Ending | None:
        return self.use.ending(self.exchange)

    def wants(self, form: Form, origin: Origin, best_false: int) -> bool:
        """Whether `review` has any use for a walker whose best is that, on its form."""
        has_begun = best_false < UNCOUNTED
        return has_begun and (self._traced or best_false < self._record(form, origin))

    def _record(self, form: Form, origin: Origin) -> int:
        return self._records.get((form, origin), UNCOUNTED)

    def review(self, walker: Position, origin: Origin) -> None:
        """Look at a walker between two slices. FalseClaim if it claims a model falsely."""
        form, claimed = walker.form, walker.best_false
        if claimed == 0:
            self.accept_model(form, walker.best_values(), self._as_winner(walker, origin))
            self.latest = self.exchange.best_cost
            return
        if not self.wants(form, origin, claimed) and not self._uncounted:
            return
        is_exact = self.question.is_exact(form) and origin.is_trusted
        with self._lock:
            if claimed < self._record(form, origin):
                self._records[form, origin] = claimed
                if is_exact:
                    self._offer(Candidate(self._exactly(claimed), form, walker.best_values()))
                else:
                    finder = self._as_winner(walker, origin)
                    self._uncounted[form, origin] = walker.best_values(), finder
            if self._uncounted and (self._may_count() or claimed <= self.question.enough(form)):
                self._count_the_waiting()
            if self._traced:
                self.latest = self._current_cost(walker, is_exact)

    def _as_winner(self, walker: Position, origin: Origin) -> Winner:
        return Winner(str(walker.spec), walker.seed, walker.flips, origin.kind, self.rank)

    def _exactly(self, count: int) -> Cost:
        return Cost(self.question.least_cost.hard + count)

    def _current_cost(self, walker: Position, is_exact: bool) -> Cost | None:
        if walker.num_false == UNCOUNTED:  # a restart is being set up
            return None
        if is_exact:
            return self._exactly(walker.num_false)
        return self._count(walker.form, walker.values()) if self._may_count() else None

    def _may_count(self) -> bool:
        is_small = self.question.formula.num_literals <= _QUICKLY_COUNTED
        return is_small or time.monotonic() >= self._next_count

    def _count_the_waiting(self) -> None:
        while self._uncounted:
            (form, _), (values, finder) = self._uncounted.popitem()
            self._count(form, values, finder)

    def _count(self, form: Form, values: TruthValues, finder: Winner | None = None) -> Cost:
        began = time.monotonic()
        cost = self.question.cost(as_model(form.extend(values)))
        self._offer(Candidate(cost, form, values, finder))
        self._next_count = began + _SPACING * (time.monotonic() - began)
        return cost

    def _offer(self, candidate: Candidate) -> None:
        assert self._lock.locked()
        self.exchange.offer(candidate)
        self._answer_if_proved()

    def _answer_if_proved(
        self, checked: NDArray[np.int32] | None = None, reason: str | None = None
    ) -> None:
        """`checked` is the best assignment as read, if that has just been counted."""
        exchange, best = self.exchange, self.exchange.best
        if exchange.answer:
            return
        if not self.question.formula.objective.allows(exchange.bound.soft):
            exchange.answer = Unsatisfiable("no assignment costs less than the file's limit")
        elif best and best.cost == exchange.bound:
            if checked is None:
                checked = self._checked(best.form, best.values, best.cost, best.finder)
            why = exchange.proof or reason or (None if best.finder else _SIMPLIFIED)
            exchange.answer = Satisfied(checked, best.finder, why, best.cost)

    def _checked(
        self, form: Form, values: TruthValues, claimed: Cost, claimant: Winner | None
    ) -> NDArray[np.int32]:
        model = self.question.assignment(form, values)
        if (cost := self.question.cost(model)) != claimed:
            raise _false_claim(claimant, cost, claimed)
        return model

    def accept_model(
        self, form: Form, values: TruthValues, winner: Winner | None, reason: str | None = None
    ) -> None:
        """Takes an assignment that is claimed to violate nothing in the form. The `reason` says
        what has found it, if no `winner` has."""
        if (floor := self.question.floor(form)) is None:
            self.accept_feasible(form, values, winner)
            return
        model, exchange = self._checked(form, values, floor, winner), self.exchange
        with self._lock:
            exchange.raise_bound(floor, self.question.why_least)
            exchange.offer(candidate := Candidate(floor, form, values, winner))
            self._answer_if_proved(model if exchange.best is candidate else None, reason)

    def accept_start(self) -> None:
        """So that no result is worse than the user's start."""
        if (values := self.question.start_values()) is not None:
            with self._lock:
                self._count(self.question.as_read, values)

    def accept_feasible(self, form: Form, values: TruthValues, finder: Winner | None) -> Cost:
        """Takes an assignment that is claimed to meet the hard rows."""
        with self._lock:
            cost = self._count(form, values, finder)
        if cost.hard:
            raise _false_claim(finder, cost, Cost(0))
        return cost

    def accept_bound(self, bound: Cost, proof: str) -> None:
        with self._lock:
            self.exchange.raise_bound(bound, proof)
            self._answer_if_proved()

    def accept_refutation(self, reason: str, winner: Winner | None = None) -> None:
        with self._lock:
            if (cost := self.exchange.best_cost) and not cost.hard:
                raise FalseClaim(f"{reason}, but there is a model")
            self.exchange.answer = self.exchange.answer or Unsatisfiable(reason, winner)

    def accept_simplification(self, decided: Decided) -> None:
        if isinstance(decided, Emptied):
            self.accept_model(decided.form, np.zeros(0, np.bool_), None)
        else:
            self.accept_refutation(str(decided))

    def hear(self, news: News) -> None:
        if (best := self.exchange.best_cost) is None or news.cost < best:
            values = np.unpackbits(news.bits, count=self.question.formula.num_vars).view(np.bool_)
            if self.question.cost(as_model(values)) != news.cost:
                raise FalseClaim("an assignment was damaged on its way between ranks")
            with self._lock:
                self._offer(Candidate(news.cost, self.question.as_read, values, news.finder))

    def review_walks(self, spec: Spec, logged: Logged, seconds: float) -> None:
        """Count every one's best assignment again. FalseClaim if a walker's own count is wrong."""
        assert isinstance(self.use, Series)
        question, form, parts = self.question, self.question.form(spec), []
        step = max(_VALUES_AT_ONCE // form.num_original, 1)
        sufficient = max(question.sufficient_cost, question.floor(form) or Cost(0))
        for first in range(0, len(logged.seeds), step):
            seeds, flips, claimed, packed = logged.part(slice(first, first + step))
            bits = np.unpackbits(packed, axis=1, count=form.clauses.num_vars, bitorder="little")
            values = question.assignments(form, bits.view(np.bool_), seeds)
            costs = question.costs(values)
            solved = costs.at_most(sufficient)
            wrong = (claimed.astype(np.uint64) <= question.enough(form)) & ~solved
            if question.is_exact(form):
                wrong |= costs.hard != claimed + question.least_cost.hard
            if wrong.any():
                place = wrong.argmax()
                counts = f"{claimed[place]} false clauses for seed {seeds[place]}"
                raise FalseClaim(f"{spec} claimed {counts}, but there are {costs.hard[place]}")
            runs = Runs(seeds, solved, flips, *costs)
            parts.append(
                (self._shown(runs) if question.formula.objective != Objective() else runs, values)
            )
        for runs, values in parts:
            self.use.take(runs, values, seconds / len(parts))

    def _shown(self, runs: Runs) -> Runs:
        costs = map(Cost, runs.best_unsat.tolist(), runs.cost.tolist())
        hard, soft = map(list, zip(*map(self.question.shown, costs), strict=True))
        return Runs.of(runs.seeds, runs.solved & (np.array(hard) == 0), runs.flips, hard, soft)

    def require_models(self, values: TruthValues, claimant: str) -> None:
        """Checks rows of values as read, which no walker has found and no search keeps."""
        if wrong := self.question.costs(values).hard.max():
            raise FalseClaim(f"{claimant} claimed a model, but {wrong} clauses are false")

    def conclude(self, result: Result, ending: Ending, with_assignment: bool = True) -> None:
        """Writes into the result how the search has ended, and its best assignment."""
        if isinstance(ending, Stopped):
            with self._lock:
                self._count_the_waiting()
            if isinstance(late := self.ending, Satisfied | Unsatisfiable):
                ending = late
        assert not isinstance(ending, Failed)
        result.reason, best = ending.reason, self.exchange.best
        if isinstance(ending, Unsatisfiable):
            result.status, result.winner = "UNSAT", ending.winner
            return
        if self.question.optimises:
            result.lower_bound = self.question.shown(self.exchange.bound).soft
        if isinstance(ending, Satisfied):
            model, finder, _, cost = ending
            result.status = "OPTIMUM" if self.question.optimises else "SAT"
        elif best:
            (model, cost), finder = self._recounted(best), best.finder
        else:
            return
        enter_best(result, self.question, model.tolist() if with_assignment else None, cost, finder)

    def _recounted(self, best: Candidate) -> tuple[NDArray[np.int32], Cost]:
        model = self.question.assignment(best.form, best.values)
        if (cost := self.question.cost(model)) != best.cost:  # progress has shown that count
            model = as_model(best.form.extend(best.values))
            cost = self.question.cost(model)
        return model, cost


def enter_best(
    result: Result,
    question: Question,
    model: list[int] | None,
    counted: Cost,
    finder: Winner | None,
) -> None:
    cost = question.shown(counted)
    result.best, result.best_unsat = model, cost.hard
    if question.optimises and not cost.hard:
        result.status, result.cost = "OPTIMUM" if result.is_decided else "FEASIBLE", cost.soft
        result.cost_floor = question.shown(Cost(0)).soft
    if result.status != "UNKNOWN":
        result.model, result.winner = result.best, finder


def _false_claim(claimant: Winner | None, cost: Cost, claimed: Cost) -> FalseClaim:
    fault = f"{cost.hard} clauses are false"
    if cost.hard == claimed.hard:
        fault = f"it costs {cost.soft}, not {claimed.soft}"
    name = claimant.walker if claimant else "simplification"
    return FalseClaim(f"{name} claimed a model, but {fault}")


def confirm(question: Question, result: Result) -> None:
    """Count again what another process has sent."""
    if result.best is not None:
        cost = question.cost(np.array(result.best, np.int32))
        shown = question.shown(cost)
        is_right = cost_in(result) == (ShownCost(shown.hard) if shown.hard else shown)
        if not is_right or (result.status == "SAT" and cost != question.least_cost):
            raise FalseClaim("a model was damaged on its way to rank 0")
