"""Results on their way between ranks, and several searches' results as one."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.search.result import Result, cost_in


class PackedResult(NamedTuple):
    """A result with its assignment as bits: a list of a million integers is slow to send."""

    result: Result
    bits: NDArray[np.uint8] | None

    @classmethod
    def of(cls, result: Result) -> "PackedResult":
        bits = None if result.best is None else np.packbits(np.array(result.best, np.int32) > 0)
        return cls(dataclasses.replace(result, model=None, best=None), bits)

    def assignment(self) -> Any:
        if self.bits is None:
            return None
        return as_model(np.unpackbits(self.bits, count=self.result.variables).view(np.bool_))


def _merit(result: Result) -> tuple[Any, ...]:
    """The first answer to arrive is best, and then the lowest cost."""
    cost = cost_in(result)
    return (0,) if result.is_decided else (2,) if cost is None else (1, cost)


def combine(leader: Result, packed_results: Sequence[PackedResult]) -> Result:
    """`packed_results`, in order of arrival, are all those of one formula, the leader's too."""
    results = [packed.result for packed in packed_results]
    chosen = min(packed_results, key=lambda packed: _merit(packed.result))
    best = None if chosen.bits is None else chosen.assignment().tolist()
    combined = dataclasses.replace(
        leader,
        best=best,
        best_unsat=chosen.result.best_unsat,
        variables=leader.variables or chosen.result.variables,
        clauses=leader.clauses or chosen.result.clauses,
        search_seconds=max(result.search_seconds for result in results),
        cpu_seconds=leader.cpu_seconds and sum(result.cpu_seconds or 0.0 for result in results),
        flips=sum(result.flips for result in results),
        walkers=sum(result.walkers for result in results),
        gpu_walkers=dict(sum((Counter(result.gpu_walkers) for result in results), Counter[str]())),
        warnings=list(dict.fromkeys(text for result in results for text in result.warnings)),
    )
    if chosen.result.is_decided or chosen.result.cost is not None:
        combined.status, combined.error = chosen.result.status, None
        combined.winner, combined.cost = chosen.result.winner, chosen.result.cost
        combined.model = None if combined.status == "UNSAT" else best
        combined.cost_floor = chosen.result.cost_floor
    bounds = [result.lower_bound for result in results if result.lower_bound is not None]
    combined.lower_bound = None if combined.status == "UNSAT" else max(bounds, default=None)
    if chosen.result.is_decided:
        combined.reason = chosen.result.reason
    return combined
