"""What a terminal shows while a search runs."""

import bisect
import collections
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from flocksat.output.live import Line, LiveLines, clock, plain

if TYPE_CHECKING:
    from flocksat.portfolio.formula.cost import ShownCost
    from flocksat.portfolio.formula.objective import Number
    from flocksat.portfolio.search.member import Activity
    from flocksat.portfolio.search.search import Snapshot

_PLOT_ROWS, _LOWEST_TOP = 3, 10
_LABEL_COLUMNS = 7


class Measure:
    """How the lowest cost so far is put in words and plotted: here, as a count of clauses."""

    def __init__(self, kind: str = "false") -> None:
        self._kind = kind

    def words(self, record: "ShownCost") -> "tuple[str, Number]":
        return f"fewest {self._kind} clauses", record.hard

    def plotted(self, records: Sequence["ShownCost"]) -> tuple[list[int], str]:
        """Heights for falling records, and what a height of 0 stands for."""
        return [record.hard for record in records], "0"

    def announcement(self, record: "ShownCost") -> str | None:
        """A line for each new record."""
        return None


def amount(number: float) -> str:
    for unit, size in ("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3):
        if number >= size:
            return f"{number / size:.3g}{unit}"
    return f"{number:.0f}"


def bound_text(progress: "Snapshot") -> str:
    return "" if progress.bound is None else f", lower bound {progress.bound}"


class SearchView:
    def __init__(self, live: LiveLines, measure: Measure, limit: float | None) -> None:
        self._live, self._measure, self._limit = live, measure, limit
        self._times: list[float] = []
        self._records: list[ShownCost] = []

    def show(self, progress: "Snapshot", activities: Sequence["Activity"]) -> None:
        if progress.best is not None and self._records[-1:] != [progress.best]:
            self._times.append(progress.search_seconds)
            self._records.append(progress.best)
        self._live.show(lambda width: self._lines(progress, activities, width))

    def _lines(
        self, progress: "Snapshot", activities: Sequence["Activity"], width: int
    ) -> Iterator[Line]:
        yield self._time_line(progress, width)
        if not self._records or not progress.search_seconds:
            return
        words = self._measure.words(self._records[-1])
        yield "{} [bold green]{}[/]".format(*words) + bound_text(progress)
        yield from self._plot(progress.search_seconds, width - _LABEL_COLUMNS)
        yield from _table(activities, progress.search_seconds, width)

    def _time_line(self, progress: "Snapshot", width: int) -> Line:
        text = clock(progress.seconds) + (f" of {clock(self._limit)}" if self._limit else "")
        if progress.compiling or not self._records:
            text += ", compiling" if progress.compiling else ", preparing"
        if not self._limit:
            return f"[bold]{text}[/], no time limit"
        bar = self._live.bar(progress.seconds / self._limit, max(width - len(text) - 1, 0))
        return f"[bold]{text}[/] {bar}"

    def _plot(self, seconds: float, width: int) -> Iterator[Line]:
        """The record over the search's time, on a logarithmic scale that starts at 0."""
        blocks = " ▁▂▃▄▅▆▇█" if self._live.has_blocks else " ...::::#"
        moments = (seconds * column / max(width - 1, 1) for column in range(width))
        records, floor = self._measure.plotted(self._records)
        counts = [records[max(bisect.bisect(self._times, t) - 1, 0)] for t in moments]
        top, steps = max([*counts, _LOWEST_TOP]), len(blocks) - 1
        heights = [math.ceil(_PLOT_ROWS * steps * math.log1p(n) / math.log1p(top)) for n in counts]
        for row in reversed(range(_PLOT_ROWS)):
            label = {_PLOT_ROWS - 1: amount(top), 0: floor}.get(row, "")
            cells = "".join(blocks[min(max(h - row * steps, 0), steps)] for h in heights)
            yield f"[dim]{label:>{_LABEL_COLUMNS - 1}}[/] [green]{cells}[/]"


def _table(activities: Sequence["Activity"], seconds: float, width: int) -> Iterator[Line]:
    """A row for each device, and under it one for each kind of walker: by name, since the order
    in which threads start them varies."""
    devices: dict[str, dict[str, list[Activity]]] = collections.defaultdict(dict)
    for each in activities:
        devices[each.device].setdefault(each.kind, []).append(each)
    names = min(max(width - 16, 8), 28)

    def row(name: str, group: Sequence["Activity"]) -> Line:
        walkers, flips = sum(a.walkers for a in group), sum(a.flips for a in group)
        figures = f"{walkers:>8}{amount(flips / seconds):>8}" * bool(walkers)
        return plain(f"{name:<{names}.{names}}{figures}")

    yield f"[dim]{'':<{names}}{'walkers':>8}{'flips/s':>8}[/]"
    for device, kinds in devices.items():
        yield f"[bold]{row(device, [each for group in kinds.values() for each in group])}[/]"
        yield from (row(f"  {kind}", group) for kind, group in sorted(kinds.items()))
