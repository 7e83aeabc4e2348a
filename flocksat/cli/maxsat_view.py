"""What `flocksat maxsat` prints, by the rules of the MaxSAT Evaluation, or for OPB and WBO by those
of the Pseudo-Boolean Competition."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from flocksat.output.search_view import Measure
from flocksat.portfolio.formats.write import named_model_text
from flocksat.portfolio.formula.cost import ShownCost
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.search.result import Result

# The words of the `s` line, and the exit code.
ANSWERS = {
    "OPTIMUM": ("OPTIMUM FOUND", 30),
    "UNSAT": ("UNSATISFIABLE", 20),
    "FEASIBLE": ("SATISFIABLE", 10),
    "UNKNOWN": ("UNKNOWN", 0),
}


class SoftCost(Measure):
    """`formula` gives the search's, once that has been read."""

    def __init__(self, formula: Callable[[], Formula | None]) -> None:
        super().__init__("false hard")
        self._formula = formula

    def words(self, record: ShownCost) -> tuple[str, Number]:
        return super().words(record) if record.hard else ("lowest cost", record.soft)

    def plotted(self, records: Sequence[ShownCost]) -> tuple[list[int], str]:
        """Costs are shown above the lowest, since they may differ only in their last digits."""
        if records[-1].hard:
            return super().plotted(records)
        first = next(record for record in records if not record.hard)
        return [math.ceil(min(each, first).soft - records[-1].soft) + 1 for each in records], "best"

    def announcement(self, record: ShownCost) -> str | None:
        return f"o {record.soft}" if has_costs(self._formula()) and not record.hard else None


def has_costs(formula: Formula | None) -> bool:
    """An OPB file without an objective asks only for a model."""
    return not (formula and formula.is_opb and SOFT not in formula.others)


def answer_text(
    result: Result, formula: Formula | None, announced: ShownCost | None, with_model: bool
) -> tuple[bytes, int]:
    """All in one piece, since SIGKILL may follow SIGTERM very soon; and the exit code."""
    is_news = result.cost is not None and ShownCost(0, result.cost) != announced
    is_only_a_model = result.model is not None and not has_costs(formula)
    words, code = ANSWERS["FEASIBLE" if is_only_a_model else result.status]
    text = (f"o {result.cost}\n" * (is_news and not is_only_a_model) + f"s {words}\n").encode()
    if result.model is None or not with_model:
        return text, code
    if formula and formula.is_opb:
        return text + named_model_text(result.model), code
    digits = (np.array(result.model, np.int32) > 0).view(np.uint8) + np.uint8(ord("0"))
    return text + b"v " + digits.tobytes() + b"\n", code
