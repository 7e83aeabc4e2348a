"""Distinct models, one for each seed in turn. Every choice here goes by counts and never by a
clock, so a seed gives the same models on any threads, GPUs and ranks."""

import collections
import contextlib
import functools
import hashlib
import itertools
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np

from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.packed import XOR
from flocksat.portfolio.jobs.seeds import rows_as_bytes
from flocksat.portfolio.samples.question import PROPAGATING, SampleQuestion, dimension, random_rows
from flocksat.portfolio.samples.walks import Drawn, Draws, SlotWalks
from flocksat.portfolio.search.cdcl.local import LocalCdcl, with_formula
from flocksat.portfolio.search.members.cdcl import filled_in
from flocksat.portfolio.search.members.cdcl_turns import is_beyond_cdcl, looks_random
from flocksat.portfolio.search.members.context import entries_for
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.simplify.form import Emptied, Form, TruthValues
from flocksat.portfolio.walkers.lineup import walker_seed
from flocksat.portfolio.walkers.spec import Spec, parse_spec

NO_MORE = "there are no more"
_FIRST_FLIPS, _FLIPS_A_CONFLICT = 50_000, 500
# A walker that has shown that it can do it gets this much longer, so that hardly a walk is cut.
_LEEWAY, _MOST_FAILURES = 64, 3
# After so many known models in a row, the CDCL solver takes over; or without one, it gives up.
_REPEATS_FOR_CDCL, _REPEATS_TO_GIVE_UP = 200, 1_000_000
# By default it joins once walkers have failed for about a second, with less on a random formula.
_FLIPS_BEFORE_CDCL, _SLOWNESS_ON_RANDOM, _CONFLICTS_A_REPEAT = 3_000_000, 4, 1
_MOST_BLOCKED_LITERALS = 10_000_000
_FIRST_SEEDS, _MOST_VALUES_IN_HAND, _DIGEST_BYTES = 16, 1 << 31, 16
Models = Generator[TruthValues, None, None]


def specs_for(question: SampleQuestion, settings: Settings) -> list[Spec]:
    """The user's, or the defaults."""
    entries = settings.entries
    if question.plain.clauses.num_clauses:
        entries = entries_for(question, settings)
    return [entry.spec for entry in entries] or [parse_spec(PROPAGATING)]


