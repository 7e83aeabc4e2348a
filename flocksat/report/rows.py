"""A row for each run, or for each point of a trace, as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from portfolio.errors import SettingsError
from portfolio.experiments.configurations import Loaded
from portfolio.experiments.run_tables import each_once
from portfolio.race.trace import COLUMNS
from portfolio.runs.table import HEADER, Label, rows_text, shown_name

_FIELDS = "instance", "seed", "status", "seconds", "search_seconds", "flips", "best_unsat", "error"


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    risky = isinstance(cell, str) and (cell.lstrip()[:1] or "x") in "=+-@"
    return f"'{cell}" if risky or str(cell)[:1] in ("\t", "\r") else cell


def _harmless(label: Label) -> Label:
    """The table may come from another program."""
    instance, walker, limit, content = label
    digits = "".join(filter(str.isalnum, content))
    return Label(shown_name(instance), shown_name(walker), limit, digits)


def csv_rows(loaded: Loaded) -> bytes:
    configurations, traces, runs = loaded
    if runs and (configurations or traces):
        raise SettingsError("a CSV file takes tables of runs only by themselves")
    if runs:
        return HEADER + b"".join(
            rows_text(_harmless(part.label), part.runs) for part in each_once(runs)
        )
    if configurations and traces:
        raise SettingsError("a CSV file takes either results or traces, not both")
    rows: list[Sequence[Any]]
    if traces:
        rows = [("instance", *COLUMNS)]
        rows += [(trace["instance"], *point) for trace in traces for point in trace["points"]]
    else:
        rows = [("configuration", *_FIELDS, "winner")]
        rows += [
            (each.label, *(getattr(r, name) for name in _FIELDS), r.winner and r.winner.walker)
            for each in configurations
            for r in each.results
        ]
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode(errors="replace")
