"""A survey's walk: tries that each decimate and then finish, with ever smaller steps."""

import itertools
from collections.abc import Generator, Iterator

import numpy as np

from cpu.assignment import NOTHING_YET, Params, best_values, unpack
from cpu.clauses import Clauses, OccurrenceLister
from cpu.layouts.inline import Inline
from cpu.layouts.inline_rows import RowFiller
from cpu.native.blueprint import State
from cpu.native.kernel import Kernel, compose
from cpu.native.loader import Runner
from cpu.native.words import signed
from cpu.survey.packing import Packer
from cpu.survey.sweep import Sweep
from cpu.survey.sweeper import Sweeper
from portfolio.simplify.form import Form, TruthValues
from portfolio.survey import finishing
from portfolio.survey.counting import FalseCounter, count_false
from portfolio.survey.decimation import Decimation
from portfolio.survey.fixing import Fixer

# A slice is long beside the copying of the assignment that follows it.
_FINISHING_SLICE, _FUEL_A_VARIABLE = 1_000_000, 16
# Counting the false clauses of the leanings costs as much as two sweeps of the whole formula.
_SWEEPS_A_COUNT = 100
# What a contradiction leaves has no model, so probSAT is run only for a good assignment.
_HOPELESS_PART = 10


def kernels(clauses: Clauses, params: Params) -> list[type[Kernel]]:
    """In the order in which a walk needs them."""
    walker = finishing.kernel_class(clauses, params)
    rows = (
        [compose(RowFiller, literal_type=walker.literal_type)] if issubclass(walker, Inline) else []
    )
    return [FalseCounter, OccurrenceLister, Sweep, Fixer, Packer, *rows, walker]


def bytes_needed(clauses: Clauses) -> int:
    """For a walker, at its peak: two graphs while it packs, or probSAT's tables."""
    return 24 * len(clauses.literals) + 200 * clauses.num_vars


class Scorecard:
    """The latest assignment that has been counted, and the best. Choosing a variable to fix
    counts as a flip."""

    def __init__(self) -> None:
        self.flips = 0
        self.num_false = self.best_false = NOTHING_YET
        self.values = self.best_values = np.zeros(0, np.bool_)

    def note(self, values: TruthValues, num_false: int) -> None:
        self.values, self.num_false = values, num_false
        if num_false < self.best_false:
            self.best_values, self.best_false = values, num_false


class Tries:
    """Its methods yield the fuel that they have burnt. Neither fuel nor the sweeper steers it."""

    def __init__(
        self, clauses: Clauses, params: Params, seed: int, flip_limit: int, sweeper: Sweeper
    ) -> None:
        self.card = Scorecard()
        self._clauses, self._params, self._sweeper = clauses, params, sweeper
        self._chance, self._flip_limit = np.random.PCG64(seed), flip_limit

    def work(self) -> Iterator[int]:
        """Ends at the limit on flips. The caller stops when the card shows a model."""
        yield self._count(self._first_assignment())
        for fineness in self._finenesses():
            if self._flips_left() == 0:
                return
            decimation = Decimation(self._clauses, self._params["rho"], self._sweeper, self._chance)
            is_promising = yield from self._decimate(decimation, self._params["step"] / fineness)
            self._sweeper.unload()
            rest = self._rest(decimation)
            del decimation  # its memory is wanted
            flips = self._params["finish"] * rest.clauses.num_vars
            yield from self._finish(
                rest, flips * fineness if is_promising else flips // _HOPELESS_PART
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
        given = self._params.get("initial")
        return values if given is None else np.where(given == 0, values, given > 0)

    def _count(self, values: TruthValues) -> int:
        self.card.note(values, count_false(self._clauses, values))
        return len(self._clauses.literals)

    def _decimate(self, decimation: Decimation, step: float) -> Generator[int, None, bool]:
        """False after a contradiction. Only the first messages are left to converge: many small
        steps with a few sweeps each do better than fewer that wait."""
        params = self._params
        if not (yield from decimation.converge(params["tolerance"], params["patience"])):
            return True
        for sweeps in itertools.count(0, params["sweeps"]):
            if sweeps % _SWEEPS_A_COUNT < params["sweeps"]:
                yield self._count(decimation.leanings())
            count = min(max(int(step * decimation.num_free), 1), self._flips_left())
            if count == 0 or decimation.mean_bias() <= params["bias"]:
                break
            self.card.flips += count
            decimation.fix(count)
            if decimation.fixed.is_stuck:
                break
            yield from decimation.sweep(params["sweeps"])
        return not decimation.fixed.is_stuck

    def _rest(self, decimation: Decimation) -> Form:
        num_vars = self._clauses.num_vars
        whole = Form(self._clauses, num_vars, np.arange(num_vars, dtype=np.int32))
        return whole.with_true(decimation.fixed.literals).compacted()

    def _finish(self, rest: Form, flips: int) -> Iterator[int]:
        if rest.clauses.num_clauses == 0:
            yield self._count(rest.extend(np.zeros(0, np.bool_)))
            return
        cls = finishing.kernel_class(self._clauses, self._params)
        blueprint = cls.blueprint(
            rest.clauses, finishing.finishing_params(rest.clauses, self._params)
        )
        runner, state, before = Runner(blueprint), blueprint.new_state(), self.card.flips
        state["seed"] = signed(int(self._chance.random_raw()))
        state["flip_limit"] = min(max(flips, 1), self._flips_left())
        fuel = max(_FINISHING_SLICE, _FUEL_A_VARIABLE * self._clauses.num_vars)
        while state["fuel"] <= 0:
            state["fuel"] = fuel
            runner.run(state)
            self.card.flips = before + state["flips"]
            self._note_finishing(rest, state)
            yield fuel - state["fuel"]

    def _note_finishing(self, rest: Form, state: State) -> None:
        if state["best_false"] < self.card.best_false:
            self.card.note(rest.extend(best_values(state)), state["best_false"])
        if state["low_false"] < NOTHING_YET:
            values = unpack(state.array("values"), rest.clauses.num_vars)
            self.card.note(rest.extend(values), state["num_false"])
