"""The one judge of a search's assignments. It counts on the formula as read, and tells the goal."""

import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import Logged
from flocksat.cpu.walking import UNCOUNTED
from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.search.ending import Satisfied, Unsatisfiable
from flocksat.portfolio.search.goal import Candidate, Goal, Walks
from flocksat.portfolio.search.member import Origin
from flocksat.portfolio.search.result import Winner
from flocksat.portfolio.search.walks import Position
from flocksat.portfolio.simplify.form import Decided, Emptied, Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec

# Beyond this many literals a count takes longer than a slice, so counts are spaced out to take
# one part in _SPACING of the time. Below it no clock is asked, and results are reproducible.
_QUICKLY_COUNTED = 100_000
_SPACING = 20
_VALUES_AT_ONCE = 1 << 22


class Referee:
    """Counts on different forms cannot be compared, so each form has its own record, and an
    assignment that breaks it is extended and counted again. Any thread may call."""

    def __init__(self, goal: Goal, rank: int = 0, traced: bool = False) -> None:
        self.goal = goal
        # Of the walker that ran last. It is kept only for a trace.
        self.latest_false: int | None = None
        self._question, self._rank, self._traced = goal.question, rank, traced
        self._lock = threading.Lock()
        self._records: dict[tuple[Form, Origin], int] = {}
        self._uncounted: dict[tuple[Form, Origin], tuple[TruthValues, Winner]] = {}
        self._next_count = 0.0

    @property
    def fewest_false(self) -> int | None:
        return self.goal.best.cost if self.goal.best else None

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
            self.latest_false = self.fewest_false
            return
        if not self.wants(form, origin, claimed) and not self._uncounted:
            return
        is_exact = self._question.is_exact(form) and origin.is_trusted
        with self._lock:
            if claimed < self._record(form, origin):
                self._records[form, origin] = claimed
                if is_exact:
                    self.goal.take_candidate(Candidate(claimed, form, walker.best_values()))
                else:
                    finder = self._as_winner(walker, origin)
                    self._uncounted[form, origin] = walker.best_values(), finder
            if self._uncounted and self._may_count():
                self._count_the_waiting()
            if self._traced:
                self.latest_false = self._current_false(walker, is_exact)

    def _as_winner(self, walker: Position, origin: Origin) -> Winner:
        return Winner(str(walker.spec), walker.seed, walker.flips, origin.kind, self._rank)

    def _current_false(self, walker: Position, is_exact: bool) -> int | None:
        if walker.num_false == UNCOUNTED:  # a restart is being set up
            return None
        if is_exact:
            return walker.num_false
        return self._count(walker.form, walker.values()) if self._may_count() else None

    def _may_count(self) -> bool:
        is_small = self._question.formula.num_literals <= _QUICKLY_COUNTED
        return is_small or time.monotonic() >= self._next_count

    def _count_the_waiting(self) -> None:
        while self._uncounted:
            (form, _), (values, finder) = self._uncounted.popitem()
            self._count(form, values, finder)

    def count(self, form: Form, values: TruthValues, finder: Winner | None) -> int:
        """An assignment of which nothing is claimed."""
        with self._lock:
            return self._count(form, values, finder)

    def hear(self, news: Any) -> None:
        """From another rank's goal."""
        if candidate := self.goal.heard(news):
            with self._lock:
                self.goal.take_candidate(candidate)

    def _count(self, form: Form, values: TruthValues, finder: Winner | None = None) -> int:
        began = time.monotonic()
        num_false = self._question.cost(as_model(form.extend(values)))
        self.goal.take_candidate(Candidate(num_false, form, values, finder))
        self._next_count = began + _SPACING * (time.monotonic() - began)
        return num_false

    def review_walks(self, spec: Spec, logged: Logged, seconds: float) -> None:
        """Count every one's best assignment again. FalseClaim if a walker's own count is wrong."""
        form = self._question.form(spec)
        step = max(_VALUES_AT_ONCE // form.num_original, 1)
        parts = []
        for first in range(0, len(logged.seeds), step):
            seeds, flips, claimed, packed = logged.part(slice(first, first + step))
            bits = np.unpackbits(packed, axis=1, count=form.clauses.num_vars, bitorder="little")
            values = self._question.assignments(form, bits.view(np.bool_), seeds)
            costs = self._question.costs(values)
            is_exact = self._question.is_exact(form)
            wrong = (costs != claimed) & (is_exact | (claimed == 0))
            if wrong.any():
                place = wrong.argmax()
                counts = f"{claimed[place]} false clauses for seed {seeds[place]}"
                raise FalseClaim(f"{spec} claimed {counts}, but there are {costs[place]}")
            parts.append(Walks(seeds, flips, costs, values))
        for walks in parts:
            self.goal.take_walks(walks, seconds / len(parts))

    def accept_model(self, form: Form, values: TruthValues, winner: Winner | None) -> None:
        """It is claimed to violate nothing in the form."""
        if (floor := self._question.floor(form)) is None:
            if not self._question.is_feasible(self.count(form, values, winner)):
                raise FalseClaim(f"{winner and winner.walker} claimed a model falsely")
        else:
            reason = None if winner else "simplification satisfies every clause"
            self.accept_optimum(form, values, floor, winner, reason)

    def accept_optimum(
        self, form: Form, values: TruthValues, least: int, winner: Winner | None, reason: str | None
    ) -> None:
        """`least` is proved to be the lowest cost, and the assignment is claimed to have it."""
        model, claimant = self._question.assignment(form, values), winner.walker if winner else None
        if (cost := self._question.cost(model)) != least:
            fault = f"it costs {cost}, not {least}" if least else f"{cost} clauses are false"
            raise FalseClaim(f"{claimant or 'simplification'} claimed a model, but {fault}")
        with self._lock:
            if (best := self.goal.best) and best.cost < least:
                raise FalseClaim(
                    f"{claimant} claimed an optimum of {least}, but {best.cost} is less"
                )
            self.goal.take_candidate(Candidate(least, form, values, winner))
            self.goal.take_answer(Satisfied(model, winner, reason, least))

    def accept_refutation(self, reason: str, winner: Winner | None = None) -> None:
        with self._lock:
            self.goal.take_answer(Unsatisfiable(reason, winner))

    def accept_simplification(self, decided: Decided) -> None:
        if isinstance(decided, Emptied):
            self.accept_model(decided.form, np.zeros(0, np.bool_), None)
        else:
            self.accept_refutation(str(decided))

    def best_assignment(self) -> tuple[NDArray[np.int32], int, Winner | None] | None:
        """The best of all candidates, as literals; a fresh count of its cost; and its finder."""
        with self._lock:
            self._count_the_waiting()
            best = self.goal.best
        if best is None:
            return None
        model = self._question.assignment(best.form, best.values)
        if (cost := self._question.cost(model)) != best.cost:  # progress has shown that count
            model = as_model(best.form.extend(best.values))
            cost = self._question.cost(model)
        return model, cost, best.finder
