"""What `flocksat maxsat` prints, by the rules of the MaxSAT Evaluation."""

from collections.abc import Sequence

import numpy as np

from flocksat.output.search_view import Measure
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.search.result import Result

# The words of the `s` line, and the exit code.
ANSWERS = {
    "OPTIMUM": ("OPTIMUM FOUND", 30),
    "UNSAT": ("UNSATISFIABLE", 20),
    "FEASIBLE": ("SATISFIABLE", 10),
    "UNKNOWN": ("UNKNOWN", 0),
}


class SoftCost(Measure):
    def __init__(self) -> None:
        super().__init__("false hard")

    def words(self, record: Cost) -> tuple[str, int]:
        return super().words(record) if record.hard else ("lowest cost", record.soft)

    def plotted(self, records: Sequence[Cost]) -> tuple[list[int], str]:
        """Costs are shown above the lowest, since they may differ only in their last digits."""
        if records[-1].hard:
            return super().plotted(records)
        first = next(record for record in records if not record.hard)
        return [min(record, first).soft - records[-1].soft + 1 for record in records], "best"

    def announcement(self, record: Cost) -> str | None:
        return None if record.hard else f"o {record.soft}"


def answer_text(result: Result, announced: Cost | None, with_model: bool) -> bytes:
    """All in one piece: SIGKILL may follow SIGTERM very soon."""
    text = f"o {result.cost}\n" * (result.cost is not None and Cost(0, result.cost) != announced)
    text += f"s {ANSWERS[result.status][0]}\n"
    if result.model is None or not with_model:
        return text.encode()
    digits = (np.array(result.model, np.int32) > 0).view(np.uint8) + np.uint8(ord("0"))
    return f"{text}v ".encode() + digits.tobytes() + b"\n"
