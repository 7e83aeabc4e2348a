"""A survey's walk: tries that each decimate and then finish, with ever smaller steps."""

import enum
import itertools
from collections.abc import Callable, Generator, Iterator

import numpy as np
from numpy import int32, uint8

from flocksat.cpu.clauses import Clauses, OccurrenceLister
from flocksat.cpu.layouts.inline import Inline
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import Runner, run_once
from flocksat.cpu.params import Params
from flocksat.cpu.survey.packing import Packer
from flocksat.cpu.survey.sweep import Sweep
from flocksat.cpu.survey.sweeper import Sweeper
from flocksat.cpu.walking import UNCOUNTED, Walking
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.survey import finishing
from flocksat.portfolio.survey.decimation import Decimation
from flocksat.portfolio.survey.fixing import Fixer

# A slice is long beside the copying of the assignment that follows it.
_FINISHING_SLICE, _FUEL_A_VARIABLE = 1_000_000, 16
# Counting the false clauses of the leanings costs as much as two sweeps of the whole formula.
_SWEEPS_A_COUNT = 100
# What a contradiction leaves has no model, so probSAT is run only for a good assignment.
_HOPELESS_PART = 10
_TRIES_TOLD = 12


def count_false(clauses: Clauses, values: TruthValues) -> int:
    counter = FalseCounter()
    counter.num_clauses = clauses.num_clauses
    counter.starts, counter.literals = clauses.starts, clauses.literals
    counter.values = values.view(np.uint8)
    run_once(counter)
    return counter.num_false


class FalseCounter(Kernel):
    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    values: Shared[uint8]
    num_false: int

    def run(self) -> None:
        for clause in range(self.num_clauses):
            is_true = 0
            for i in range(self.starts[clause], self.starts[clause + 1]):
                is_true |= self.values[self.literals[i] >> 1] ^ self.literals[i] & 1
            self.num_false += 1 - is_true


class TryOutcome(enum.Enum):
    """Why a decimation has ended."""

    NO_BIAS = "the biases have faded"
    CONTRADICTION = "a contradiction"
    NO_CONVERGENCE = "no convergence"
    FLIP_LIMIT = "the limit on flips"


def kernels(clauses: Clauses, params: Params) -> list[type[Kernel]]:
    """In the order in which a walk needs them."""
    walker = finishing.kernel_class(clauses, params)
    rows = [walker.filler_class()] if issubclass(walker, Inline) else []
    return [FalseCounter, OccurrenceLister, Sweep, Fixer, Packer, *rows, walker]


def bytes_needed(clauses: Clauses) -> int:
    """For a walker, at its peak: two graphs while it packs, or probSAT's tables."""
    return 24 * len(clauses.literals) + 200 * clauses.num_vars


class Scorecard:
    """The latest assignment that has been counted, and the best. Choosing a variable to fix
    counts as a flip."""

    def __init__(self) -> None:
        self.flips = 0
        self.num_false = self.best_false = UNCOUNTED
        self.values = self.best_values = np.zeros(0, np.bool_)

    def note(self, values: TruthValues, num_false: int) -> None:
        self.values, self.num_false = values, num_false
        if num_false < self.best_false:
            self.best_values, self.best_false = values, num_false


