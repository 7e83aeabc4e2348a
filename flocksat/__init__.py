"""FlockSAT: a portfolio local-search SAT solver.

>>> import flocksat
>>> flocksat.solve([[1, 2], [-1], [-2, 3]]).model
[-1, 2, 3]
"""

from flocksat.version import __version__ as __version__

# Importing `typing` would lengthen the moment in which Ctrl-C still gives a traceback.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flocksat.api import horn, solve
    from flocksat.maxsat_api import MaxSatProgress, maxsat
    from flocksat.runs_api import runs
    from flocksat.sample_api import sample
    from flocksat.solver import Solver
    from portfolio.errors import (
        FlockError,
        InputError,
        SettingsError,
        UndecidedError,
        UnsupportedError,
    )
    from portfolio.horn.result import HornResult
    from portfolio.race.result import Result, Winner
    from portfolio.race.search import Progress

__all__ = [
    "FlockError",
    "HornResult",
    "InputError",
    "MaxSatProgress",
    "Progress",
    "Result",
    "SettingsError",
    "Solver",
    "UndecidedError",
    "UnsupportedError",
    "Winner",
    "horn",
    "maxsat",
    "runs",
    "sample",
    "solve",
]

# Imported on first use, so that `flocksat --help` does not wait for numpy.
_HOMES = {
    "flocksat.api": ["horn", "solve"],
    "flocksat.maxsat_api": ["MaxSatProgress", "maxsat"],
    "flocksat.runs_api": ["runs"],
    "flocksat.sample_api": ["sample"],
    "flocksat.solver": ["Solver"],
    "portfolio.horn.result": ["HornResult"],
    "portfolio.errors": [
        "FlockError",
        "InputError",
        "SettingsError",
        "UndecidedError",
        "UnsupportedError",
    ],
    "portfolio.race.result": ["Result", "Winner"],
    "portfolio.race.search": ["Progress"],
}


def __getattr__(name: str) -> "Any":
    import importlib

    from flocksat.shadows import require_own_modules

    for module, names in _HOMES.items():
        if name in names:
            require_own_modules()
            found = globals()[name] = getattr(importlib.import_module(module), name)
            return found
    raise AttributeError(f"module 'flocksat' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
