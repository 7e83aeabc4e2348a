"""A formula whose every model must stay within reach."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from flocksat.cpu.feed import Seeds
from flocksat.cpu.params import Params
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.simplify.form import Emptied, Form, TruthValues
from flocksat.portfolio.simplify.gauss import Definitions
from flocksat.portfolio.simplify.reduce import equivalent_form
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.mix import Mix, with_a_flock
from flocksat.portfolio.walkers.spec import Spec, parse_spec

# SplitMix64 (Steele, Lea and Flood 2014).
_GAMMA, _FIRST_FACTOR, _SECOND_FACTOR = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_ROWS_TO_TELL_A_COPY, _MOST_FOR_A_RANK = 64, 2000
PROPAGATING = "walksat:p=0.2,layout=counters,cache=none,start=propagated,restart=luby,form=probed"
_STRONGER = "transfer:start=propagated,form=probed"
_PROPAGATING_ON_ROWS = "linear:start=decimated"
_LEAST_ODDS = 1e-12
_VARIED_FLOCK = "flock:preset=varied"
# With these, a walk is tied to some of the models or to an earlier try.
_UNFAIR = {
    "start": ("zeros", "ones"),
    "polarity": ("zeros", "ones"),
    "restart_from": ("good", "complement"),
    "form": ("eliminated", "xor-eliminated"),
}


def unfairness(spec: Spec) -> SettingsError | None:
    for name, values in _UNFAIR.items():
        if (value := spec.values.get(name)) in values:
            return SettingsError(f"a sample must be able to be any model, so not {name}={value}")
    return None


def follows_weights(spec: Spec) -> bool:
    return spec.values.get("start") in ("propagated", "decimated")


def _mixed(words: NDArray[uint64]) -> NDArray[uint64]:
    words = (words ^ words >> uint64(30)) * uint64(_FIRST_FACTOR)
    words = (words ^ words >> uint64(27)) * uint64(_SECOND_FACTOR)
    return words ^ words >> uint64(31)


def _random_words(seeds: Seeds, first: int, count: int) -> NDArray[uint64]:
    steps = np.arange(first, first + count, dtype=uint64) * uint64(_GAMMA)
    return _mixed(_mixed(seeds)[:, None] + steps).astype("<u8", copy=False)


def random_rows(
    seeds: Seeds, num_vars: int, odds: NDArray[np.float64] | None = None
) -> TruthValues:
    """Each row depends on its seed alone. `odds` are the chances to be true, if not a half."""
    words = _random_words(seeds, 1, num_vars // 64 + 1)
    rows = np.unpackbits(words.view(np.uint8), axis=1, count=num_vars).view(np.bool_)
    if odds is not None:
        biased = np.flatnonzero(odds != 0.5)
        draws = _random_words(seeds, 1 + words.shape[1], len(biased)) >> uint64(11)
        rows[:, biased] = draws < odds[biased] * 2.0**53
    return rows


def copied_variables(form: Form) -> NDArray[np.int64]:
    """For each variable as read, 1 plus the form's variable that it equals or negates. It is 0 for
    one that is fixed or free, or that an XOR defines by several."""
    size = form.clauses.num_vars
    bits = np.arange(size.bit_length() + 1)[:, None]
    # The rows spell each variable's number in binary, and the last is all false.
    spelt = form.extend((np.arange(1, size + 1) >> bits & 1).astype(np.bool_))
    numbers: NDArray[np.int64] = ((spelt ^ spelt[-1]) << bits).sum(axis=0)
    numbers[numbers > size] = 0
    if any(isinstance(step, Definitions) for step in form.steps):
        # A sum of several spells a number too, but differs from that variable in half of all rows.
        for seeds in np.arange(_ROWS_TO_TELL_A_COPY, dtype=uint64).reshape(-1, 8):
            rows = random_rows(seeds, size + 1)
            numbers *= (form.extend(rows[:, 1:]) ^ spelt[-1] == rows[:, numbers]).all(axis=0)
    return numbers


def dimension(form: Form, shown: NDArray[np.intp]) -> int:
    """The models have at most 2 to this power values on those variables. A plain form is extended
    by sums modulo 2, so in a small formula it is a rank."""
    size = form.clauses.num_vars
    if form.num_original > _MOST_FOR_A_RANK:
        return len(shown)
    inputs = np.eye(1 + size + form.num_original, dtype=np.bool_)
    outputs = form.extend(inputs[:, 1 : size + 1], inputs[:, size + 1 :].copy())[:, shown]
    basis: dict[int, int] = {}
    for row in np.packbits(outputs ^ outputs[0], axis=1):
        word = int.from_bytes(row.tobytes())
        while word.bit_length() in basis:
            word ^= basis[word.bit_length()]
        if word:
            basis[word.bit_length()] = word
    return len(basis)


class SampleQuestion(SatQuestion):
    """Its `probed` form fixes no pure literal, and a variable that a form leaves free gets a
    random value."""

    @functools.cached_property
    def probed(self) -> Form:
        return equivalent_form(self.plain)

    def direct_answer(self) -> TruthValues | None:
        """One model is not enough."""
        return None if self.plain.clauses.num_clauses else super().direct_answer()

    def form(self, spec: Spec) -> Form:
        form = self.plain if spec.form_name == "plain" or self.formula.others else self.probed
        if not form.clauses.num_clauses:
            raise Emptied(form)
        return form

    def assignments(self, form: Form, values: TruthValues, seeds: Seeds) -> TruthValues:
        return form.extend(values, random_rows(seeds, form.num_original, self.odds))

    def default_mix(self, on_gpu: bool, is_counted: bool = False) -> Mix:
        """Its walkers are tried in order. Propagation is of no help on a random formula, and a
        flock goes first on one on which it would lead a race."""
        mix, clauses = super().default_mix(False, is_counted=True), self.plain.clauses
        fair = [e.spec for e in mix.entries if not (e.spec.grouping.has_team or unfairness(e.spec))]
        specs = fair[:1]
        is_random = mix.features.look_random and self.about is None and self.odds is None
        if self.odds is not None and (clauses.has_rows or clauses.is_linear):
            return mix._replace(entries=(Entry(parse_spec(_PROPAGATING_ON_ROWS)),))
        if clauses.has_rows or clauses.is_linear:  # which no start propagates
            specs = fair
        elif not is_random or clauses.shortest <= 2:
            unit = {"restart_flips": max(clauses.num_vars, 100)}
            specs = [parse_spec(PROPAGATING).updated(unit), parse_spec(_STRONGER), *specs]
        first = clauses.derived(with_a_flock, False).entries[0].spec
        if first.grouping.lanes > 1 and is_random and not is_counted:
            specs.insert(0, parse_spec(_VARIED_FLOCK) if mix.features.longest == 3 else first)
        return mix._replace(entries=tuple(map(Entry, specs)))

    def params(self, spec: Spec, **placing: Any) -> Params:
        params = super().params(spec, **placing)
        if not follows_weights(spec):
            return params
        form = self.form(spec)
        return dataclasses.replace(params, lots=self._lots(form), odds=self._odds_in(form))

    def _odds_in(self, form: Form) -> NDArray[np.float64] | None:
        """A variable has the weights of all that copy it, as a model would."""
        if self.odds is None:
            return None
        size, odds = form.clauses.num_vars, np.clip(self.odds, _LEAST_ODDS, 1 - _LEAST_ODDS)
        leanings = np.log(odds / (1 - odds)) * (1 - 2 * form.extend(np.zeros(size, np.bool_)))
        return (1 + np.tanh(np.bincount(copied_variables(form), leanings, size + 1)[1:] / 2)) / 2

    def _lots(self, form: Form) -> tuple[NDArray[np.int32], int]:
        """One for each variable as read that copies one of the form's: with one for a whole class
        of equivalent variables, samples cover fewer pairs. The sampling set's lead."""
        numbers = copied_variables(form)
        leads = np.zeros(form.num_original, np.bool_)
        leads[np.array(self.about or (), np.intp) - 1] = True
        first, rest = (numbers[(numbers > 0) & chosen] - 1 for chosen in (leads, ~leads))
        return np.concatenate([first, rest]).astype(np.int32), len(first)
