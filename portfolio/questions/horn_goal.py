"""The renaming that leaves the fewest non-Horn clauses, as a goal."""

from typing import Any

from flocksat.api.horn_result import HornResult, horn_result
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.horn import HornQuestion
from flocksat.portfolio.search.goal import Goal
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.walkers.table import HORN_ALGORITHMS

_SECONDS_WITHOUT_A_BUDGET = 3


class HornGoal(Goal):
    name, table, problem_class = "horn", HORN_ALGORITHMS, HornQuestion

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        options = super().adapted(options) | {"initial": None}
        if not options.get("walker") and options.get("portfolio") is None:
            options["walker"] = "anneal"
        # Few renamings can be proved best, so a search without a budget gets one.
        if options.get("time") is None and options.get("max_flips") is None:
            options["search_time"] = _SECONDS_WITHOUT_A_BUDGET
        return options

    @classmethod
    def conclusion(cls, formula: Formula, result: Result) -> HornResult:
        return horn_result(formula, result)
