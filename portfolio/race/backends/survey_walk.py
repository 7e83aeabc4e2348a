"""The walker `survey` as the race sees it."""

import functools
from collections.abc import Callable

from cpu.survey.sweeper import Sweeper
from portfolio.race.backend import Say
from portfolio.race.problem import Problem
from portfolio.race.walks import WalkMaker
from portfolio.simplify.form import Form, TruthValues
from portfolio.survey import tries
from portfolio.walkers.spec import Spec


class SurveyWalk:
    def __init__(
        self, spec: Spec, form: Form, seed: int, its_tries: tries.Tries, sweeper: Sweeper
    ) -> None:
        self.spec, self.form, self.seed = spec, form, seed
        self._card, self._work, self._sweeper = its_tries.card, its_tries.work(), sweeper

    @property
    def flips(self) -> int:
        return self._card.flips

    @property
    def best_false(self) -> int:
        return self._card.best_false

    @property
    def num_false(self) -> int:
        return self._card.num_false

    @property
    def wants_help(self) -> bool:
        return self._sweeper.wants_help

    def best_values(self) -> TruthValues:
        return self._card.best_values

    def values(self) -> TruthValues:
        return self._card.values

    def run(self, fuel: int) -> int:
        while fuel > 0 and self.best_false > 0:
            if (burnt := next(self._work, None)) is None:
                break
            fuel -= burnt
        return fuel


class SurveyWalkMaker(WalkMaker):
    # A sweep streams through memory, so nothing is gained by a long turn.
    turn_fuel = 0
    can_begin = is_interpreting = False

    def __init__(
        self, problem: Problem, spec: Spec, new_sweeper: Callable[[], Sweeper], say: Say
    ) -> None:
        self._form, self._new_sweeper = problem.form(spec), new_sweeper
        self._tell = functools.partial(say, "detail")
        self._params = problem.params(spec)
        self._spec = spec.in_full(self._form.clauses, self._params)
        self.kernels = tries.kernels(self._form.clauses, self._params)
        self.state_bytes = tries.bytes_needed(self._form.clauses)

    def new_walk(self, seed: int, flip_limit: int) -> SurveyWalk:
        sweeper = self._new_sweeper()
        its_tries = tries.Tries(
            self._form.clauses, self._params, seed, flip_limit, sweeper, self._tell
        )
        return SurveyWalk(self._spec, self._form, seed, its_tries, sweeper)
