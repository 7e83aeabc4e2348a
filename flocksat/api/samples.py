"""`flocksat.sample`."""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from time import monotonic

import numpy as np

from flocksat.api.auditing import SuiteLike
from flocksat.api.options import Walkers, options_among
from flocksat.api.sampling import Sampling
from flocksat.api.searches import FormulaLike, asker_of
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.samples.sampler import NO_MORE, Models
from flocksat.portfolio.samples.suite import Coverage
from flocksat.portfolio.search.member import Level
from flocksat.portfolio.text import escaped

_PROGRESS_SECONDS = 0.05
_VALUES_AT_ONCE = 1 << 15  # so that they stay in cache


def sample(
    formula: FormulaLike,
    models: int | None = None,
    *,
    sampling_set: str | Iterable[int | str] | None = None,
    cover: bool = False,
    strength: int | None = None,
    keep: SuiteLike | None = None,
    candidates: int | None = None,
    seed: int = 0,
    time: float | None = None,
    max_flips: int | None = None,
    walker: Walkers | None = None,
    portfolio: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    backend: str = "auto",
    devices: Iterable[int] | None = None,
    strict: bool = False,
    relaxed: bool = False,
    complete: bool | None = None,
    progress: Callable[[int], object] | None = None,
    stop: threading.Event | None = None,
) -> Generator[list[int], None, Coverage | None]:
    """Yield distinct, checked models: that many, or for as long as they are asked for.

    They are not uniform. If it ends short without having proved that there are no more, it warns.

    Args:
        formula: As for `solve`, and so are `threads`, `backend`, `devices`, `strict`, `relaxed`
            and `stop`.
        models: How many.
        sampling_set: The variables on which models must differ, by number or by name, or text such
            as `"1-20,35"`.
        cover: Yield a small test suite that holds every possible tuple of values. The generator's
            return value is then its `Coverage`.
        strength: The values in such a tuple: 1, 2 or 3. Default: 2.
        keep: An older suite, as a path or as lists of literals. Its valid rows come first.
        candidates: How many samples `cover` draws before it builds rows of its own.
        seed: The same seed gives the same models, whatever the threads.
        time: Wall seconds from the first `next`.
        max_flips: A walk that has made so many gives no model.
        walker: The specs to try, in order; or give a `portfolio`.
        complete: A CDCL solver can prove that there are no more. By default it has a small share
            beside the default walkers. True gives it a large one, and False leaves it out.
        progress: Given the number of models so far.

    Examples:
        >>> sorted(sample([[1, 2], [-1, -2]], 2))
        [[-1, 2], [1, -2]]
        >>> len(list(sample([[1, 2, 3]], cover=True)))
        4
    """
    sampling = Sampling(
        models,
        sampling_set,
        cover,
        candidates,
        strength=strength,
        keep=keep,
        **options_among(locals()),
    )
    return _generated(formula, sampling, asker_of(stop), progress)


def _generated(
    formula: FormulaLike,
    sampling: Sampling,
    is_stopped: Callable[[], bool],
    progress: Callable[[int], object] | None,
) -> Generator[list[int], None, Coverage | None]:
    next_progress = 0.0

    def must_stop() -> bool:
        nonlocal next_progress
        if progress and monotonic() > next_progress:
            next_progress = monotonic() + _PROGRESS_SECONDS
            progress(sampling.sampler.count if sampling.sampler else 0)
        return is_stopped()

    yield from as_lists(sampling.models(formula, World(), monotonic(), must_stop, _warn))
    if (coverage := sampling.coverage) and coverage.undecided:
        warnings.warn(
            f"{coverage.undecided} tuples are undecided: {sampling.shortfall}", stacklevel=2
        )
    elif not coverage and sampling.shortfall not in ("", NO_MORE):
        warnings.warn(f"stopped after {sampling.count} models: {sampling.shortfall}", stacklevel=2)
    return coverage


def as_lists(rows: Models) -> Generator[list[int], None, None]:
    """The lists share their integers: making new ones would take longer than finding a model."""
    literals, places = np.zeros(0, object), np.zeros(0, np.intp)
    with contextlib.closing(rows):
        for values in rows:
            if len(places) != (size := values.shape[1]):
                literals = np.outer(np.arange(1, size + 1), [-1, 1]).ravel().astype(object)
                places = np.arange(0, 2 * size, 2)
            step = max(_VALUES_AT_ONCE // (size + 1), 1)
            for first in range(0, len(values), step):
                yield from literals.take(places + values[first : first + step]).tolist()


def _warn(level: Level, text: str) -> None:
    if level == "warning":
        warnings.warn(escaped(text), stacklevel=2)
