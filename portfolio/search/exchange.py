"""What the members of a race know together: the best checked assignment and the best proved bound.

Members offer what they find to the referee, which alone writes here. They read between slices.
Other ranks, and the slots that join a batch's run, are members too: they hear the `News`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.result import Answer, Winner
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec


class Candidate(NamedTuple):
    """An assignment to a form's variables, and its cost on the formula as read."""

    cost: Cost
    form: Form
    values: TruthValues
    finder: Winner | None = None


class News(NamedTuple):
    """A feasible assignment to the variables as read, on its way to another search."""

    cost: Cost
    bits: NDArray[np.uint8]
    finder: Winner | None


class Exchange:
    """No assignment costs less than `bound`, and `proof` says why. There is an `answer` once the
    best cost meets the bound, or the hard rows are refuted."""

    def __init__(self, question: Question) -> None:
        self.best: Candidate | None = None
        self.bound, self.proof = question.least_cost, question.why_least
        self.answer: Answer | None = None
        self._question = question
        self._advice: dict[Form, tuple[Cost, Mapping[str, Any] | None]] = {}
        self._told: Candidate | None = None

    @property
    def best_cost(self) -> Cost | None:
        return self.best.cost if self.best else None

    @property
    def _feasible(self) -> Candidate | None:
        """The best, if it is worth telling others of."""
        best = self.best
        return best if best and self._question.optimises and not best.cost.hard else None

    def offer(self, candidate: Candidate) -> None:
        if self.best is None or candidate.cost < self.best.cost:
            _require_in_order(self.bound, candidate.cost)
            self.best = candidate

    def raise_bound(self, bound: Cost, proof: str | None) -> None:
        if bound > self.bound:
            _require_in_order(bound, self.best_cost or bound)
            self.bound, self.proof = bound, proof

    def has_use_for(self, spec: Spec) -> bool:
        """Once it has none, that spec's walkers end."""
        return self._feasible is None or not self._question.seeks_feasibility(spec)

    def favours(self, seed: int) -> bool:
        """Whether the walker with that seed is to have more time for as long as it improves."""
        finder = self.best.finder if self.best and self._question.optimises else None
        return bool(finder and finder.seed == seed)

    def advice(self, form: Form) -> Mapping[str, Any] | None:
        """New values for fields of the kernels on that form: the same object, until they change.
        A walker that runs alone hears only what it knows, so its walk can be replayed."""
        if (best := self._feasible) is None:
            return None
        if form not in self._advice or self._advice[form][0] != best.cost:
            values = best.form.extend(best.values)
            self._advice[form] = best.cost, self._question.advice(form, best.cost, values)
        return self._advice[form][1]

    def news(self) -> News | None:
        """The best assignment, if it is feasible and has changed since the last call."""
        if (best := self._feasible) is None or best is self._told:
            return None
        self._told = best
        return News(best.cost, np.packbits(best.form.extend(best.values)), best.finder)


def _require_in_order(bound: Cost, cost: Cost) -> None:
    if cost < bound:
        raise FalseClaim(f"an optimum of {bound.soft} was claimed, but {cost.soft} is less")
