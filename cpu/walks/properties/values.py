"""The properties of a candidate. Greater is better, and history is kept only if it is used."""

from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np
from numpy import float64, int32, int64, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.kernel import Fixed, FixedReal, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import times
from flocksat.cpu.params import Params
from flocksat.cpu.walks.appeal import SCORE_RANGE, score_powers
from flocksat.cpu.walks.properties import names
from flocksat.cpu.walks.roulette import Roulette

(MAKE, BREAK, SCORE, SPARROW_SCORE, SCORE_RATIO, REL_MAKE, REL_BREAK, REL_SCORE, REL_SCORE_RATIO,
 RAND, FLAT, FAIR, LAST, AGE, AGE1, AGE5, AGE_RANGE, SPARROW_AGE, TABU, FLIPS, FLOPS, NORM_FLOPS,
 RESET_FLOPS, REL_FLIPS, REL_FLOPS, REL_NORM_FLOPS, VW_WEIGHT) = range(len(names.ALL))  # fmt: skip
EPSILON = 0.001
LOTS = 4096


def lots(weights: Sequence[float], what: str) -> NDArray[uint8]:
    """LOTS entries that name each place about as often as its weight says: a draw is one load."""
    if not sum(weights):
        raise ValueError(f"the weights of the {what} are all 0")
    bounds = np.cumsum(weights) / sum(weights)
    return np.searchsorted(bounds, (np.arange(LOTS) + 0.5) / LOTS).astype(uint8)


