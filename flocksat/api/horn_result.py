"""The result of a search for a renaming."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.horn import count_non_horn
from flocksat.portfolio.search.result import FORMAT, Result


@dataclass
class HornResult:
    """`renamed` lists the variables whose sign changes in every clause."""

    format: int = FORMAT
    instance: str | None = None
    non_horn_before: int = 0
    non_horn: int = 0
    renamed: list[int] = field(default_factory=list)
    seconds: float = 0.0
    search_seconds: float = 0.0
    flips: int = 0
    reason: str | None = None
    variables: int = 0
    clauses: int = 0
    seed: int = 0
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list)
    cpu_seconds: float | None = field(default=None, repr=False)
    release: str | None = field(default=None, repr=False)
    host: str | None = field(default=None, repr=False)
    job_id: str | None = field(default=None, repr=False)
    date: str | None = field(default=None, repr=False)

    def to_record(self) -> dict[str, Any]:
        """What `--json` writes, as a dictionary."""
        return dict(vars(self))

    def apply(self, formula: Formula) -> Formula:
        """The formula with its variables renamed."""
        signs = np.ones(formula.num_vars + 1, np.int32)
        signs[self.renamed] = -1
        return dataclasses.replace(
            formula, literals=formula.literals * signs[abs(formula.literals)]
        )


def horn_result(formula: Formula, searched: Result) -> HornResult:
    """Recounts the search's best renaming, and keeps it only if it beats no renaming."""
    shared = {f.name for f in dataclasses.fields(HornResult)} & vars(searched).keys()
    result = HornResult(**{name: getattr(searched, name) for name in shared})
    result.variables, result.clauses = formula.num_vars, formula.num_clauses
    unchanged = np.arange(1, formula.num_vars + 1, dtype=np.int32)
    result.non_horn_before = result.non_horn = count_non_horn(formula, unchanged)
    if searched.best:
        signs = np.array(searched.best, np.int32)
        if (after := count_non_horn(formula, signs)) < result.non_horn:
            result.non_horn, result.renamed = after, (-signs[signs < 0]).tolist()
    return result
