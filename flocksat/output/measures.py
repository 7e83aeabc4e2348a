"""How a search's record is put in words and plotted."""

from collections.abc import Sequence


class Measure:
    """A count of clauses of some kind."""

    def __init__(self, kind: str = "false") -> None:
        self._kind = kind

    def words(self, record: int) -> tuple[str, int]:
        return f"fewest {self._kind} clauses", record

    def plotted(self, records: Sequence[int]) -> tuple[list[int], str]:
        """Heights for falling records, and what a height of 0 stands for."""
        return list(records), "0"

    def announcement(self, record: int) -> str | None:
        """A line for each new record."""
        return None
