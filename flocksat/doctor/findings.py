"""What `flocksat doctor --full` has found so far: on the screen, and in a file."""

import os
from typing import Any, Literal, NamedTuple

from flocksat.output.files import require_writable, write_json
from flocksat.output.kinds import FINDINGS
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.search.result import provenance
from flocksat.version import __version__

_HEAD = {"kind": "doctor", "format": 1}
_MARKS = {"ok": "ok", "failed": "FAILED", "skipped": "skipped", "measured": ""}
Status = Literal["ok", "failed", "skipped", "measured"]


class Finding(NamedTuple):
    """`figures` has the numbers of `text` in full."""

    status: Status
    text: str
    figures: dict[str, Any] = {}  # noqa: RUF012 (never changed)

    def line(self) -> str:
        return f"{_MARKS[self.status]:<8}{self.text}"


def row(topic: str, text: str) -> str:
    return f"{topic:<13} {text}"


def _require_replaceable(path: str) -> None:
    require_writable((path, FINDINGS))
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise FlockError(f"{path}: --json needs an ordinary file, which it writes again and again")


class Findings:
    """The file is replaced whole after each one, so a run that is killed leaves valid JSON."""

    def __init__(self, path: str | None) -> None:
        if path is not None:
            _require_replaceable(path)
        self._path, self._origin = path, provenance(__version__)
        self.records: list[dict[str, Any]] = []

    def add(self, topic: str, gpu: int | None, seconds: float, finding: Finding) -> None:
        place = {"topic": topic, "gpu": gpu, "seconds": round(seconds, 2)}
        self.records.append(place | finding._asdict())
        self.save(is_finished=False)

    def count(self, status: Status) -> int:
        return sum(record["status"] == status for record in self.records)

    def save(self, is_finished: bool) -> None:
        if self._path is not None:
            body = {"finished": is_finished, "findings": self.records}
            write_json(self._path, _HEAD | self._origin | body)
