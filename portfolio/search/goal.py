"""What a search is for. The race, the backends, the ranks and the batch ask it, whatever it is."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import Seeds
from flocksat.portfolio.errors import FalseClaim
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.ending import Answer, Stopped
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.search.result import Result, Winner
from flocksat.portfolio.search.seed_pool import SeedPool
from flocksat.portfolio.search.trace import Point
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.walkers.mix import Mix, choose_mix
from flocksat.portfolio.walkers.parameter import Algorithm
from flocksat.portfolio.walkers.spec import Spec


class Candidate(NamedTuple):
    """An assignment to a form's variables, and its cost on the formula as read."""

    cost: int
    form: Form
    values: TruthValues
    finder: Winner | None = None


class Walks(NamedTuple):
    """Walks that have ended. `values` has a row for each one's best assignment to the variables
    as read, and `costs` has what the referee has counted for it."""

    seeds: Seeds
    flips: NDArray[np.int64]
    costs: NDArray[np.int64]
    values: TruthValues


class Link(Protocol):
    """From a search to whoever started it, on any rank. Messages arrive in order."""

    def tell(self, message: Any) -> None: ...

    def ask(self, message: Any) -> Any:
        """Waits for the reply. Gives None once the link is closed."""

    def close(self) -> None: ...


class Goal(abc.ABC):
    """The class is the question. An instance is one search's, and is given all that the referee
    has verified, from any thread. As it stands here it keeps the best, and ends at an answer.

    name           what traces call it
    table          its walkers
    problem_class  which simplifications keep its meaning, and what an assignment costs
    seeds          if it has a pool, each walker takes one seed after another from that. If not,
                   they race, each with one seed
    target         a cost that is good enough, for a goal that heeds one
    """

    name: ClassVar[str]
    table: ClassVar[Mapping[str, Algorithm]]
    problem_class: ClassVar[type[Question]]
    # Whether a CDCL solver answers the same question.
    can_be_completed: ClassVar[bool] = False
    # Whether a seed of its pool may stand for any walk, as long as it is always the same one.
    wants_only_models: ClassVar[bool] = False

    def __init__(self, question: Question, link: Link | None) -> None:
        self.question, self.link = question, link
        self.answer: Answer | Stopped | None = None
        self.target: int | None = None
        self.best: Candidate | None = None
        self.seeds: SeedPool | None = None

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The user's options, with this goal's defaults and without those that it cannot have."""
        return options if cls.can_be_completed else options | {"complete": False}

    @classmethod
    def recorded(cls, target: int | None) -> dict[str, Any]:
        """What it adds to a record's settings."""
        return {}

    def default_mix(self, on_gpu: bool) -> Mix:
        return self.question.plain.clauses.derived(choose_mix, on_gpu)

    def timed_mix(self, on_gpu: bool) -> Mix:
        """For a race in which the user counts neither walkers nor flips."""
        return self.default_mix(on_gpu)

    def lucky_guess(self, seed: int) -> TruthValues | None:
        """Asked before the default mix starts: a model of the plain form."""
        return None

    def complete_backend(self, referee: Any, rank: int) -> Member | None:
        """For `--complete`, if that is not SAT's."""
        return None

    def has_use_for(self, spec: Spec) -> bool:
        """Once it has none, that spec's walkers end."""
        return True

    def favours(self, seed: int) -> bool:
        """Whether the walker with that seed is to have more time for as long as it improves."""
        return False

    def advice(self, form: Form) -> Mapping[str, Any] | None:
        """New values for fields of the kernels on that form: the same object, until they change."""
        return None

    def news(self) -> Any:
        """What the other ranks should hear since it was last asked, or None."""
        return None

    def heard(self, news: Any) -> Candidate | None:
        """Another rank's news, checked."""
        return None

    def take_candidate(self, candidate: Candidate) -> None:
        if self.best is None or candidate.cost < self.best.cost:
            self.best = candidate

    def take_answer(self, answer: Answer) -> None:
        """A model, or a refutation. Setting `answer` ends the search."""
        self.answer = self.answer or answer

    def take_walks(self, walks: Walks, seconds: float) -> None:
        """For a goal that has `seeds`. A core has spent `seconds` since the last ones."""
        raise NotImplementedError

    def close(self) -> None:
        """The search has ended. This must not wait for another thread."""
        if self.link:
            self.link.close()

    def finished(self, result: Result, finder: Winner | None) -> Result:
        """This search's result, in the goal's own terms. `finder` is that of its assignment."""
        return result

    @classmethod
    def traced(cls, points: Sequence[Point]) -> list[Point]:
        return list(points)

    @classmethod
    def cost_in(cls, result: Result) -> float:
        return np.inf if result.best_unsat is None else result.best_unsat

    @classmethod
    def choose(cls, results: Sequence[Result]) -> int:
        """Among those of several searches, in order of arrival, the one that stands for all."""
        costs = list(map(cls.cost_in, results))
        decided = (place for place, each in enumerate(results) if each.is_decided)
        return next(decided, costs.index(min(costs)))

    @classmethod
    def confirm(cls, formula: Formula, result: Result) -> None:
        """Count again what another process has sent."""
        if result.best is not None:
            cost = cls.problem_class.cost_on(formula, np.array(result.best, np.int32))
            if cost != result.best_unsat or (cost and result.status == "SAT"):
                raise FalseClaim("a model was damaged on its way to rank 0")

    @classmethod
    def conclusion(cls, formula: Formula, result: Result) -> Any:
        """What the user is given."""
        return result
