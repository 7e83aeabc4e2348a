"""The feasible assignment of least cost, as a goal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.assignment import pack
from flocksat.cpu.native.words import signed
from flocksat.cpu.weighted import weighted
from flocksat.portfolio.errors import FalseClaim, SettingsError
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.maxsat_forms import WeightedForm
from flocksat.portfolio.questions.maxsat_mix import maxsat_mix
from flocksat.portfolio.questions.optimise import INFEASIBLE, MaxSatQuestion
from flocksat.portfolio.search.ending import Answer, Satisfied, Stopped
from flocksat.portfolio.search.goal import Candidate, Goal, Link
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.search.result import Result, Winner
from flocksat.portfolio.search.trace import Point
from flocksat.portfolio.simplify.form import Form
from flocksat.portfolio.walkers.mix import Mix
from flocksat.portfolio.walkers.spec import Spec
from flocksat.portfolio.walkers.table import MAXSAT_ALGORITHMS

TARGET_REACHED = "the target is reached"
_NO_MORE_TO_SAVE = "no soft clause is false but those that the hard clauses force"


class Incumbent(NamedTuple):
    """A search's best feasible assignment, as other ranks hear of it."""

    cost: int
    bits: NDArray[np.uint8]
    finder: Winner | None


class MaxSatGoal(Goal):
    """A cost counts each false hard clause as INFEASIBLE, until `finished` takes the two apart."""

    name, table, problem_class = "maxsat", MAXSAT_ALGORITHMS, MaxSatQuestion
    can_be_completed = True
    question: MaxSatQuestion

    def __init__(self, question: MaxSatQuestion, link: Link | None) -> None:
        super().__init__(question, link)
        self._first_feasible: Candidate | None = None
        self._advice: dict[Form, tuple[Candidate, Mapping[str, Any]]] = {}
        self._offers: dict[Form, NDArray[np.uint32]] = {}
        self._told: Candidate | None = None

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        if options.get("initial") is not None:
            raise SettingsError("maxsat takes no initial assignment")
        return options

    @classmethod
    def recorded(cls, target: int | None) -> dict[str, Any]:
        return {"goal": cls.name, "target": target}

    def default_mix(self, on_gpu: bool) -> Mix:
        return maxsat_mix(self.question, on_gpu)

    def complete_backend(self, referee: Any, rank: int) -> Member:
        from flocksat.portfolio.questions.rc2 import Rc2Backend

        return Rc2Backend(referee, rank)

    def take_candidate(self, candidate: Candidate) -> None:
        super().take_candidate(candidate)
        if candidate.cost < INFEASIBLE:
            self._first_feasible = self._first_feasible or candidate
        if candidate.cost == self.question.plain.floor:
            model = self.question.assignment(candidate.form, candidate.values)
            self.take_answer(Satisfied(model, candidate.finder, None, candidate.cost))
        elif self.target is not None and candidate.cost <= self.target:
            self.answer = self.answer or Stopped(TARGET_REACHED)

    def take_answer(self, answer: Answer) -> None:
        """A proof says more than that the target is reached."""
        if self.answer is None or isinstance(self.answer, Stopped):
            self.answer = answer

    def has_use_for(self, spec: Spec) -> bool:
        return not (self._first_feasible and self.question.seeks_feasibility(spec))

    def favours(self, seed: int) -> bool:
        return bool(self.best and self.best.finder and self.best.finder.seed == seed)

    def advice(self, form: Form) -> Mapping[str, Any] | None:
        """A walker that runs alone hears only what it knows, so its walk can be replayed."""
        best, first = self.best, self._first_feasible
        if not (best and first and isinstance(form, WeightedForm)):
            return None
        if form not in self._offers:
            self._offers[form] = pack(form.restrict(first.form.extend(first.values)))
        if form not in self._advice or self._advice[form][0] is not best:
            bound = signed(min(best.cost - form.floor, weighted(form.clauses).total_cost))
            fields = {"bound": bound, "has_offer": True, "offer": self._offers[form]}
            self._advice[form] = best, fields
        return self._advice[form][1]

    def news(self) -> Incumbent | None:
        best, told, self._told = self.best, self._told, self.best
        if best is None or best is told or best.cost >= INFEASIBLE:
            return None
        return Incumbent(best.cost, np.packbits(best.form.extend(best.values)), best.finder)

    def heard(self, news: Incumbent) -> Candidate | None:
        if self.best and self.best.cost <= news.cost:
            return None
        num_vars = self.question.formula.num_vars
        values = np.unpackbits(news.bits, count=num_vars).view(np.bool_)
        if self.question.cost(as_model(values)) != news.cost:
            raise FalseClaim("an assignment was damaged on its way between ranks")
        plain = self.question.plain
        as_read = Form(plain.clauses, num_vars, np.arange(num_vars, dtype=np.int32))
        return Candidate(news.cost, as_read, values, news.finder)

    def finished(self, result: Result, finder: Winner | None) -> Result:
        if result.best_unsat is None:
            return result
        is_optimum = result.status == "SAT"
        result.best_unsat, cost = divmod(result.best_unsat, INFEASIBLE)
        if not result.best_unsat:
            result.status = "OPTIMUM" if is_optimum else "FEASIBLE"
            result.cost, result.model, result.winner = cost, result.best, finder
        if is_optimum and not (finder and finder.backend == "cdcl" and result.reason):
            result.reason = _NO_MORE_TO_SAVE
        return result

    @classmethod
    def traced(cls, points: Sequence[Point]) -> list[Point]:
        """From the first feasible assignment on, and with costs of soft clauses alone."""
        return [(*when, now % INFEASIBLE, best) for *when, now, best in points if best < INFEASIBLE]  # type: ignore[misc]

    @classmethod
    def cost_in(cls, result: Result) -> float:
        if result.cost is not None:
            return result.cost
        return np.inf if result.best_unsat is None else INFEASIBLE * result.best_unsat

    @classmethod
    def confirm(cls, formula: Formula, result: Result) -> None:
        if result.best is not None:
            counted = cls.problem_class.cost_on(formula, np.array(result.best, np.int32))
            false_hard, cost = divmod(counted, INFEASIBLE)
            if (false_hard, None if false_hard else cost) != (result.best_unsat, result.cost):
                raise FalseClaim("a model was damaged on its way to rank 0")
