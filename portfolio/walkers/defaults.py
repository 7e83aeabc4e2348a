"""Defaults that depend on the formula and on other parameters.

Kernel modules are imported on use, so that listing the table needs no numpy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from flocksat.portfolio.walkers.parameter import Derived, ParameterValues, Value, by_length

if TYPE_CHECKING:
    from flocksat.cpu.clauses import Clauses


def by_choice(name: str, **choices: Value | Derived) -> Derived:
    """A default for each value of an earlier parameter."""

    def compute(clauses: "Clauses", values: ParameterValues) -> Value:
        chosen = choices[values[name]]
        return chosen.compute(clauses, values) if isinstance(chosen, Derived) else chosen

    return Derived("; ".join(f"{key}: {value}" for key, value in choices.items()), compute)


def _needs(module: str, values: ParameterValues) -> Any:
    return importlib.import_module(module).needs(values)


def layout(module: str) -> Derived:
    def compute(clauses: "Clauses", values: ParameterValues) -> Value:
        from flocksat.cpu.layouts.choice import best_layout

        if "cache" in values or clauses.has_rows:
            return "counters"
        return clauses.derived(best_layout, _needs(module, values), values["select"])

    return Derived("by the formula's shape", compute)


def cache(module: str) -> Derived:
    def compute(clauses: "Clauses", values: ParameterValues) -> Value:
        from flocksat.cpu.layouts.choice import best_cache

        return "xor" if clauses.has_rows else best_cache(clauses, _needs(module, values))

    return Derived("by the formula's size and the processor", compute)


SIDEWAYS = Derived("0; with constraints 0.01", lambda clauses, _: 0.01 * clauses.has_rows)


def times_variables(factor: int) -> Derived:
    return Derived(f"{factor} times the variables", lambda clauses, _: factor * clauses.num_vars)


def _finishing_layout(clauses: "Clauses", _: ParameterValues) -> Value:
    from flocksat.cpu.layouts.choice import Needs, best_layout

    return "inline" if clauses.derived(best_layout, Needs(), "random") == "inline" else "counters"


# The flock's a, cb, mu and free, by the mean length of a clause.
_FLOCK_VALUES = {
    2: (12, 7.5, 2.5, 0.2),
    3: (6, 5, 3, 0),
    4: (15, 9, 9, 0.9),
    5: (10, 7.3, 7, 1),
    6: (10, 6.7, 7, 1),
    7: (4.5, 4.9, 7, 0.9),
}
# Pairs beside longer clauses, as in a colouring with four colours or more, want a greedier walk.
_FLOCK_ON_CHOICES = 70, 65, 7, 1


def flock(name: str) -> Derived:
    def compute(clauses: "Clauses", _: ParameterValues) -> Value:
        length = min(int(len(clauses.literals) / clauses.num_clauses + 0.4), max(_FLOCK_VALUES))
        has_choices = length == 2 and clauses.longest > 3
        values = _FLOCK_ON_CHOICES if has_choices else _FLOCK_VALUES[length]
        return values[("a", "cb", "mu", "free").index(name)]

    return Derived("by the lengths of the clauses", compute)


FINISHING_LAYOUT = Derived("by the formula's shape", _finishing_layout)
PROBSAT_CB = by_choice(
    "fn",
    poly=by_length({3: 2.06, 4: 3.2, 5: 4.4, 6: 5.8, 7: 7.0}),
    exp=by_length({3: 2.5, 4: 2.85, 5: 3.7, 6: 5.1, 7: 5.4}),
)
NO_EFFECT = by_choice("fn", poly=0, exp=1)