class Sampler:
    """Where there are several sources of models, each gets a budget in turn, and the budget grows
    until one succeeds. That one goes on for as long as it serves.

    `draws` counts the seeds so far, and `ending` says why `models` has ended short. Where
    `complete` is None, the CDCL solver has only small budgets, and only after the walkers' own.
    """

    def __init__(
        self,
        question: SampleQuestion,
        walks: SlotWalks,
        seed: int,
        tick: Callable[[], Any],
        *,
        specs: Sequence[Spec],
        max_flips: int | None,
        complete: bool | None,
        gives_up: bool,
    ) -> None:
        self.draws, self.ending, self.source = 0, "", ""
        self._question, self._walks, self._tick = question, walks, tick
        complete = False if complete is None and is_beyond_cdcl(question) else complete
        self._specs, self._max_flips, self._complete = specs, max_flips, complete
        self._gives_up = gives_up
        self._most_repeats = (
            gives_up and _REPEATS_TO_GIVE_UP if complete is False else _REPEATS_FOR_CDCL
        )
        self._first_seed, self._num_vars = walker_seed(seed, 1), question.formula.num_vars
        about = question.about
        self._shown = np.arange(self._num_vars) if about is None else np.array(about, np.intp) - 1
        self._seen: set[bytes] = set()
        self._unblocked: collections.deque[bytes] = collections.deque()
        self._repeats = self._failures = 0
        self._wanted = self._most = 0.0
        self.referee, self._is_exhausted = Referee(question), False

    @property
    def count(self) -> int:
        return len(self._seen)

    def models(self, wanted: int | None) -> Models:
        """In rows, as they come. Raises `Refuted` if simplification shows that there is none."""
        self._wanted, self._most = wanted or np.inf, self._most_possible()
        yield from self._until_dry()
        while self._complete and not self._is_over:
            yield from self._from_cdcl(1 << 30)
        while self._complete is None and not self._is_over:
            yield from self._from_cdcl(_CONFLICTS_A_REPEAT * self._most_repeats)
            if self._is_over or (self._gives_up and self._repeats >= _REPEATS_TO_GIVE_UP):
                break
            self._most_repeats *= 4
            yield from self._until_dry()
        if self.count < self._wanted and not self.ending:
            is_all = self.count == self._most or self._is_exhausted
            self.ending = NO_MORE if is_all else f"the last {self._repeats} models were all known"

    def _until_dry(self) -> Models:
        try:
            for spec in self._specs:
                self._question.kernel_class(spec)
        except Emptied as emptied:
            self.source = "chance alone, since simplification leaves no clause"
            form = emptied.form
            yield from self._while_it_serves(lambda seeds: self._by_chance(form, seeds))
        else:
            yield from self._from_sources(self._specs)

    def _most_possible(self) -> float:
        """By the variables that unit propagation leaves open."""
        form = self._question.plain
        if XOR in self._question.formula.others:  # a defined variable may be alike in both rows
            return 2.0 ** min(dimension(form, self._shown), 1000)
        both = [[False], [True]]
        low, high = form.extend(
            np.repeat(both, form.clauses.num_vars, axis=1), np.repeat(both, self._num_vars, axis=1)
        )
        return 2.0 ** min(int((low != high)[self._shown].sum()), 1000)

    @property
    def _is_over(self) -> bool:
        return (
            self.count >= min(self._wanted, self._most) or self._is_exhausted or bool(self.ending)
        )

    @property
    def _is_dry(self) -> bool:
        return self._is_over or 0 < self._most_repeats <= self._repeats

    def _from_sources(self, specs: Sequence[Spec]) -> Models:
        is_alone = len(specs) == 1 and self._complete is False
        flips = max(_FIRST_FLIPS, len(self._question.plain.clauses.literals))
        while not self._is_dry:
            for spec in specs:
                yield from self._from_walker(spec, None if is_alone else flips)
                if self._is_dry:
                    return
            if self._complete:
                yield from self._from_cdcl(flips // _FLIPS_A_CONFLICT)
            elif self._complete is None and flips >= _FLIPS_BEFORE_CDCL:
                slowness = _SLOWNESS_ON_RANDOM if looks_random(self._question) else 1
                yield from self._from_cdcl(flips // (_FLIPS_A_CONFLICT * slowness))
            elif self._max_flips is not None and (is_alone or flips >= self._max_flips):
                has_failed = not self.count and self.draws >= 100
                self.ending = "no walk has found a model within its flips" * has_failed
            flips = min(4 * flips, 1 << 40)

    def _from_walker(self, spec: Spec, flips: int | None) -> Models:
        def limit(factor: int) -> int | None:
            limits = flips and factor * flips, self._max_flips
            return min((each for each in limits if each is not None), default=None)

        def draw(seeds: range, factor: int = _LEEWAY) -> Draws:
            """The first seed of a row of lanes stands for the first of their walks to end."""
            lead = self._first_seed % spec.grouping.lanes
            moved = range(seeds.start - lead, seeds.stop - lead)
            return self._walks.draw(spec, limit(factor), moved)

        self.source, self._failures = str(spec), 0
        if flips is not None:
            first = self._first_seed + self.draws
            for drawn in draw(range(first, first + 1), 1):
                yield from self._take(drawn)
        if not self._failures:
            yield from self._while_it_serves(draw)

    def _while_it_serves(self, draw: Callable[[range], Draws]) -> Models:
        """It asks for as many seeds as are likely to be needed."""
        while not self._is_dry and self._failures < _MOST_FAILURES:
            needed = (self._wanted - self.count) * (self.draws + 1) / (self.count + 1)
            needed = max(needed if needed < np.inf else 4 * self.draws, self._repeats)
            size = min(max(needed, _FIRST_SEEDS * (self._wanted == np.inf)), self._most_in_hand)
            first = self._first_seed + self.draws
            with contextlib.closing(draw(range(first, first + max(int(size), 1)))) as parts:
                for drawn in parts:
                    yield from self._take(drawn)
                    if self._is_dry or self._failures >= _MOST_FAILURES:
                        return

    @property
    def _most_in_hand(self) -> int:
        return min(_MOST_VALUES_IN_HAND // (self._num_vars + 1), 1 << 20)

    def _by_chance(self, form: Form, seeds: range) -> Draws:
        step = max((1 << 22) // (self._num_vars + 64), 1)
        for first in range(seeds.start, seeds.stop, step):
            self._tick()
            part = np.arange(first, min(first + step, seeds.stop), dtype=np.uint64)
            values = self._question.assignments(form, np.zeros((len(part), 0), np.bool_), part)
            self.referee.require_models(values, "simplification")
            yield Drawn(np.ones(len(part), np.bool_), np.packbits(values, axis=1))

    @functools.cached_property
    def _cdcl(self) -> LocalCdcl:
        return with_formula(self._question.formula, self._tick)

    def _from_cdcl(self, conflicts: int) -> Models:
        """Each model is blocked in turn, and the phases are random, so that models vary."""
        self.source, cdcl, shown = "the CDCL solver", self._cdcl, self._shown
        for factor in itertools.chain([1], itertools.repeat(_LEEWAY)):
            while self._unblocked:
                known = np.unpackbits(np.frombuffer(self._unblocked.popleft(), np.uint8))
                cdcl.solver.add_clause(
                    np.where(known[: len(shown)], -shown - 1, shown + 1).tolist()
                )
            self._tick()
            if self._is_over:
                return
            seeds = np.array([self._first_seed + self.draws], np.uint64)
            rows = random_rows(seeds, self._num_vars, self._question.odds)
            cdcl.solver.set_phases(as_model(rows[0]).tolist())
            reply = cdcl.solve((), factor * conflicts, None, lambda: bool(self._tick()))
            self._is_exhausted = reply.status is False
            if not reply.status:
                return
            filled_in(reply.literals or [], rows[0])
            self.referee.require_models(rows, reply.solver)
            self._failures = 0
            yield from self._take(Drawn(np.ones(1, np.bool_), np.packbits(rows, axis=1)))

    def _take(self, drawn: Drawn) -> Models:
        """The new ones. It stops at the very seed at which their source is done."""
        values = np.unpackbits(drawn.packed, axis=1, count=self._num_vars).view(np.bool_)
        is_whole = self._question.about is None
        shown = rows_as_bytes(
            drawn.packed if is_whole else np.packbits(values[:, self._shown], axis=1)
        )
        self._drop_cdcl_if_too_many(len(shown[0]))
        keys = shown if len(shown[0]) <= 8 * _DIGEST_BYTES else list(map(_digest, shown))
        seen, new, enough = self._seen, [], min(self._wanted, self._most)
        is_all_new = seen.isdisjoint(keys) and len(set(keys)) == len(keys)
        if is_all_new and drawn.is_model.all() and len(seen) + len(keys) <= enough:  # the usual
            seen.update(keys)
            self._unblocked += shown * (self._complete is not False)
            self.draws, self._failures, self._repeats = self.draws + len(keys), 0, 0
            yield values
            return
        for place, (key, is_model) in enumerate(zip(keys, drawn.is_model.tolist(), strict=True)):
            self.draws += 1
            self._failures = 0 if is_model else self._failures + 1
            if is_model and key not in seen:
                seen.add(key)
                new.append(place)
                self._repeats = 0
                if self._complete is not False:
                    self._unblocked.append(shown[place])
            else:
                self._repeats += is_model
            if (
                len(seen) >= enough
                or self._failures >= _MOST_FAILURES
                or 0 < self._most_repeats <= self._repeats
            ):
                break
        if new:
            yield values[new]

    def _drop_cdcl_if_too_many(self, model_bytes: int) -> None:
        """It would need a clause for each model so far. Only one that was asked for stays."""
        if self._complete is None and self.count * 8 * model_bytes > _MOST_BLOCKED_LITERALS:
            self._complete, self._most_repeats = False, self._gives_up and _REPEATS_TO_GIVE_UP
            self._unblocked.clear()


def _digest(values: bytes) -> bytes:
    return hashlib.blake2b(values, digest_size=_DIGEST_BYTES).digest()
