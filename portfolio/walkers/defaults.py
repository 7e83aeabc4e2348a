"""Defaults that depend on the formula and on other parameters.

Kernel modules are imported on use, so that listing the table needs no numpy.
"""

from typing import TYPE_CHECKING

from portfolio.walkers.parameter import Derived, Value, Values, by_length

if TYPE_CHECKING:
    from cpu.clauses import Clauses

_CB = {
    "poly": by_length({3: 2.06, 4: 3.2, 5: 4.4, 6: 5.8, 7: 7.0}),
    "exp": by_length({3: 2.5, 4: 2.85, 5: 3.7, 6: 5.1, 7: 5.4}),
}


def _cb(clauses: "Clauses", values: Values) -> Value:
    return _CB[values["fn"]].compute(clauses, values)


def _layout(clauses: "Clauses", values: Values) -> Value:
    from cpu.layouts.choice import best_layout

    return "counters" if "cache" in values else best_layout(clauses)


def _cache(clauses: "Clauses", values: Values) -> Value:
    from cpu.layouts.choice import best_cache

    return best_cache(clauses)


PROBSAT_CB = Derived(f"poly: {_CB['poly']}; exp: {_CB['exp']}", _cb)
LAYOUT = Derived("by the formula's shape", _layout)
CACHE = Derived("by the formula's size", _cache)
