"""A user's rule as a row of the table of algorithms."""

import re

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.choice import Needs, layout_for
from flocksat.cpu.native.compile_server import CompileError
from flocksat.cpu.native.kernel import compose
from flocksat.cpu.native.loader import request
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.user_rule import part_from
from flocksat.portfolio.errors import SettingsError, located
from flocksat.portfolio.rules.definition import Definition
from flocksat.portfolio.rules.trial import explained, run_trial
from flocksat.portfolio.walkers.common import COMMON
from flocksat.portfolio.walkers.parameter import Algorithm, Parameter
from flocksat.portfolio.walkers.table import ALGORITHMS, TABLES, focused

_PLACE = re.compile(r'File "(.*) \(rule \w+\)", line (\d+)')


def register(rule: Definition, summary: str) -> None:
    """It takes the place of an earlier rule of its name."""
    if any(
        each.name == rule.name and not each.code for own in TABLES.values() for each in own.values()
    ):
        raise SettingsError(
            f"{rule.name} is one of FlockSAT's own walkers; give the rule another name"
        )
    usual, own = (*focused(__name__), *COMMON), []
    for name, (home, kind, detail) in rule.declared.items():
        if home == "parameter":
            if name in ("code", "preset", "rule", *(each.name for each in usual)):
                raise SettingsError(
                    f"every walker has a parameter {name}; give the rule's another name"
                )
            default, low, high, text = detail
            own.append(Parameter(name, kind, default, (low, high), text, tune=(low, high)))
    ALGORITHMS[rule.name] = Algorithm(
        rule.name, __name__, summary, (*own, *usual), settled={"rule": rule}, code=lambda: rule.code
    )


def needs(params: Params) -> Needs:
    return Needs(lowest_level=int("makes" not in params["rule"].uses))


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    """It waits for the compiler, so that a faulty rule is an error before any search."""
    rule: Definition = params["rule"]
    parts, constants = layout_for(clauses, params, needs(params))
    cls = compose(part_from(rule.text), *parts, **constants, keeps_ages="age" in rule.uses)
    try:
        rule.values(clauses, params)
    except Exception as error:
        raise ValueError(explained(error, rule.files)) from None
    if not (tried := clauses.derived(_tried, rule)):
        run_trial(rule, clauses, params)
        tried.append(True)
    try:
        request(cls).result()
    except CompileError as error:
        if fault := _fault_in(str(error)):
            raise ValueError(fault) from None
        raise
    return cls


def _tried(clauses: Clauses, rule: Definition) -> list[bool]:
    return []


def _fault_in(report: str) -> str | None:
    """numba's report has the innermost cause before the first place that is the user's."""
    report = report.rpartition("\nnumba.core.errors.")[2] or report
    if not (place := _PLACE.search(report)):
        return None
    lines = [line.strip() for line in report[: place.start()].splitlines()]
    told = [
        line for line in lines if line and "Failed in" not in line and not line.startswith("During")
    ]
    cause = re.sub(
        r"\brule_|Rule_\w+", lambda found: "the rule" * found[0].startswith("R"), " ".join(told[:2])
    )
    return located(f"it does not compile: {cause[:200]}", place[1], int(place[2]))
