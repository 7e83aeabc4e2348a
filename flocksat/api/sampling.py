"""What `flocksat sample` and `flocksat.sample` have in common."""

import contextlib
import functools
import math
import numbers
import os
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from flocksat.api.auditing import (
    SuiteLike,
    assignments_in,
    listed,
    notes_for,
    require_strength,
    variables_for,
)
from flocksat.api.options import make_settings
from flocksat.cpu.native.background import awaited
from flocksat.cpu.native.compile_server import CompileError, explained
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import CompilerTrouble, SettingsError
from flocksat.portfolio.formats.source import display_name
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.jobs.dispatcher import Dispatcher
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.slots import Slot, series_slots
from flocksat.portfolio.questions.question import QuestionCache
from flocksat.portfolio.samples.notes import Notes
from flocksat.portfolio.samples.question import SampleQuestion, follows_weights, unfairness
from flocksat.portfolio.samples.sampler import NO_MORE, Models, Sampler, specs_for
from flocksat.portfolio.samples.suite import Coverage, Suite
from flocksat.portfolio.samples.walks import SlotWalks
from flocksat.portfolio.search.member import Say
from flocksat.portfolio.search.result import INTERRUPTED, TIME_LIMIT
from flocksat.portfolio.search.search import is_path, load
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.simplify.form import Decided, Refuted, TruthValues

_USUAL_CANDIDATES = 200
_WITH_MODELS = functools.partial(Series, only_models=True, with_assignments=True)


class _Ended(Exception):
    pass


