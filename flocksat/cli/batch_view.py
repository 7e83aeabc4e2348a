"""What a batch prints as it goes: a line a run when piped, and live lines on a terminal."""

import collections
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from flocksat.output.console import on_terminal, warn
from flocksat.output.live import Line, LiveLines, clock, plain

if TYPE_CHECKING:
    from flocksat.portfolio.jobs.dispatcher import InHand
    from flocksat.portfolio.search.result import Result

_WITHOUT_A_MODEL = {"UNSAT": "cyan", "UNKNOWN": "yellow", "ERROR": "red"}
_COLOURS = {"SAT": "green"} | _WITHOUT_A_MODEL
_MAXSAT_COLOURS = {"OPTIMUM": "green", "FEASIBLE": "blue"} | _WITHOUT_A_MODEL
_MOST_FILES = 8


class BatchView:
    def __init__(
        self,
        earlier: Sequence["Result"],
        total: int,
        limit: float | None,
        quiet: bool,
        verbose: bool,
        maxsat: bool = False,
    ) -> None:
        self._colours = _MAXSAT_COLOURS if maxsat else _COLOURS
        self._tally = collections.Counter(str(result.status) for result in earlier)
        self._earlier, self._total, self._limit = len(earlier), total, limit
        self._quiet, self._verbose = quiet, verbose
        self._is_live = on_terminal() and not quiet
        self._live, self._began = LiveLines(), time.monotonic()

    def add(self, result: "Result") -> None:
        self._tally[result.status] += 1
        is_news = self._verbose or result.error or result.warnings
        if not self._quiet and (is_news or not self._is_live):
            count = f"[{self._tally.total()}/{self._total}]"
            what = result.error or f"{result.instance} (seed {result.seed})"
            what += f": cost {result.cost}" * (result.cost is not None)
            status = result.status.ljust(max(map(len, self._colours)))
            self._live.print(f"{count} {status} {result.seconds:8.2f} s  {what}")
            for warning in result.warnings:
                self._live.print(f"warning: {warning}")

    def warn(self, text: str) -> None:
        if self._is_live:
            self._live.print(f"warning: {text}")
        else:
            warn("warning", text)

    def show(self, in_hand: Callable[[], Sequence["InHand"]]) -> None:
        if self._is_live:
            self._live.show(lambda width: self._lines(in_hand(), width))

    def close(self) -> None:
        self._live.close()

    def _lines(self, in_hand: Sequence["InHand"], width: int) -> Iterator[Line]:
        text = f"{self._tally.total()}/{self._total}{self._time_left(in_hand)}"
        bar = self._live.bar(self._tally.total() / self._total, max(width - len(text) - 1, 0))
        yield f"[bold]{text}[/] {bar}"
        yield " ".join(f"[{colour}]{self._tally[s]} {s}[/]" for s, colour in self._colours.items())
        for run in in_hand[:_MOST_FILES]:
            name = run.name if len(run.name) <= width - 20 else os.path.basename(run.name)
            yield f"[dim]{clock(run.seconds):>8}[/] {plain(name)} [dim]seed {run.seed}[/]"
        if len(in_hand) > _MOST_FILES:
            yield f"[dim]{'':>8} and {len(in_hand) - _MOST_FILES} more[/]"

    def _time_left(self, in_hand: Sequence["InHand"]) -> str:
        """At the pace so far, but no more than the limit allows."""
        ended, left = self._tally.total() - self._earlier, self._total - self._tally.total()
        by_pace = (time.monotonic() - self._began) / ended * left if ended else math.inf
        by_limit = math.inf
        if self._limit is not None and in_hand:
            rounds = math.ceil(left / len(in_hand))
            by_limit = max(rounds * self._limit - min(run.seconds for run in in_hand), 0)
        if by_pace < by_limit:
            return f", about {clock(by_pace)} left"
        return f", at most {clock(by_limit)} left" if by_limit < math.inf else ""
