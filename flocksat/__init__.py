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

    from flocksat.api.auditing import Audit, audit
    from flocksat.api.horn_result import HornResult
    from flocksat.api.optimising import MaxSatProgress, maxsat
    from flocksat.api.problem import Answer, Problem
    from flocksat.api.samples import sample
    from flocksat.api.searches import Progress, horn, solve
    from flocksat.api.studying import runs
    from flocksat.api.sums import Condition, Sum, Variable
    from flocksat.portfolio.errors import (
        FlockError,
        InputError,
        SettingsError,
        UndecidedError,
        UnsupportedError,
    )
    from flocksat.portfolio.samples.suite import Coverage
    from flocksat.portfolio.search.result import Result, Winner
    from flocksat.solver.solver import Solver

# fmt: off
__all__ = [
    "Answer", "Audit", "Condition", "Coverage", "FlockError", "HornResult", "InputError",
    "MaxSatProgress", "Problem", "Progress", "Result", "SettingsError", "Solver", "Sum",
    "UndecidedError", "UnsupportedError", "Variable", "Winner",
    "audit", "horn", "maxsat", "runs", "sample", "solve",
]
# fmt: on

# Imported on first use, so that `flocksat --help` does not wait for numpy.
_HOMES = {
    "api.searches": ["Progress", "horn", "solve"],
    "api.optimising": ["MaxSatProgress", "maxsat"],
    "api.problem": ["Answer", "Problem"],
    "api.sums": ["Condition", "Sum", "Variable"],
    "api.auditing": ["Audit", "audit"],
    "portfolio.samples.suite": ["Coverage"],
    "api.studying": ["runs"],
    "api.samples": ["sample"],
    "api.horn_result": ["HornResult"],
    "solver.solver": ["Solver"],
    "portfolio.errors": [name for name in __all__ if name.endswith("Error")],
    "portfolio.search.result": ["Result", "Winner"],
}


def __getattr__(name: str) -> "Any":
    import importlib

    for module, names in _HOMES.items():
        if name in names:
            found = globals()[name] = getattr(importlib.import_module(f"flocksat.{module}"), name)
            return found
    raise AttributeError(f"module 'flocksat' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
