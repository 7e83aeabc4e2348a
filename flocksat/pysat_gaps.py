"""The parts of PySAT's `Solver` that FlockSAT lacks, each with one clear error."""

from collections.abc import Callable
from typing import Any, NoReturn

from portfolio.errors import UnsupportedError

_NO_PROOFS = "FlockSAT writes no proofs"
_CLAUSES_ONLY = "FlockSAT takes only clauses; encode the constraint, with pysat.card for one"
_OTHER_BUDGETS = "give the Solver time= or max_flips=, which bound solve_limited"
_NO_TRAIL = "local search does not assign and propagate"
_REFUSED_IF_TRUE = {"with_proof": _NO_PROOFS, "native_card": _CLAUSES_ONLY}
# These ask for what FlockSAT does anyway.
_IMPLIED = "incr", "warm_start"


def without_pysat_keywords(options: dict[str, Any]) -> dict[str, Any]:
    for name, why in _REFUSED_IF_TRUE.items():
        if options.get(name):
            raise UnsupportedError(f"{name}= is not supported: {why}")
    return {k: v for k, v in options.items() if k not in (*_REFUSED_IF_TRUE, *_IMPLIED)}


class _Lacking:
    def __init__(self, why: str) -> None:
        self._why = why

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise UnsupportedError(f"{self._name} is not supported: {self._why}")


def _several(count: int, why: str) -> list[Callable[..., NoReturn]]:
    return [_Lacking(why) for _ in range(count)]


class PysatGaps:
    get_proof = _Lacking(_NO_PROOFS)
    add_atmost, add_xor_clause, activate_atmost = _several(3, _CLAUSES_ONLY)
    conf_budget, prop_budget, dec_budget = _several(3, _OTHER_BUDGETS)
    propagate, connect_propagator, set_activities, get_activities = _several(4, _NO_TRAIL)
    configure = _Lacking("choose walkers with the Solver's walker=")

    def supports_atmost(self) -> bool:
        return False
