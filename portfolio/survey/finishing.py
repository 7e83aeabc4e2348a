"""The probSAT walker that takes over what a decimation leaves."""

import dataclasses

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks import probsat
from flocksat.portfolio.walkers.spec import parse_spec

_PROBSAT = parse_spec("probsat:fn=poly,eps=0.9,select=random")
# Longer clauses want a greedier walk, as in probSAT's own defaults.
_CB_A_LITERAL = 1.2


def finishing_params(clauses: Clauses, params: Params) -> Params:
    """probSAT's parameters, from those of `survey`."""
    names = {parameter.name for parameter in _PROBSAT.algorithm.parameters}
    values = {name: params[name] for name in names & params.keys()}
    excess = max(len(clauses.literals) / clauses.num_clauses - 3, 0)
    return _PROBSAT.updated(values).params(clauses) | {"cb": params["cb"] + _CB_A_LITERAL * excess}


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    """It serves whatever is left of these clauses, so it can be compiled beforehand."""
    shortened = dataclasses.replace(finishing_params(clauses, params), shortened=True)
    return probsat.kernel_class(clauses, shortened)
