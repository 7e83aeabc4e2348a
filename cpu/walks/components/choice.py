"""The components that a walker's parameters choose."""

from typing import Any

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.layouts.plain_scores import PlainScores
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import compose
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.components.configuration import AskedNeighbours, ToldNeighbours
from flocksat.cpu.walks.components.greedy import AnyImproving, PromisingOnly
from flocksat.cpu.walks.components.loop import Loop
from flocksat.cpu.walks.components.subscores import Subscores
from flocksat.cpu.walks.components.tabled import MOST_VARIABLES, TabledNeighbours
from flocksat.cpu.walks.components.weights import AdditiveWeights, ScaledWeights, ThresholdWeights

_MOST_A_VARIABLE = 20
_MOST_PAIRS = 1 << 28
_NEED_EXACT_CELLS = frozenset({PlainScores, Subscores, TabledNeighbours})
_GREEDY: dict[str, Any] = {
    "none": None,
    "promising": PromisingOnly,
    "oldest": PromisingOnly,
    "improving": AnyImproving,
    "configuration": AskedNeighbours,
    "cscore": Subscores,
}
_WEIGHTS: dict[str, Any] = {
    "none": None,
    "additive": AdditiveWeights,
    "periodic": AdditiveWeights,
    "either": AdditiveWeights,
    "threshold": ThresholdWeights,
    "scaled": ScaledWeights,
}


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    greedy, weights = _GREEDY[params["greedy"]], _WEIGHTS[params["weights"]]
    if greedy is AskedNeighbours and params["neighbours"] == "told":
        if clauses.num_pairs > _MOST_PAIRS:
            raise ValueError("the formula is too large for neighbours=told; use neighbours=asked")
        greedy = ToldNeighbours
    if greedy is AskedNeighbours and params["neighbours"] == "tabled":
        if clauses.num_vars > MOST_VARIABLES:
            raise ValueError(f"neighbours=tabled takes up to {MOST_VARIABLES} variables")
        greedy = TabledNeighbours
    # In long lists of occurrences few clauses matter, and it pays to pick those out first.
    is_sparse = len(clauses.literals) <= _MOST_A_VARIABLE * clauses.num_vars
    parts = list(filter(None, (greedy, weights))) or [PlainScores] * is_sparse
    constants = {
        "weighted": weights is not None,
        "keeps_make": greedy is AnyImproving and params["ties"] == "make",
        "has_two_noises": params["noise"] == "two" and params["escape"] != "wait",
    }
    if _NEED_EXACT_CELLS.intersection(parts):
        return compose(Loop, *parts, **constants, **cell_constants(clauses))
    return on_scores(clauses, params, Loop, *parts, **constants)
