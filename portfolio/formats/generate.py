"""Seeded random formulas, produced as DIMACS text in pieces."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formats.write import clause_writer, header_text
from flocksat.portfolio.formula.limits import MAX_LITERALS, MAX_VARIABLES

_LITERALS_AT_ONCE = 1 << 18
_CLAUSES_AT_ONCE = 1 << 14
_LONGEST_COMPARED_IN_PAIRS = 7


def clause_count(k: float, num_vars: int, ratio: float) -> int:
    if not 1 <= k <= num_vars <= MAX_VARIABLES:
        raise SettingsError(f"need 1 <= k <= variables <= {MAX_VARIABLES}")
    if not 0 <= ratio * num_vars * k <= MAX_LITERALS:
        raise SettingsError(f"the ratio must give from 0 to {MAX_LITERALS} literals")
    return round(ratio * num_vars)


def _distinct_variables(
    random: np.random.Generator, rows: int, k: int, num_vars: int
) -> NDArray[np.int64]:
    if k * k > num_vars:  # redrawing whole rows would seldom succeed
        return np.array([random.choice(num_vars, k, replace=False) + 1 for _ in range(rows)])
    variables = random.integers(1, num_vars + 1, (rows, k))
    pending = np.flatnonzero(_has_repeat(variables))
    while len(pending):
        variables[pending] = random.integers(1, num_vars + 1, (len(pending), k))
        pending = pending[_has_repeat(variables[pending])]
    return variables


def _has_repeat(rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    if rows.shape[1] > _LONGEST_COMPARED_IN_PAIRS:
        return np.asarray((np.diff(np.sort(rows)) == 0).any(axis=1))
    repeats = np.zeros(len(rows), np.bool_)
    for first, second in itertools.combinations(rows.T, 2):
        repeats |= first == second
    return repeats


def _random_signs(random: np.random.Generator, shape: int | tuple[int, ...]) -> NDArray[np.int64]:
    return 2 * random.integers(2, size=shape) - 1


def _negative_rows(signs: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.asarray(functools.reduce(np.maximum, signs.T) < 0)


def _redraw_negative_rows(random: np.random.Generator, signs: NDArray[np.int64]) -> None:
    pending = np.flatnonzero(_negative_rows(signs))
    while len(pending):
        signs[pending] = fresh = _random_signs(random, (len(pending), signs.shape[1]))
        pending = pending[_negative_rows(fresh)]


def planted_model(num_vars: int, seed: int) -> NDArray[np.int64]:
    return np.arange(1, num_vars + 1) * _random_signs(np.random.default_rng([seed, 1]), num_vars)


def uniform_ksat(
    k: int, num_vars: int, ratio: float, seed: int, planted: bool = False
) -> Iterator[bytes]:
    """Clauses of k distinct variables with fair signs. If `planted`, a clause that
    `planted_model` makes false has its signs drawn again."""
    num_clauses = clause_count(k, num_vars, ratio)
    random = np.random.default_rng(seed)
    # Signs alone are small enough to stay in cache.
    model_signs = np.sign(planted_model(num_vars if planted else 0, seed)).astype(np.int8)
    kind = "planted" if planted else "uniform"
    yield header_text(num_vars, num_clauses, f"{kind} random {k}-SAT, seed {seed}")
    clauses_text = clause_writer(k * num_clauses)
    at_once = max(_LITERALS_AT_ONCE // k, 1)
    for first in range(0, num_clauses, at_once):
        variables = _distinct_variables(random, min(at_once, num_clauses - first), k, num_vars)
        signs = _random_signs(random, variables.shape)
        if planted:
            _redraw_negative_rows(random, signs)
            signs *= model_signs.take(variables - 1)
        literals = signs * variables
        yield from clauses_text(np.arange(0, literals.size + 1, k), literals.ravel())


def double_power_law(
    k: float, num_vars: int, ratio: float, seed: int, beta: float = 0.75, shortest: int = 3
) -> Iterator[bytes]:
    """Industrial-like formulas (Ansótegui, Bonet and Levy 2009): variable i occurs, and clause j
    grows, in proportion to i^-beta and j^-beta. The mean length is k.

    Taken literally the model has empty and unit clauses, so each clause gets `shortest` literals
    first. Lengths are Poisson, which lets it stream, and at most half the variables.
    """
    num_clauses = clause_count(k, num_vars, ratio)
    if not 0 <= beta < 1 or not 1 <= shortest <= min(k, num_vars // 2):
        raise SettingsError("need 0 <= beta < 1, and 1 <= shortest <= k and half the variables")
    random = np.random.default_rng(seed)
    comment = f"double power law, k {k:g}, beta {beta:g}, shortest {shortest}, seed {seed}"
    yield header_text(num_vars, num_clauses, comment)

    clauses_text = clause_writer(round(k * num_clauses))

    def mass(up_to: Any) -> Any:
        """The integral of x^-beta from 1/2, which tracks the sum from 1 closely."""
        return (up_to + 0.5) ** (1 - beta) - 0.5 ** (1 - beta)

    def draw_variables(count: int) -> Any:
        places = (random.random(count) * mass(num_vars) + 0.5 ** (1 - beta)) ** (1 / (1 - beta))
        return np.rint(places).clip(1, num_vars).astype(np.int64)

    for first in range(0, num_clauses, _CLAUSES_AT_ONCE):
        shares = np.diff(mass(np.arange(first, min(first + _CLAUSES_AT_ONCE, num_clauses) + 1)))
        extra = random.poisson((k - shortest) * num_clauses * shares / mass(num_clauses))
        lengths = np.minimum(shortest + extra, num_vars // 2)
        bases = np.repeat(np.arange(len(lengths)) * (num_vars + 1), lengths)
        keys = np.sort(bases + draw_variables(len(bases)))
        while len(repeated := np.flatnonzero(keys[1:] == keys[:-1])):
            keys[repeated] = bases[repeated] + draw_variables(len(repeated))
            keys.sort(kind="stable")  # quick on what is nearly sorted
        literals = (keys - bases) * _random_signs(random, len(keys))
        yield from clauses_text(np.concatenate([[0], lengths.cumsum()]), literals)
