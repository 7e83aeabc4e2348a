"""Statistics of run times. A run that found no answer is censored: it would have taken longer."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# The least of N runs is estimated only from at least this many times N samples.
SAMPLES_A_WALKER = 4


class Sample(NamedTuple):
    """`limit` is the time that the run was allowed."""

    seconds: float
    solved: bool
    limit: float


class SpeedUp(NamedTuple):
    factor: float
    is_lower_bound: bool


def par(samples: Sequence[Sample], penalty: int) -> float:
    """The mean time, with `penalty` times the limit for an unsolved run."""
    return sum(s.seconds if s.solved else penalty * s.limit for s in samples) / len(samples)


def counted(lengths: NDArray[Any], solved: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The different lengths, and how many runs were solved and censored at each."""
    different, places = np.unique(lengths, return_inverse=True)
    solved = np.bincount(places, solved)
    return different.astype(float), solved, np.bincount(places) - solved


def unsolved_after(solved: NDArray[Any], censored: NDArray[Any]) -> NDArray[np.float64]:
    """The Kaplan-Meier estimate, from such counts or from rows of them."""
    at_risk = (solved + censored)[..., ::-1].cumsum(-1)[..., ::-1]
    return (1 - solved / np.maximum(at_risk, 1)).cumprod(-1)


def solved_by(samples: Iterable[Sample]) -> list[tuple[float, float]]:
    """The Kaplan-Meier estimate of the chance of a solution, at each solution's time."""
    seconds, solved = np.array([sample[:2] for sample in samples], float).reshape(-1, 2).T
    moments, solved, censored = counted(seconds, solved)
    chances = 1 - unsolved_after(solved, censored)
    return list(zip(moments[solved > 0].tolist(), chances[solved > 0].tolist(), strict=True))


def median(samples: Iterable[Sample]) -> float | None:
    """None if the time-outs hide it. It is the midpoint where the estimate rests at one half."""
    steps = solved_by(samples)
    for place, (seconds, chance) in enumerate(steps):
        if math.isclose(chance, 0.5):
            return (seconds + steps[place + 1][0]) / 2 if place + 1 < len(steps) else None
        if chance > 0.5:
            return seconds
    return None


def best_of(samples: Sequence[Sample]) -> Sample:
    """What an oracle that picks among these runs gets."""
    solved = [sample for sample in samples if sample.solved]
    return min(solved) if solved else max(samples, key=lambda sample: sample.limit)


def speed_up(samples: Sequence[Sample], walkers: int) -> SpeedUp | None:
    """The mean time of one run over that of the first of `walkers` independent runs.

    The latter is averaged over every subset of that size. It is unknown, so None, if a subset's
    first finisher could be a censored run. The former is a lower bound if any run is censored.
    """
    ordered, count = sorted(samples), len(samples)
    could_be_first = ordered[: count - walkers + 1]
    if count < SAMPLES_A_WALKER * walkers or not all(sample.solved for sample in could_be_first):
        return None
    first = sum(
        sample.seconds * (math.comb(count - 1 - place, walkers - 1) / math.comb(count, walkers))
        for place, sample in enumerate(could_be_first)
    )
    if not first:
        return None
    mean = sum(sample.seconds for sample in samples) / count
    return SpeedUp(mean / first, not all(sample.solved for sample in samples))
