"""False clauses over time."""

import json
import re
from typing import Any, Literal

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.stored import require, require_format
from flocksat.portfolio.walkers.table import TABLES

FORMAT = 1
COLUMNS = "seconds", "flips", "false", "best"
_MOST_POINTS = 4000


class Trace:
    """A point after each slice; ever fewer of them as a long search goes on."""

    def __init__(self) -> None:
        self.points: list[tuple[float, int, Cost, Cost]] = []
        self._gap = 0.0

    def note(self, seconds: float, flips: int, now: Cost, best: Cost) -> None:
        if self.points and any(best) and seconds < self.points[-1][0] * (1 + self._gap):
            return
        self.points.append((round(seconds, 6), flips, now, best))
        if len(self.points) > _MOST_POINTS:
            self.points, self._gap = self.points[::2], max(2 * self._gap, 0.002)

    def to_record(self, instance: str | None, question: type[Question]) -> dict[str, Any]:
        """Soft costs are given from the first feasible assignment on."""
        points = [(*when, now.hard, best.hard) for *when, now, best in self.points]
        if question.optimises:
            points = [(*at, now.soft, best.soft) for *at, now, best in self.points if not best.hard]
        return {
            "trace": question.name,
            "format": FORMAT,
            "instance": instance,
            "columns": COLUMNS,
            "points": points,
        }


def is_trace(beginning: bytes) -> bool:
    """By a key that no result has. In a result's strings a quotation mark would be escaped."""
    return bool(re.match(rb'\s*\{[^{}]*?(?<!\\)"(trace|columns)"\s*:', beginning))


def read_trace(text: bytes, name: str) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(text.rstrip(b"\x1a").decode(errors="replace"))
        require_format(record.get("format"), FORMAT, "trace")
        require(record.get("trace"), Literal[*TABLES], "trace")
        require(record.setdefault("instance", None), str | None, "instance")
        for point in require(record.get("points"), list[list[float]], "points"):
            if len(point) != len(COLUMNS):
                raise InputError(f"a point must have {len(COLUMNS)} numbers, not {point}")
    except InputError as error:
        raise InputError(str(error), name) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the trace is damaged: {error}", name) from None
    return record | {"file": name}
