"""A test suite: few models that between them hold every possible tuple of values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.cover import builder as building
from flocksat.cpu.cover.builder import Builder
from flocksat.cpu.cover.shrinker import Shrinker
from flocksat.cpu.cover.tuples import TupleTally
from flocksat.cpu.native.background import awaited
from flocksat.cpu.native.loader import request, run_once
from flocksat.portfolio.errors import FalseClaim, SettingsError
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.samples import shrinking, tables
from flocksat.portfolio.samples.question import random_rows
from flocksat.portfolio.samples.tables import Places
from flocksat.portfolio.search.cdcl.local import LocalCdcl, with_formula
from flocksat.portfolio.search.members.cdcl import filled_in
from flocksat.portfolio.simplify.eliminate import Eliminator
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.simplify.linear import hard_rows
from flocksat.portfolio.walkers.lineup import walker_seed

KERNELS = Eliminator, Builder, Shrinker, TupleTally
# One pass over so many takes some minutes.
MOST_TUPLES = 10**11
# Once time is up, so many tuples are sorted into impossible and undecided within a second or two.
_MOST_TO_SETTLE = 2 * 10**8
TUPLE_WORDS = {1: "values", 2: "pairs", 3: "triples"}


class _Counts(NamedTuple):
    covered: int
    possible: int


class Coverage(_Counts):
    """Of the tuples of values, a suite holds `covered`, and at most `possible` have a model.

    Attributes:
        strength: The number of values in a tuple.
        impossible: The tuples that have been refuted.
        undecided: Those among `possible` that have neither a model nor a refutation.
    """

    strength = impossible = undecided = 0


def count_tuples(num_vars: int, strength: int) -> int:
    """Raises `SettingsError` if there are too many."""
    if (total := math.comb(num_vars, strength) << strength) > MOST_TUPLES:
        size = f"{num_vars} variables have {total:.2g} {TUPLE_WORDS[strength]}"
        cause = f"{size}, over the limit of {MOST_TUPLES:.0g}"
        raise SettingsError(f"{cause}; give a smaller sampling set or a lower strength")
    return total


class Suite:
    """`rows` are the best suite so far, whenever `tick` raises to end the work. `stage` says what
    is being done. The suite is completed for each strength in turn: the one below shows which
    tuples cannot be possible, and which variables are only copies of others."""

    def __init__(
        self, formula: Formula, shown: Places, strength: int, seed: int, tick: Callable[[], object]
    ) -> None:
        self._formula, self._shown, self._tick = formula, shown, tick
        self.strength, self._total = strength, count_tuples(len(shown), strength)
        self._seed, self.stage = walker_seed(seed, 2), "drawing candidates"
        self.rows: TruthValues = np.zeros((0, formula.num_vars), np.bool_)
        self._pinned, self._locks = self.rows, self.rows
        # The variables that stand for all, and how many each stands for.
        self._variables, self._sizes = shown, np.ones(len(shown), np.int64)
        self._fixed = np.zeros(0, int32)
        self._last_builder: Builder | None = None
        self._possible: int | None = None
        self._cdcl: LocalCdcl | None = None
        self._is_complete, self._phases_are_for = False, -1
        self._compiling = [request(kernel) for kernel in KERNELS]

    def _model_with(self, literals: Sequence[int]) -> TruthValues | None:
        cdcl = self._cdcl = self._cdcl or with_formula(self._formula, self._tick)
        seeds = np.array([self._seed + len(self.rows)], np.uint64)
        (values,) = random_rows(seeds, self._formula.num_vars)
        if self._phases_are_for != len(self.rows):
            cdcl.solver.set_phases(as_model(values).tolist())
            self._phases_are_for = len(self.rows)
        reply = cdcl.solve(literals, None, None, lambda: bool(self._tick()))
        assert reply.status is not None, "only `tick` ends a call early, by raising"
        values[np.abs(literals, dtype=np.intp) - 1] = np.array(literals) > 0
        return filled_in(reply.literals or [], values) if reply.status else None

    def keep(self, old: NDArray[np.int8]) -> list[int]:
        """Each old row has a sign for each variable, or 0 for none. Gives the places of those that
        no model agrees with. A row that stands twice is kept once."""
        invalid, seen = [], set()
        for place, signs in enumerate(old):
            self._tick()
            model = self._model_with((np.arange(1, len(signs) + 1) * signs)[signs != 0].tolist())
            if model is None:
                invalid.append(place)
            elif signs.tobytes() not in seen:
                seen.add(signs.tobytes())
                self._add(model, signs != 0)
                self._pinned = self._locks
        return invalid

    def _add(self, model: TruthValues, locks: TruthValues | None = None) -> None:
        self.rows = np.vstack([self.rows, model])
        self._locks = np.vstack([self._locks, np.zeros_like(model) if locks is None else locks])

    def begin_with(self, model: TruthValues) -> None:
        if not len(self.rows):
            self._add(model)

    def complete(self, candidates: TruthValues) -> None:
        """A tuple that no change of a row can reach is looked for among the candidates, and then
        given to the CDCL solver."""
        awaited(lambda: [each.result() for each in self._compiling], self._tick)
        self._rows_of_formula = awaited(lambda: hard_rows(self._formula), self._tick)
        for strength in range(1, min(self.strength, len(self._shown)) + 1):
            self.stage = f"covering {TUPLE_WORDS[strength]}"
            if strength <= len(self._variables):
                self._build(strength, candidates)
            if strength < 3:
                self._join_copies(strength)
        self._is_complete = True
        self._possible = self._count_covered(self._tick)

    def _join_copies(self, strength: int) -> None:
        """Once all pairs are covered, variables that agree in every row do in every model."""
        rows = self.rows[:, self._shown]
        is_fixed = (rows == rows[0]).all(axis=0)
        self._fixed = (2 * self._shown + ~rows[0])[is_fixed].astype(int32)
        if strength == 2:
            places, self._sizes = tables.classes(rows)
        else:
            places = np.r_[np.flatnonzero(is_fixed)[:1], np.flatnonzero(~is_fixed)]
            self._sizes = np.where(is_fixed[places], is_fixed.sum(), 1)
        self._variables = self._shown[places]

    def _repairing(self, kernel: tables.R) -> tables.R:
        return tables.repairing(
            kernel, self._rows_of_formula, self._fixed, self._variables, self._seed
        )

    def _build(self, strength: int, candidates: TruthValues) -> None:
        builder, earlier = self._repairing(Builder()), self.rows[:, self._variables]
        tables.set_tuples(builder, earlier, strength)
        self._load(builder, earlier)
        if strength > 1:
            builder.varied_rows = len(self._variables).bit_length() << strength
        self._last_builder = builder if strength == self.strength else None
        while not builder.is_through:
            self._tick()
            builder.fuel = tables.SLICE_FUEL
            run_once(builder)
            self._follow(builder)
            if builder.needs == building.DECISION:
                self._decide(builder, candidates)
            if builder.num_rows == builder.most_rows:
                self._load(builder, earlier)

    def _follow(self, builder: Builder) -> None:
        self.rows, self._locks = (
            np.asarray(each).view(np.bool_).reshape(builder.most_rows, -1)[: builder.num_rows]
            for each in (builder.values, builder.locks)
        )

    def _load(self, builder: Builder, earlier: TruthValues) -> None:
        """With room for more rows."""
        builder.num_rows, width = len(self.rows), 5 * len(self.rows) // 256 + 1
        builder.width, builder.most_rows = width, 64 * width
        rows, room = self.rows[:, self._variables], [(0, 64 * width - len(self.rows)), (0, 0)]
        builder.held, builder.earlier = (tables.table_of(each, width) for each in (rows, earlier))
        builder.locked = tables.table_of(rows, width, self._locks[:, self._variables])
        builder.values, builder.locks = (
            np.pad(each, room).view(uint8).ravel() for each in (self.rows, self._locks)
        )
        self._follow(builder)

    def _decide(self, builder: Builder, candidates: TruthValues) -> None:
        columns = np.array([builder.first, builder.second, builder.third][-builder.strength :])
        variables, truths = self._variables[columns >> 1], columns & 1 == 0
        fitting = candidates[(candidates[:, variables] == truths).all(axis=1)]
        if len(fitting):
            model: Any = fitting[len(self.rows) % len(fitting)]
        elif (
            model := self._model_with(np.where(truths, variables + 1, ~variables).tolist())
        ) is None:
            builder.third += 1
            return
        row = builder.num_rows
        np.asarray(builder.values).reshape(builder.most_rows, -1)[row] = model
        columns = 2 * np.arange(len(self._variables)) + ~model[self._variables]
        np.asarray(builder.held).view(np.uint64)[columns * builder.width + row // 64] |= np.uint64(
            1 << row % 64
        )
        builder.num_rows += 1
        self._follow(builder)

    def _shrinker(self) -> Shrinker:
        shrinker, strength = self._repairing(Shrinker()), min(self.strength, len(self._variables))
        shrinking.attach_rows(shrinker, self.rows, self._pinned, strength)
        return shrinker

    def shrink(self, threads: int, has_a_time: bool) -> None:
        self.stage = "shrinking"
        if self._total:
            for rows in shrinking.smaller_suites(self._shrinker(), threads, has_a_time, self._tick):
                self.rows = rows

    def finish(self, most_rows: int | None, tick: Callable[[], object]) -> Coverage:
        """However far the work has got. The figures are counted afresh from the rows."""
        self.stage = "counting"
        known = self._count_covered(tick)
        if self._possible not in (None, known):
            raise FalseClaim(f"shrinking has left {known} of {self._possible} tuples covered")
        undecided = 0 if self._is_complete else self._total - known
        is_quick = count_tuples(len(self._variables), self.strength) <= _MOST_TO_SETTLE
        if not self._is_complete and self._last_builder and is_quick:
            tally = TupleTally()
            vars(tally).update(vars(self._last_builder))
            undecided = tables.tallied(tally, self._sizes, self._sizes, tick).unsettled
        coverage = Coverage(known, known + undecided)
        if most_rows is not None and len(self.rows) > most_rows:
            is_worth_a_choice = self._is_complete and self._total
            self.rows = (
                shrinking.cut_to(self._shrinker(), most_rows)
                if is_worth_a_choice
                else self.rows[:most_rows]
            )
            coverage = Coverage(self._count_covered(tick), coverage.possible)
        coverage.strength, coverage.undecided = self.strength, undecided
        coverage.impossible = self._total - coverage.possible
        return coverage

    def _count_covered(self, tick: Callable[[], object]) -> int:
        return self._total and tables.count_covered(self.rows[:, self._shown], self.strength, tick)