class Tries:
    """Its methods yield the fuel that they have burnt. Neither fuel nor the sweeper steers it."""

    def __init__(
        self,
        clauses: Clauses,
        params: Params,
        seed: int,
        flip_limit: int,
        sweeper: Sweeper,
        tell: Callable[[str], None],
    ) -> None:
        self.card = Scorecard()
        self._clauses, self._params, self._sweeper, self._tell = clauses, params, sweeper, tell
        self._chance, self._flip_limit = np.random.PCG64(seed), flip_limit

    def work(self) -> Iterator[int]:
        """Ends at the limit on flips. The caller stops when the card shows a model."""
        yield self._count(self._first_assignment())
        for number, fineness in enumerate(self._finenesses(), 1):
            if self._flips_left() == 0:
                return
            step = self._params["step"] / fineness
            rest, outcome = yield from self._decimated(step)
            if number <= _TRIES_TOLD:
                left = f"{rest.clauses.num_vars} variables, {rest.clauses.num_clauses} clauses"
                self._tell(f"survey, try {number}, step {step:.2g}: {outcome.value}; {left} left")
            flips = self._params["finish"] * rest.clauses.num_vars
            is_hopeless = outcome is TryOutcome.CONTRADICTION
            yield from self._finish(
                rest, flips // _HOPELESS_PART if is_hopeless else flips * fineness
            )

    def _finenesses(self) -> Iterator[int]:
        """Doubling until a step fixes a single variable, and then all over again."""
        most_fixed = max(int(self._params["step"] * self._clauses.num_vars), 1)
        return itertools.cycle(1 << power for power in range(most_fixed.bit_length()))

    def _flips_left(self) -> int:
        return self._flip_limit - self.card.flips

    def _first_assignment(self) -> TruthValues:
        values: TruthValues = self._chance.random_raw(self._clauses.num_vars) >> 63 == 1
        if self._params["start"] != "random":
            values[:] = self._params["start"] == "ones"
        given = self._params.initial
        return values if given is None else np.where(given == 0, values, given > 0)

    def _count(self, values: TruthValues) -> int:
        self.card.note(values, count_false(self._clauses, values))
        return len(self._clauses.literals)

    def _decimated(self, step: float) -> Generator[int, None, tuple[Form, TryOutcome]]:
        """What is left of the clauses. The graph's memory is free again on return."""
        decimation = Decimation(self._clauses, self._params["rho"], self._sweeper, self._chance)
        outcome = yield from self._decimate(decimation, step)
        self._sweeper.unload()
        num_vars = self._clauses.num_vars
        whole = Form(self._clauses, num_vars, np.arange(num_vars, dtype=np.int32))
        return whole.with_true(decimation.fixed.literals).compacted(), outcome

    def _decimate(self, decimation: Decimation, step: float) -> Generator[int, None, TryOutcome]:
        """Only the first messages are left to converge. After that, many small steps with a few
        sweeps each go further in the same time."""
        params, uncounted_sweeps = self._params, _SWEEPS_A_COUNT
        if not (yield from decimation.converge(params["tolerance"], params["patience"])):
            return TryOutcome.NO_CONVERGENCE
        while decimation.mean_bias() > params["bias"]:
            if uncounted_sweeps >= _SWEEPS_A_COUNT:
                uncounted_sweeps = 0
                yield self._count(decimation.leanings())
            if (count := min(max(int(step * decimation.num_free), 1), self._flips_left())) == 0:
                return TryOutcome.FLIP_LIMIT
            self.card.flips += count
            decimation.fix(count)
            if decimation.fixed.is_stuck:
                return TryOutcome.CONTRADICTION
            yield from decimation.sweep(params["sweeps"])
            uncounted_sweeps += params["sweeps"]
        return TryOutcome.NO_BIAS

    def _finish(self, rest: Form, flips: int) -> Iterator[int]:
        if rest.clauses.num_clauses == 0:
            yield self._count(rest.extend(np.zeros(0, np.bool_)))
            return
        cls = finishing.kernel_class(self._clauses, self._params)
        blueprint = cls.blueprint(
            rest.clauses, finishing.finishing_params(rest.clauses, self._params)
        )
        seed, limit = int(self._chance.random_raw()), min(max(flips, 1), self._flips_left())
        walk, before, left = Walking(Runner(blueprint), seed, limit), self.card.flips, 0
        fuel = max(_FINISHING_SLICE, _FUEL_A_VARIABLE * self._clauses.num_vars)
        while left <= 0:
            left = walk.run(fuel)
            self.card.flips = before + walk.flips
            if walk.best_false < self.card.best_false:
                self.card.note(rest.extend(walk.best_values()), walk.best_false)
            if walk.num_false < UNCOUNTED:
                self.card.note(rest.extend(walk.values()), walk.num_false)
            yield fuel - left
