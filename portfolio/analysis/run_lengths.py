"""Statistics of the flips that many seeds need. An unsolved walk is censored at its flips."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from flocksat.portfolio.analysis.statistics import SAMPLES_A_WALKER, counted, unsolved_after

Reals = NDArray[np.float64]
WALKER_COUNTS = tuple(1 << power for power in range(1, 13))
_RESAMPLES = 400
# Resampling takes lengths to this many bits, so that its cost does not grow with the runs.
_BITS_KEPT = 9
_MOST_FITTED = 20_000
_FEWEST_SOLVED = 20
# The first of N is unknown if all N may outlast the limit with a greater chance than this.
_NEGLIGIBLE = 0.01
_LEAST_GAIN = 1.05


class Curve(NamedTuple):
    """The Kaplan-Meier estimate of the chance to be still unsolved after each number of flips.
    `unsolved` may have a row for each of several samples."""

    flips: Reals
    unsolved: Reals

    def area(self, walkers: int = 1) -> Reals:
        """Up to each number of flips, the mean flips until the first of `walkers` has ended."""
        before = np.concatenate([np.ones_like(self.unsolved[..., :1]), self.unsolved[..., :-1]], -1)
        areas: Reals = (before**walkers * np.diff(self.flips, prepend=0)).cumsum(-1)
        return areas


class Fit(NamedTuple):
    """`law` is scipy's. `distance` is the largest gap between its curve and the sample's."""

    law: Any
    distance: float


class FlipSpeedUp(NamedTuple):
    """With a 95% bootstrap interval."""

    walkers: int
    factor: float
    low: float
    high: float
    is_lower_bound: bool


class CutOff(NamedTuple):
    flips: int
    gain: float


def _curve(flips: Reals, solved: NDArray[Any], censored: NDArray[Any]) -> Curve:
    return Curve(flips, unsolved_after(solved, censored))


@dataclass(frozen=True, eq=False)
class RunLengths:
    """In the order of their seeds."""

    flips: NDArray[np.int64]
    solved: NDArray[np.bool_]

    @functools.cached_property
    def curve(self) -> Curve:
        return _curve(*counted(self.flips, self.solved))

    def quantile(self, part: float) -> int | None:
        """None if unsolved walks hide it."""
        reached = self.curve.flips[1 - self.curve.unsolved >= part - 1e-9]
        return int(reached[0]) if len(reached) else None

    def _fit(self, law: Any) -> Fit:
        after = 1 - self.curve.unsolved
        gaps = np.abs(law.cdf(self.curve.flips) - [after, [0, *after[:-1]]])
        return Fit(law, float(gaps.max()))

    def exponential(self) -> Fit | None:
        """This and the next are by maximum likelihood."""
        if not (self.solved.any() and self.flips.any()):
            return None
        return self._fit(stats.expon(scale=self.flips.sum(dtype=float) / self.solved.sum()))

    def log_normal(self) -> Fit | None:
        logs = np.log(np.maximum(self.flips, 0.5))
        if len(np.unique(logs[self.solved])) < 2:
            return None
        mean, deviation = logs.mean(), logs.std()
        if not self.solved.all():
            some = logs.argsort()[:: -(-len(logs) // _MOST_FITTED)]
            sample = stats.CensoredData.right_censored(logs[some], ~self.solved[some])
            mean, deviation = stats.norm.fit(sample, loc=mean, scale=deviation)
        return self._fit(stats.lognorm(deviation, scale=np.exp(mean)))

    def _flips_a_model(self) -> Reals:
        """For each cut-off, if a walk is restarted there."""
        with np.errstate(divide="ignore", invalid="ignore"):
            flips: Reals = self.curve.area() / (1 - self.curve.unsolved)
        return np.nan_to_num(flips, nan=np.inf, posinf=np.inf)

    def _best_cut(self) -> float | None:
        enough = (1 - self.curve.unsolved) * len(self.flips) >= _FEWEST_SOLVED
        enough &= self.curve.flips > 0
        if not enough.any():
            return None
        return float(self.curve.flips[enough][self._flips_a_model()[enough].argmin()])

    def cut_off(self) -> CutOff | None:
        """None if restarts do not pay. The best of many cut-offs is partly lucky, so the gain is
        that of each half's choice on the other half."""
        halves = [RunLengths(self.flips[first::2], self.solved[first::2]) for first in (0, 1)]
        cuts = [half._best_cut() for half in halves] if len(self.flips) > 1 else [None]
        if None in cuts or (best := self._best_cut()) is None:
            return None
        spent = models = 0.0
        for half, cut in zip(halves, cuts[::-1], strict=True):
            spent += np.minimum(half.flips, cut or 0).sum()
            models += (half.solved & (half.flips <= (cut or 0))).sum()
        gain = self._flips_a_model()[-1] * models / spent
        return CutOff(int(best), float(gain)) if gain > _LEAST_GAIN else None

    @functools.cached_property
    def speed_ups(self) -> list[FlipSpeedUp]:
        """The mean flips of one walk over those of the first of N to end. It is a lower bound if
        walks are censored, or too few for the sample to hold the shortest of N."""
        fractions, exponents = np.frexp(self.flips)
        coarse = np.ldexp(np.rint(np.ldexp(fractions, _BITS_KEPT)), exponents - _BITS_KEPT)
        lengths, *counts = counted(np.maximum(coarse, 1), self.solved)
        chances = np.concatenate(counts) / len(self.flips)
        drawn = np.random.default_rng(0).multinomial(len(self.flips), chances, _RESAMPLES)
        both = np.vstack([np.concatenate(counts), drawn])
        curves = _curve(lengths, both[:, : len(lengths)], both[:, len(lengths) :])
        alone, found = curves.area()[:, -1], []
        for walkers in WALKER_COUNTS:
            if curves.unsolved[0, -1] ** walkers <= _NEGLIGIBLE:
                factors = alone / curves.area(walkers)[:, -1]
                low, high = np.percentile(factors[1:], [2.5, 97.5])
                is_bound = not self.solved.all() or len(self.flips) < SAMPLES_A_WALKER * walkers
                found.append(FlipSpeedUp(walkers, factors[0], low, high, is_bound))
        return found


class Duel(NamedTuple):
    """`shorter` is the chance that the first's walk is, with a tie counted as a half."""

    shorter: float
    p: float


def duel(one: RunLengths, other: RunLengths) -> Duel:
    """By the Mann-Whitney test. Walks that outlast the lower of two limits are tied."""
    limit = min(each.flips[~each.solved].min(initial=1 << 62) for each in (one, other))
    ranks = [np.where(e.solved & (e.flips <= limit), e.flips, limit + 1) for e in (one, other)]
    if len(np.unique(np.concatenate(ranks))) == 1:
        return Duel(0.5, 1.0)
    tested = stats.mannwhitneyu(*ranks)
    return Duel(1 - tested.statistic / len(one.flips) / len(other.flips), float(tested.pvalue))


def across_instances(duels: list[Duel]) -> float:
    """The p-value of Wilcoxon's signed-rank test, for which each instance counts once."""
    leads = [each.shorter - 0.5 for each in duels]
    return float(stats.wilcoxon(leads).pvalue) if any(leads) else 1.0


def holm(p_values: list[float]) -> list[float]:
    """Corrected so that the chance of any false finding stays below the level."""
    order = np.argsort(p_values)
    corrected = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return [float(p) for p in np.minimum(corrected, 1)[order.argsort()]]