class Sampling:
    """The options, checked. Once `models` has ended, `shortfall` says why it has given fewer than
    were asked for, and `coverage` has a suite's figures."""

    def __init__(
        self,
        models: int | None,
        sampling_set: str | Iterable[int | str] | None,
        cover: bool,
        candidates: int | None,
        complete: bool | None,
        strength: int | None = None,
        keep: SuiteLike | None = None,
        **options: Any,
    ) -> None:
        for name, number in ("models", models), ("candidates", candidates):
            if number is not None and not (isinstance(number, numbers.Integral) and number > 0):
                raise SettingsError(f"{name} must be a whole number from 1 up, not {number!r}")
        for name, given in ("candidates", candidates), ("strength", strength), ("keep", keep):
            if given is not None and not cover:
                raise SettingsError(f"{name} is an option of the coverage mode, so it needs cover")
        self._strength, self._keep = 2 if strength is None else strength, keep
        require_strength(self._strength)
        self.settings = make_settings(
            SampleQuestion,
            use=_WITH_MODELS,
            questions=QuestionCache(),
            hashed=True,
            complete=complete,
            **options,
        )
        for refusal in filter(None, (unfairness(each.spec) for each in self.settings.entries)):
            raise refusal
        self.wanted, self.count, self.shortfall = models, 0, ""
        self.notes = Notes(None)
        self.invalid: list[int] = []
        self.suite: Suite | None = None
        self.coverage: Coverage | None = None
        self.sampler: Sampler | None = None
        self.wants_names, self.names = False, list[str]()
        self.num_vars, self.shown = 0, np.zeros(0, np.intp)
        self._choice = sampling_set
        self._covers, self._candidates = cover, candidates
        self._began, self._part_of_the_time = 0.0, 1.0
        self._must_stop: Callable[[], bool] = bool

    @property
    def is_refuted(self) -> bool:
        return not self.count and self.shortfall == NO_MORE

    def slots(self, world: World, interrupted: Callable[[], bool]) -> list[Slot]:
        return series_slots(world, self.settings, interrupted)

    def models(
        self, source: Any, world: World, began: float, must_stop: Callable[[], bool], say: Say
    ) -> Models:
        """On rank 0: rows of values. `must_stop` is asked often."""
        dispatcher = Dispatcher(world, self.slots(world, must_stop), lambda t: say("warning", t))
        self._began = began
        self._must_stop = lambda: must_stop() or dispatcher.a_rank_is_signalled
        try:
            sampler = self.sampler = self._new_sampler(source, world, dispatcher, say)
            chosen = (
                self._covering(sampler, world, say) if self._covers else sampler.models(self.wanted)
            )
            with contextlib.closing(chosen):
                for values in chosen:
                    self.count += len(values)
                    yield values
            self.shortfall = self.shortfall if self._covers and self.count else sampler.ending
        except _Ended as ended:
            self.shortfall = str(ended)
        except Refuted:
            self.shortfall = NO_MORE
        except CompileError as error:
            raise CompilerTrouble(explained(error)) from error
        finally:
            # A generator that is left open ends with Python, whose other threads are gone by then.
            if not sys.is_finalizing():
                dispatcher.finish()

    def _tick(self) -> None:
        limit = math.inf if self.settings.time is None else self.settings.time
        if self._must_stop():
            raise _Ended(INTERRUPTED)
        if time.monotonic() >= self._began + limit * self._part_of_the_time:
            raise _Ended(TIME_LIMIT)

    def _new_sampler(self, source: Any, world: World, dispatcher: Dispatcher, say: Say) -> Sampler:
        formula = self._read(source)
        for warning in formula.warnings:
            say("warning", warning)
        size = formula.num_vars
        about = variables_for(self.notes, size, self._choice)
        remark = "" if about is None else f", a sampling set of {len(about)}"
        say("info", f"{size} variables, {formula.num_rows} clauses{remark}")
        self.shown = np.arange(size) if about is None else np.array(about, np.intp) - 1
        self.num_vars = size
        if self.wants_names or self._keep is not None:
            self.names = awaited(lambda: self.notes.names(size), self._tick)
        if self._covers:
            self.suite = Suite(formula, self.shown, self._strength, self.settings.seed, self._tick)
        question = awaited(lambda: self._simplified(formula, about), self._tick)
        if question.odds is not None:
            say("info", "the literals' weights bias the samples, and do not make them proportional")
            if not all(follows_weights(entry.spec) for entry in self.settings.entries):
                say("warning", "a walker follows the weights only with start=propagated")
        name = formula.name or "<clauses>"
        # Other ranks read a file by themselves, and are sent anything else.
        is_sent = world.size > 1 and (not os.path.isfile(name) or name.startswith("/dev/"))
        instance = Instance(name, b"".join(formula_text(formula, "sent")) if is_sent else None)
        if questions := self.settings.questions:
            questions.get((display_name(instance.source), None), lambda: question)
        walks = SlotWalks(dispatcher, instance, question, self._tick)
        return Sampler(
            question,
            walks,
            self.settings.seed,
            self._tick,
            specs=specs_for(question, self.settings),
            max_flips=self.settings.max_flips,
            complete=None if self.settings.cdcl_joins else bool(self.settings.complete),
            gives_up=self.settings.time is None or self._covers,
        )

    def _read(self, source: Any) -> Formula:
        self.notes = notes_for(source)
        if is_path(source):  # a pipe, or a compiler, may take longer than there is
            return awaited(lambda: load(source, self.settings, watch=self.notes.feed), self._tick)
        return load(source, self.settings, self._tick)

    def _simplified(self, formula: Formula, about: list[int] | None) -> SampleQuestion:
        question = SampleQuestion(formula, None, about)
        question.odds = self.notes.odds(formula.num_vars)
        for spec in specs_for(question, self.settings):
            with contextlib.suppress(Decided):  # which the sampler will meet again
                question.form(spec)
        return question

    def _covering(self, sampler: Sampler, world: World, say: Say) -> Models:
        """Whenever it is ended, it gives the best suite so far."""
        suite = self.suite
        assert suite
        try:
            if self._keep is not None:
                self._keep_old_rows(suite, say)
            if len(candidates := self._candidates_from(sampler, suite)):
                suite.complete(candidates)
                suite.shrink(self.settings.threads or world.cores(), self.settings.time is not None)
        except _Ended as ended:
            self.shortfall = str(ended)
            if not len(suite.rows):
                raise
        if len(suite.rows):
            self.coverage = suite.finish(self.wanted, self._must_stop)
            sampler.referee.require_models(suite.rows, "the search for a suite")
            yield suite.rows

    def _keep_old_rows(self, suite: Suite, say: Say) -> None:
        keep: Any = self._keep
        warn = functools.partial(say, "warning")
        read = functools.partial(assignments_in, keep, self.names, warn)
        old = awaited(read, self._tick) if is_path(keep) else read()
        self.invalid = [old.lines[place] for place in suite.keep(old.signs)]
        say("info", f"{len(suite.rows)} of {len(old.signs)} old rows are kept")
        if self.invalid:
            where = (
                f"{display_name(keep)}: the rows on these lines" if is_path(keep) else "these rows"
            )
            warn(f"{where} are no longer valid, and are left out: {listed(self.invalid, None)}")

    def _candidates_from(self, sampler: Sampler, suite: Suite) -> TruthValues:
        """Once there is one, they get at most a quarter of the time."""
        parts = [suite.rows]
        try:
            for values in sampler.models(self._candidates or _USUAL_CANDIDATES):
                parts.append(values)
                suite.begin_with(values[0])
                self._part_of_the_time = 0.25
        except _Ended:
            if len(parts) == 1 or self._must_stop():
                raise
        finally:
            self._part_of_the_time = 1.0
        return np.concatenate(parts)
