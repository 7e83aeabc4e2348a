"""What `flocksat runs` prints: its progress, and a table at the end."""

import os
import time
from collections.abc import Iterator, Sequence

from flocksat.cpu.native import compile_server
from flocksat.output.console import Reports, on_terminal, warn
from flocksat.output.live import Line, LiveLines, clock, plain
from flocksat.output.search_view import amount
from flocksat.portfolio.studies.study import Cell, Study
from flocksat.portfolio.text import write_line

_PERCENTS = {"10%": 10, "25%": 25, "median": 50, "75%": 75, "90%": 90, "99%": 99}
_MOST_CELLS = 6


class RunsView:
    """On a terminal, progress is redrawn in place. Piped, it is a plain line now and then."""

    def __init__(self, study: Study, quiet: bool) -> None:
        self._study, self._quiet = study, quiet
        self.total, self.earlier = study.total, self._done()
        self._is_live = on_terminal() and not quiet
        self._live, self._began = LiveLines(), time.monotonic()
        self._reports = Reports()

    def show(self) -> None:
        while self._study.notices:
            if self._is_live:
                self._live.print(f"warning: {self._study.notices.popleft()}")
            else:
                warn("warning", self._study.notices.popleft())
        if self._is_live:
            self._live.show(self._lines)
        elif not self._quiet and self._reports.is_due(time.monotonic() - self._began):
            write_line(self._summary())

    def close(self) -> None:
        self._live.close()
        self._is_live, self._quiet = False, True
        self.show()

    def _done(self) -> int:
        return sum(cell.tally.runs + cell.dealer.held for cell in self._study.cells)

    def _summary(self) -> str:
        done = self._done()
        text = f"{done}/{self.total} runs"
        if rate := (done - self.earlier) / (time.monotonic() - self._began):
            text += f", {amount(rate)} a second, about {clock((self.total - done) / rate)} left"
        return text + ", compiling" * compile_server.is_compiling()

    def _lines(self, width: int) -> Iterator[Line]:
        text = self._summary()
        bar = self._live.bar(self._done() / max(self.total, 1), max(width - len(text) - 1, 0))
        yield f"[bold]{text}[/] {bar}"
        for cell in self._study.in_hand[:_MOST_CELLS]:
            part = (cell.tally.runs + cell.dealer.held) / len(cell.seeds)
            name = os.path.basename(cell.label.instance)
            yield f"[dim]{part:>5.0%}[/] {plain(name)} [dim]{plain(cell.label.walker)}[/]"


def closing_table(cells: Sequence[Cell]) -> list[str]:
    """Flips. A figure that unsolved runs hide is given as a bound."""
    rows = [["instance", "walker", "runs", "solved", "mean flips", *_PERCENTS]]
    names = {cell.label.instance: os.path.basename(cell.label.instance) for cell in cells}
    are_distinct = len(set(names.values())) == len(names)
    for cell in cells:
        tally, label = cell.tally, cell.label
        if tally.runs:
            quantiles = map(tally.quantile, _PERCENTS.values())
            hidden = f">{label.max_flips}" if tally.flips else "-"
            rows.append(
                [
                    names[label.instance] if are_distinct else label.instance,
                    label.walker,
                    str(tally.runs),
                    f"{1000 * tally.solved // tally.runs / 10:.1f}%",
                    ">" * (tally.solved < tally.runs) + f"{tally.flips / tally.runs:.1f}",
                    *(hidden if flips is None else str(flips) for flips in quantiles),
                ]
            )
    if cells and cells[0].label.is_wide:
        # Few of these walks are solved unless they have a target, so their lengths say little.
        shown = len(rows[0]) if any(cell.tally.solved for cell in cells) else 4
        lowest = [_lowest(cell) for cell in cells if cell.tally.runs]
        rows = [[*row[:shown], word] for row, word in zip(rows, ["lowest", *lowest], strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{{:{'<' if place < 2 else '>'}{width}}}" for place, width in enumerate(widths)]
    return ["  ".join(forms).format(*row) for row in rows]


def _lowest(cell: Cell) -> str:
    if (cost := cell.tally.lowest) is None or (cost.hard and cell.label.has_costs):
        return "infeasible"
    return str(cost.hard or cost.soft)
