"""False clauses over time."""

import json
from typing import Any

from portfolio.errors import InputError

FORMAT = 1
COLUMNS = "seconds", "flips", "false", "best"
_MOST_POINTS = 4000


class Trace:
    """A point after each slice; ever fewer of them as a long search goes on."""

    def __init__(self) -> None:
        self.points: list[tuple[float, int, int, int]] = []
        self._gap = 0.0

    def note(self, seconds: float, flips: int, false: int, best: int) -> None:
        if self.points and best and seconds < self.points[-1][0] * (1 + self._gap):
            return
        self.points.append((round(seconds, 6), flips, false, best))
        if len(self.points) > _MOST_POINTS:
            self.points, self._gap = self.points[::2], max(2 * self._gap, 0.002)

    def to_record(self, instance: str | None, goal: str) -> dict[str, Any]:
        return {
            "trace": goal,
            "format": FORMAT,
            "instance": instance,
            "columns": COLUMNS,
            "points": list(self.points),
        }


def is_trace(beginning: bytes) -> bool:
    return beginning.startswith(b'{"trace"')


def read_trace(text: bytes, name: str) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(text)
    except ValueError as error:
        raise InputError(f"the trace is damaged: {error}", name) from None
    if record.get("format") != FORMAT:
        raise InputError(f"trace format {record.get('format')} needs a newer FlockSAT", name)
    return record | {"file": name}
