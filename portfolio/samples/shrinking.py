"""Shrinkers on all threads. They work in rounds of equal fuel, and after each round all go on from
the smallest suite. So the result depends on the seed and the number of threads, and on no clock."""

import copy
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy import int32, int64, uint8

from flocksat.cpu.cover.shrinker import Shrinker
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio import machine
from flocksat.portfolio.samples.tables import SLICE_FUEL, set_tuples
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.walkers.lineup import walker_seed

_TENURE = 3
_MOST_OPEN, _MOST_WEIGHTS = 1 << 20, 1 << 25
# It stops after a stretch of fuel in which the suite has not shrunk by a row and by this part.
_LEAST_GAIN = 0.01
_STRETCH_A_TUPLE, _LONGEST_STRETCH = 100_000, 8_000_000_000
# Without a time limit it stops after this many stretches in any case.
_MOST_STRETCHES = 4
_SHARED_WITH_COPIES = (
    "starts",
    "literals",
    "coefficients",
    "bounds",
    "occurrence_starts",
    "occurrences",
)


def attach_rows(shrinker: Shrinker, rows: TruthValues, pinned: TruthValues, strength: int) -> None:
    """`pinned` has a row for each of the first rows, which stay: its values that may not change."""
    places = np.asarray(shrinker.variables)
    set_tuples(shrinker, rows[:, places], strength)
    count, size = len(rows), len(places)
    locks = np.zeros(rows.shape, uint8)
    locks[: len(pinned)] = pinned
    shrinker.values, shrinker.locks = rows.astype(uint8, order="C").ravel(), locks.ravel()
    shrinker.num_rows, shrinker.num_kept, shrinker.tenure = count, len(pinned), _TENURE
    shrinker.has_weights = strength == 2 and 4 * size * size <= _MOST_WEIGHTS
    shrinker.weights = np.zeros(4 * size * size * shrinker.has_weights, int32)
    shrinker.alone, shrinker.last_change = (np.zeros(count * (size + 1), int64) for _ in range(2))
    shrinker.is_dropped, shrinker.own = np.zeros(count, uint8), np.zeros(size + 1, int32)
    shrinker.most_open = min(_MOST_OPEN, math.comb(size, strength) << strength)
    shrinker.open_tuples = np.zeros(3 * (shrinker.most_open + 1), int32)
    shrinker.best_flips = np.zeros(shrinker.num_vars, int32)
    shrinker.num_open = shrinker.leaving = 0


def rows_of(shrinker: Shrinker) -> TruthValues:
    values = np.asarray(shrinker.values).view(np.bool_).reshape(shrinker.num_rows, -1)
    rows: TruthValues = values[np.asarray(shrinker.is_dropped) == 0]
    return rows


def _count(shrinker: Shrinker) -> int:
    return shrinker.num_rows - int(np.count_nonzero(np.asarray(shrinker.is_dropped)))


def _copy(shrinker: Shrinker, seed: int) -> Shrinker:
    shared = (getattr(shrinker, name) for name in _SHARED_WITH_COPIES)
    twin = copy.deepcopy(shrinker, {id(array): array for array in shared})
    twin.stream = seed
    return twin


def _round(shrinker: Shrinker, fewest: int) -> TruthValues | None:
    """The last complete suite that it reaches."""
    shrinker.fuel, found = SLICE_FUEL, None
    while shrinker.fuel > 0 and shrinker.num_open <= shrinker.most_open:
        run_once(shrinker)
        if shrinker.is_complete and len(found := rows_of(shrinker)) <= fewest:
            break
    return found


def smaller_suites(
    first: Shrinker, threads: int, has_a_time: bool, tick: Callable[[], object]
) -> Iterator[TruthValues]:
    """Each is complete, and smaller than the last."""
    size, fewest = first.num_rows, max(first.num_kept, 1)
    tuples = math.comb(first.any_value // 2, first.strength) << first.strength
    # Dropping one row takes fuel in proportion to the tuples.
    stretch = max(min(_STRETCH_A_TUPLE * tuples, _LONGEST_STRETCH), 20 * tuples)
    state = sum(each.nbytes for each in vars(first).values() if isinstance(each, np.ndarray))
    threads = max(min(threads, machine.free_memory() // (4 * state)), 1)
    team, spent, deadline, size_to_reach = [first], 0, stretch, size
    with ThreadPoolExecutor(threads) as pool:
        while size > fewest and spent < deadline and first.num_open <= first.most_open:
            tick()
            found = list(pool.map(_round, team, [fewest] * len(team)))
            spent += SLICE_FUEL
            sizes = [size if each is None else len(each) for each in found]
            first, best = team[sizes.index(min(sizes))], found[sizes.index(min(sizes))]
            if best is not None:
                size = len(best)
                yield best
            if size <= size_to_reach:
                size_to_reach = size - max(int(_LEAST_GAIN * size), 1)
                deadline = (
                    spent + stretch
                    if has_a_time
                    else min(spent + stretch, _MOST_STRETCHES * stretch)
                )
            if first.is_through and (best is not None or len(team) < threads):
                team = [
                    first,
                    *(_copy(first, walker_seed(first.stream, n)) for n in range(1, threads)),
                ]


def cut_to(shrinker: Shrinker, count: int) -> TruthValues:
    """So many of its rows, without those that hold least alone. Kept rows go last."""
    shrinker.most_open = 0
    while _count(shrinker) > count or shrinker.leaving:
        shrinker.num_kept *= _count(shrinker) > shrinker.num_kept
        shrinker.fuel, shrinker.num_open = SLICE_FUEL, 0
        run_once(shrinker)
    return rows_of(shrinker)
