"""Seeded random formulas, produced as DIMACS text in pieces."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from portfolio.cnf.limits import MAX_LITERALS, MAX_VARIABLES
from portfolio.cnf.write import clauses_text, header_text
from portfolio.errors import SettingsError

_LITERALS_AT_ONCE = 1 << 18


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
    variables = np.empty((rows, k), np.int64)
    pending = np.arange(rows)
    while len(pending):
        variables[pending] = random.integers(1, num_vars + 1, (len(pending), k))
        pending = pending[(np.diff(np.sort(variables[pending])) == 0).any(axis=1)]
    return variables


def uniform_ksat(k: int, num_vars: int, ratio: float, seed: int) -> Iterator[bytes]:
    """Clauses of k distinct variables with fair signs."""
    num_clauses = clause_count(k, num_vars, ratio)
    random = np.random.default_rng(seed)
    yield header_text(num_vars, num_clauses, f"uniform random {k}-SAT, seed {seed}")
    at_once = max(_LITERALS_AT_ONCE // k, 1)
    for first in range(0, num_clauses, at_once):
        variables = _distinct_variables(random, min(at_once, num_clauses - first), k, num_vars)
        literals = variables * (2 * random.integers(2, size=variables.shape) - 1)
        yield from clauses_text(np.arange(0, literals.size + 1, k), literals.ravel())
