"""Write a pick rule of your own. docs/rules.md is the guide."""

from flocksat.portfolio.rules.declarations import (
    array,
    parameter,
    per_break,
    per_candidate,
    per_variable,
    state,
)
from flocksat.portfolio.rules.rule import Rule, load

__all__ = [
    "Rule",
    "array",
    "load",
    "parameter",
    "per_break",
    "per_candidate",
    "per_variable",
    "state",
]
