"""What `flocksat sample` writes: models, their table, and progress."""

import csv
import io
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from flocksat.api.sampling import Sampling
from flocksat.cpu.native import compile_server
from flocksat.output.console import Console, Reports
from flocksat.output.files import GrowingFile, write_file
from flocksat.output.live import Line, clock, plain
from flocksat.output.search_view import amount
from flocksat.portfolio.formats.source import display_name
from flocksat.portfolio.formats.write import model_lines
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.samples.suite import TUPLE_WORDS, Coverage
from flocksat.portfolio.search.result import FORMAT, INTERRUPTED, provenance
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.studies.table import shown_name

_VALUES_AT_ONCE = 1 << 18


class SampleView:
    def __init__(
        self,
        sampling: Sampling,
        console: Console,
        prints_models: bool,
        table: GrowingFile | None,
        keeps_models: bool,
    ) -> None:
        self._sampling, self._console, self._table = sampling, console, table
        sampling.wants_names = bool(table) or keeps_models
        self._kept: list[TruthValues] | None = [] if keeps_models else None
        self._prints_models, self._has_begun = prints_models, False
        self._began, self._reports = time.monotonic(), Reports()

    def add(self, values: TruthValues) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._console.answer("SATISFIABLE")
            self._write_header()
        if self._kept is not None:
            self._kept.append(values)
        step = max(_VALUES_AT_ONCE // (values.shape[1] + 1), 1)
        for part in (values[first : first + step] for first in range(0, len(values), step)):
            if self._table:
                self._table.add(_table_rows(part))
            if self._prints_models:
                self._console.end_progress()  # it comes back below the models
                write_file("-", [model_lines(part)])

    def finish(self) -> None:
        self._console.end_progress()
        if not (table := self._table):
            return
        if self._has_begun and table.has_an_earlier and self._sampling.shortfall == INTERRUPTED:
            fate = f"{table.path} is left as it was; the new models are in {table.keep_both()}"
            self._console.say("warning", fate)
        elif self._has_begun:
            table.finish()
        elif table.has_an_earlier:
            self._console.say("warning", f"no model was found, so {table.path} is left as it was")
        else:
            self._write_header()

    def _write_header(self) -> None:
        if self._table:
            names = (
                name if name.isdecimal() else shown_name(name) for name in self._sampling.names
            )
            csv.writer(text := io.StringIO(), lineterminator="\n").writerow(names)
            self._table.add(text.getvalue().encode())

    def record(self, file: str, status: str, seconds: float) -> dict[str, Any]:
        sampling, coverage = self._sampling, self._sampling.coverage
        head = {"format": FORMAT, "instance": display_name(file), "samples": sampling.count}
        return head | {
            "status": status,
            "seconds": seconds,
            "reason": sampling.shortfall or None,
            "seed": sampling.settings.seed,
            "sampling_set": (sampling.shown + 1).tolist(),
            "coverage": coverage and coverage._asdict() | vars(coverage),
            "invalid_lines": sampling.invalid,
            **provenance(sampling.settings.release),
            "names": sampling.names,
            "models": [as_model(row).tolist() for rows in self._kept or () for row in rows],
        }

    def show(self) -> None:
        if not self._console.show_lines(self._lines) and self._reports.is_due(self._seconds):
            self._console.comment(self._summary())

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _summary(self) -> str:
        sampler, suite = self._sampling.sampler, self._sampling.suite
        if suite and len(suite.rows):
            return f"{clock(self._seconds)}, {suite.stage}, {len(suite.rows)} rows"
        count = sampler.count if sampler else 0
        text = f"{clock(self._seconds)}, {count} models, {amount(count / self._seconds)} a second"
        return text + ", compiling" * compile_server.is_compiling()

    def _lines(self, width: int) -> Iterator[Line]:
        yield f"[bold]{self._summary()}[/]"
        if (sampler := self._sampling.sampler) and not self._sampling.suite:
            yield f"[dim]{sampler.draws} drawn, by {plain(sampler.source)}[/]"


def coverage_text(coverage: Coverage) -> str:
    """A share is rounded down, so 100% is all."""
    covered, possible = coverage
    word = TUPLE_WORDS[coverage.strength]
    if coverage.undecided:
        counts = f"{covered} are covered, {coverage.impossible} are impossible"
        total = possible + coverage.impossible
        return f"of {total} {word}, {counts} and {coverage.undecided} are undecided"
    share = 10**5 * covered // possible / 1000 if possible else 100
    return f"they cover {share:.3f}%: {covered} of the {possible} possible {word}"


def _table_rows(values: TruthValues) -> bytes:
    cells = np.full((len(values), max(2 * values.shape[1], 1)), ord(","), np.uint8)
    cells[:, : 2 * values.shape[1] : 2] = values.view(np.uint8) + ord("0")
    cells[:, -1] = ord("\n")
    return cells.tobytes()
