"""The parts of PySAT's `Solver` that FlockSAT lacks, each with one clear error."""

from collections.abc import Callable
from typing import Any, NoReturn

from flocksat.portfolio.errors import UnsupportedError

_NOT_CADICALS = "neither the walkers nor CaDiCaL 1.9.5 have it"
# These ask for what FlockSAT does anyway, or concern only another of PySAT's solvers.
_IGNORED = "incr", "warm_start", "sync_with"
# PySAT's names for the solvers that never depart from a phase unless they must.
WITH_HARD_PHASES = {
    *("mgh", "msat-gh", "minisat-gh", "lgl", "lingeling"),
    *(name + version for name in ("cd", "cdl", "cadical") for version in ("153", "195", "300")),
    *(name + version for name in ("cd", "cdl") for version in ("15", "19", "30")),
}


def needs_complete(name: str) -> UnsupportedError:
    return UnsupportedError(f"{name} is not supported: it needs Solver(complete=True)")


def without_ignored_keywords(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in _IGNORED}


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
    prop_budget = _Lacking("use conf_budget, or give the Solver time= or max_flips=")
    set_activities, get_activities, apply_jw, flip_bits = _several(4, _NOT_CADICALS)
    attach_vpool, sync_vars, sync_vpool = _several(3, "FlockSAT adds no variables of its own")
