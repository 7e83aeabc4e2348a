"""The MaxSAT Evaluation's score."""

from collections.abc import Iterable

from flocksat.portfolio.analysis.configurations import instance_key
from flocksat.portfolio.search.result import Result


def score(cost: int | None, best_known: float) -> float:
    return 0.0 if cost is None else (best_known + 1) / (cost + 1)


def lowest_costs(results: Iterable[Result]) -> dict[str, int]:
    lowest: dict[str, int] = {}
    for result in results:
        if result.cost is not None:
            key = instance_key(result)
            lowest[key] = min(result.cost, lowest.get(key, result.cost))
    return lowest


def score_of(result: Result, lowest: dict[str, int]) -> float:
    return score(result.cost, lowest.get(instance_key(result), 0))
