"""The walker `survey` as the race sees it."""

import functools

import numpy as np

from flocksat.cpu.assignment import pack
from flocksat.cpu.feed import Logged, Seeds
from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.survey.sweep import Sweep
from flocksat.cpu.survey.sweeper import Sweeper
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.groups.group import Host, SeedWalks, Walk, WalkerGroup
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.survey import tries
from flocksat.portfolio.walkers.spec import Spec


class SurveyWalk:
    def __init__(
        self, spec: Spec, form: Form, seed: int, its_tries: tries.Tries, sweeper: Sweeper
    ) -> None:
        self.spec, self.form, self.seed = spec, form, seed
        self._card, self._work, self._sweeper = its_tries.card, its_tries.work(), sweeper
        self._read_the_card()

    def _read_the_card(self) -> None:
        self.flips = self.all_flips = self._card.flips
        self.best_false, self.num_false = self._card.best_false, self._card.num_false

    @property
    def wants_help(self) -> bool:
        return self._sweeper.wants_help

    def best_values(self) -> TruthValues:
        return self._card.best_values

    def values(self) -> TruthValues:
        return self._card.values

    def run(self, fuel: int) -> int:
        while fuel > 0 and self._card.best_false > 0:
            if (burnt := next(self._work, None)) is None:
                break
            fuel -= burnt
        self._read_the_card()
        return fuel


class _WalkByWalk:
    most_seeds = 1

    def __init__(self, group: WalkerGroup, flip_limit: int) -> None:
        self._group, self._flip_limit = group, flip_limit
        self.walk: Walk | None = None

    @property
    def is_walking(self) -> bool:
        return self.walk is not None

    @property
    def flips_in_hand(self) -> int:
        return self.walk.flips if self.walk else 0

    def run(self, seeds: Seeds, fuel: int) -> tuple[int, Logged]:
        taken = int(self.walk is None)
        walk = self.walk = self.walk or self._group.new_walk(int(seeds[0]), 1, self._flip_limit)
        has_ended = walk.run(fuel) > 0 or walk.best_false == 0
        self.walk = None if has_ended else walk
        packed = pack(walk.best_values()).view(np.uint8)[None]
        counts = np.array([walk.flips]), np.array([walk.best_false])
        logged = Logged(np.array([walk.seed], np.uint64), *counts, packed)
        return taken, logged.part(slice(has_ended))

    def position(self) -> Walk | None:
        return self.walk


class SurveyGroup(WalkerGroup):
    """A sweep streams through memory, so nothing is gained by a long turn."""

    def __init__(self, question: Question, spec: Spec, host: Host, impatient: bool) -> None:
        self._form, self._new_sweeper = question.form(spec), host.sweeper_maker()
        self._tell = functools.partial(host.say, "detail")
        self._params = question.params(spec)
        self._spec = spec.in_full(self._form.clauses, self._params)
        self.kernels = self.cpu_kernels(question, spec)
        self.state_bytes = tries.bytes_needed(self._form.clauses)

    def new_walk(self, seed: int, lanes: int, flip_limit: int) -> SurveyWalk:
        sweeper = self._new_sweeper()
        its_tries = tries.Tries(
            self._form.clauses, self._params, seed, flip_limit, sweeper, self._tell
        )
        return SurveyWalk(self._spec, self._form, seed, its_tries, sweeper)

    def seed_walks(self, flip_limit: int, only_models: bool) -> SeedWalks:
        return _WalkByWalk(self, flip_limit)

    @classmethod
    def cpu_kernels(cls, question: Question, spec: Spec) -> list[type[Kernel]]:
        return tries.kernels(question.form(spec).clauses, question.params(spec))

    @classmethod
    def gpu_kernels(
        cls, question: Question, spec: Spec, is_fed: bool, shared_bytes: int, for_any_size: bool
    ) -> list[type[Kernel]]:
        return [Sweep]