@also_writes("last_flip", "makes", "running_sum", "scores")
class VariableProperties(Scores, Roulette):
    keeps_make: ClassVar[bool] = True

    positive_score: FixedReal
    score_powers: Shared[float64]
    age_divisor: Fixed
    tabu_tenure: Fixed
    age_scale: FixedReal
    age_exponent: Fixed
    ratio_of_total: Fixed
    smoothing: FixedReal
    uses_make: Fixed
    history_depth: Fixed
    counts_flips: Fixed
    counts_flops: Fixed
    tracks_clauses: Fixed
    smooths_weights: Fixed

    flip_counts: Own[int64]
    earlier_flips: Own[int64]
    flops: Own[int64]
    reset_flops: Own[int64]
    norm_flops: Own[float64]
    fair_place: Own[int32]
    last_chosen: Own[int32]
    vw_weights: Own[float64]
    merits: Own[float64]
    other_merits: Own[float64]

    def prepare_properties(self, clauses: Clauses, params: Params, used: Collection[str]) -> None:
        self.positive_score, self.score_powers = params["cs"], score_powers(params["cb"])
        self.age_divisor, self.tabu_tenure = params["cr"], params["ct"]
        self.age_scale, self.age_exponent = 1 / params["cd"], params["ce"]
        self.ratio_of_total, self.smoothing = params["bs"] == "yes", params.get("s", 0.0)
        self.uses_make = any(n in used for n in names.GREEDY if n not in ("score", "sparrow_score"))
        self.history_depth = 5 if "age5" in used else int("age1" in used)
        self.counts_flips = "flips" in used or "rel_flips" in used
        self.counts_flops = any("flops" in name for name in used)
        self.tracks_clauses = "fair" in used or "last" in used
        self.smooths_weights = names.VW_WEIGHT in used
        num_vars = clauses.num_vars
        self.makes = own(num_vars * self.uses_make)
        self.flip_counts = own(num_vars * self.counts_flips)
        self.earlier_flips = own(num_vars * self.history_depth)
        self.flops = own(2 * num_vars * self.counts_flops)
        self.reset_flops = own(2 * num_vars * self.counts_flops)
        self.norm_flops = own(2 * num_vars * self.counts_flops)
        self.fair_place = own(clauses.num_clauses * self.tracks_clauses)
        self.last_chosen = own(clauses.num_clauses * self.tracks_clauses)
        self.vw_weights = own(num_vars * self.smooths_weights)
        self.merits = own(clauses.longest)
        self.other_merits = own(clauses.longest)

    def clear_variable(self, var: int) -> None:
        self.scores[var], self.last_flip[var] = 0, self.flips
        for i in range(self.history_depth):
            self.earlier_flips[var * self.history_depth + i] = self.flips
        for literal in range(2 * var, 2 * var + 2 * self.counts_flops):
            self.flops[literal] = self.reset_flops[literal] = self.norm_flops[literal] = 0
        if self.uses_make:
            self.makes[var] = 0
        if self.counts_flips:
            self.flip_counts[var] = 0
        if self.smooths_weights:
            self.vw_weights[var] = 0.0

    def add_make(self, var: int, change: int) -> None:
        if self.uses_make:
            self.makes[var] += change

    def measure(self, which: int, size: int) -> float:
        """Put a property of every candidate in `merits`, and give the least."""
        self.fuel -= 4 * size
        least = np.inf
        for i in range(size):
            literal = self.candidate(i)
            if which < RAND:
                self.merits[i] = self.greedy(which, literal)
            else:
                self.merits[i] = self.diversifying(which, literal, i)
            least = min(least, self.merits[i])
        if which == FAIR:
            self.fair_place[self.clause] = (self.fair_place[self.clause] + 1) % size
        return least

    def greedy(self, which: int, literal: int) -> float:
        score: int = self.scores[literal >> 1]
        if which == SCORE:
            return float(score)
        if which == SPARROW_SCORE:
            power: float = self.score_powers[SCORE_RANGE + max(min(score, 0), -SCORE_RANGE)]
            return self.positive_score if score > 0 else power
        make = float(self.makes[literal >> 1])
        broken = make - score
        if which == MAKE:
            return make
        if which == BREAK:
            return -broken
        if which == SCORE_RATIO:
            return make / (broken + (make if self.ratio_of_total else 1.0))
        rel_make = make / self.degree(literal)
        rel_break = broken / (self.degree(literal ^ 1) + EPSILON)
        if which == REL_MAKE:
            return rel_make
        if which == REL_BREAK:
            return 1 - rel_break
        if which == REL_SCORE:
            return rel_make - rel_break
        return rel_make / (rel_break + (rel_make if self.ratio_of_total else EPSILON))

    def diversifying(self, which: int, literal: int, i: int) -> float:
        if which == RAND:
            return self.fraction()
        if which == FLAT:
            return 1.0
        if which == FAIR:
            return 1.0 if self.fair_place[self.clause] == i else 0.0
        if which == LAST:
            return 0.0 if self.last_chosen[self.clause] == i + 1 else 1.0
        if which <= TABU:
            return self.of_age(which, literal >> 1)
        if which == VW_WEIGHT:
            return -float(self.vw_weights[literal >> 1])
        if which == FLIPS or which == REL_FLIPS:
            count = -float(self.flip_counts[literal >> 1])
        elif which == FLOPS or which == REL_FLOPS:
            count = float(self.flops[literal])
        elif which == RESET_FLOPS:
            count = float(self.reset_flops[literal])
        else:
            count = self.norm_flops[literal]
        return count / self.degree(literal) if which >= REL_FLIPS else count

    def of_age(self, which: int, var: int) -> float:
        age = self.age(var)
        if which == AGE1 or which == AGE5:
            place = var * self.history_depth + (4 if which == AGE5 else 0)
            return float(self.flips + 1 - self.earlier_flips[place])
        if which == AGE_RANGE:
            return float(age // self.age_divisor)
        if which == SPARROW_AGE:
            return 1 + self.power(times(age, self.age_scale), self.age_exponent)
        if which == TABU:
            return 0.0 if age < self.tabu_tenure else 1.0
        return float(age)

    def greatest(self, size: int) -> int:
        """A candidate of greatest merit, uniform among equals."""
        best, ties = -np.inf, 0
        for i in range(size):
            best = max(best, self.merits[i])
        for i in range(size):
            ties += self.merits[i] == best
            self.running_sum[i] = ties
        return self.spin(size)

    def note_choice(self, chosen: int, size: int) -> int:
        """Record a choice from the focused clause, and give its variable."""
        if self.tracks_clauses:
            self.last_chosen[self.clause] = chosen + 1
        for i in range(size if self.counts_flops else 0):
            literal, flopped = self.candidate(i), int(i != chosen)
            self.flops[literal] += flopped
            self.reset_flops[literal] = (self.reset_flops[literal] + 1) * flopped
            self.norm_flops[literal] += flopped / size
        return self.candidate(chosen) >> 1

    def flip_with_history(self, var: int) -> None:
        first = var * self.history_depth
        for i in range(first + self.history_depth - 1, first, -1):
            self.earlier_flips[i] = self.earlier_flips[i - 1]
        if self.history_depth:
            self.earlier_flips[first] = self.last_flip[var]
        if self.counts_flips:
            self.flip_counts[var] += 1
        if self.smooths_weights:
            kept = times(1 - self.smoothing, self.vw_weights[var] + 1)
            self.vw_weights[var] = kept + times(self.smoothing, self.flips + 1 - self.try_began)
        self.flip_variable(var)
