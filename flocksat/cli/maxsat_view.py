"""What `flocksat maxsat` prints, by the rules of the MaxSAT Evaluation."""

from collections.abc import Sequence

import numpy as np

from flocksat.output.measures import Measure
from flocksat.portfolio.questions.optimise import INFEASIBLE
from flocksat.portfolio.search.result import Result

# The words of the `s` line, and the exit code.
ANSWERS = {
    "OPTIMUM": ("OPTIMUM FOUND", 30),
    "UNSAT": ("UNSATISFIABLE", 20),
    "FEASIBLE": ("SATISFIABLE", 10),
    "UNKNOWN": ("UNKNOWN", 0),
}


class Cost(Measure):
    def words(self, record: int) -> tuple[str, int]:
        false_hard, cost = divmod(record, INFEASIBLE)
        return ("fewest false hard clauses", false_hard) if false_hard else ("lowest cost", cost)

    def plotted(self, records: Sequence[int]) -> tuple[list[int], str]:
        """Costs are shown above the lowest, since they may differ only in their last digits."""
        if records[-1] >= INFEASIBLE:
            return [record // INFEASIBLE for record in records], "0"
        first = next(record for record in records if record < INFEASIBLE)
        return [min(record, first) - records[-1] + 1 for record in records], "best"

    def announcement(self, record: int) -> str | None:
        return f"o {record}" if record < INFEASIBLE else None


def answer_text(result: Result, announced: int | None, with_model: bool) -> bytes:
    """All in one piece: SIGKILL may follow SIGTERM very soon."""
    text = f"o {result.cost}\n" * (result.cost not in (None, announced))
    text += f"s {ANSWERS[result.status][0]}\n"
    if result.model is None or not with_model:
        return text.encode()
    digits = (np.array(result.model, np.int32) > 0).view(np.uint8) + np.uint8(ord("0"))
    return f"{text}v ".encode() + digits.tobytes() + b"\n"
