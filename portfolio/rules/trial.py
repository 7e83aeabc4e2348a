"""A short walk with a rule as ordinary Python, so that its faults are found with their lines."""

import math
import operator
import random
import traceback
from collections.abc import Mapping
from typing import Any

import numpy as np

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.errors import located
from flocksat.portfolio.rules.definition import Definition

_FLIPS, _MOST_VISITS = 400, 400_000
# Halfway it skips so many flips, since a long walk has ages that a short one has not.
_SKIPPED_FLIPS = 10**9


class _Checked:
    """An array that takes no negative index, as a kernel's does not."""

    def __init__(self, name: str, items: Any) -> None:
        self._name, self._items = name, items

    def _place(self, index: Any) -> int:
        if not 0 <= operator.index(index) < len(self._items):
            raise IndexError(
                f"the index {index} is out of range: {self._name} has {len(self._items)} places"
            )
        return int(index)

    def __getitem__(self, index: Any) -> Any:
        return self._items[self._place(index)].item()

    def __setitem__(self, index: Any, value: Any) -> None:
        self._items[self._place(index)] = value

    __call__ = __getitem__


def run_trial(rule: Definition, clauses: Clauses, params: Mapping[str, Any]) -> None:
    """Raises ValueError with the line and the cause."""
    try:
        _walk(rule, clauses, params)
    except Exception as error:
        raise ValueError(explained(error, rule.files)) from None


def explained(error: BaseException, files: set[str]) -> str:
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename in files]
    cause = (
        str(error)
        if isinstance(error, IndexError) or not frames
        else f"{type(error).__name__}: {error}"
    )
    return located(cause, frames[-1].filename, frames[-1].lineno) if frames else cause


def _walk(rule: Definition, clauses: Clauses, params: Mapping[str, Any]) -> None:
    walker: Any = object.__new__(rule.cls)
    chance = random.Random(0)
    for name, (home, value) in rule.values(clauses, params).items():
        items = np.zeros(value, rule.declared[name].kind) if home == "array" else value
        setattr(walker, name, _Checked(name, items) if home in ("array", "table") else value)
    walker.random, walker.below, walker.num_vars = chance.random, chance.randrange, clauses.num_vars
    is_true = np.random.default_rng(0).integers(2, size=clauses.num_vars).repeat(2) == np.resize(
        [0, 1], 2 * clauses.num_vars
    )
    counts = np.add.reduceat(is_true[clauses.literals], clauses.starts[:-1], dtype=np.int32)
    false, flipped_at = np.flatnonzero(counts == 0).tolist(), np.zeros(clauses.num_vars, np.int64)
    starts, holders = clauses.occurrences()
    visits = 0

    def holding(literal: int) -> Any:
        return holders[starts[literal] : starts[literal + 1]]

    def measured(literals: Any, count: int) -> _Checked:
        found = [np.count_nonzero(counts[holding(literal)] == count) for literal in literals]
        return _Checked("the clause", np.array(found))

    walker.num_false = len(false)
    for step in range(_FLIPS):
        while false and counts[false[-1]]:
            false.pop()
        if not false or visits > _MOST_VISITS:
            return
        literals = clauses.literals[clauses.starts[false[-1]] : clauses.starts[false[-1] + 1]]
        walker.flips = step + _SKIPPED_FLIPS * (2 * step >= _FLIPS)
        walker.breaks = measured(literals ^ 1, 1)
        walker.makes = measured(literals, 0) if "makes" in rule.uses else None
        walker.variable = _Checked("the clause", literals >> 1)
        walker.age = _Checked("the clause", walker.flips - flipped_at[literals >> 1])
        literal = literals[_choice(walker, len(literals))]
        walker.num_false += int(
            (counts[holding(literal ^ 1)] == 1).sum() - (counts[holding(literal)] == 0).sum()
        )
        counts[holding(literal)] += 1
        counts[lost := holding(literal ^ 1)] -= 1
        false += lost[counts[lost] == 0].tolist()
        flipped_at[literal >> 1], visits = walker.flips + 1, visits + 100 * len(literals)


def _choice(walker: Any, size: int) -> int:
    chosen = walker.pick(size)
    if not hasattr(chosen, "__index__") or not 0 <= chosen < size:
        raise IndexError(f"pick has returned {chosen!r}, and a candidate is from 0 to {size - 1}")
    return int(chosen)


def draw_by_weight(walker: Any, size: int) -> int:
    weights = [walker.weight(i) for i in range(size)]
    for weight in weights:
        if not isinstance(weight, int | float) or not 0 <= weight < math.inf:
            raise ValueError(f"weight has returned {weight!r}, and not a number from 0 up")
    return int(np.searchsorted(np.cumsum(weights[:-1]), walker.random() * sum(weights), "right"))
