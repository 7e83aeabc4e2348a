"""A row for each run, or for each point of a trace, as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from flocksat.portfolio.analysis.configurations import Configuration, Loaded, lowest_costs, score_of
from flocksat.portfolio.analysis.run_tables import each_once
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.search.trace import COLUMNS
from flocksat.portfolio.studies.table import HEADER, WIDE_HEADER, Label, rows_text, shown_name
from flocksat.portfolio.text import without_inner_formulas

_FIELDS = "instance", "seed", "status", "seconds", "search_seconds", "flips", "best_unsat", "error"


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    if not isinstance(cell, str):
        return cell
    is_risky = (cell.lstrip()[:1] or "x") in "=+-@" or cell[:1] in ("\t", "\r")
    return "'" * is_risky + without_inner_formulas(cell)


def _harmless(label: Label) -> Label:
    """The table may come from another program."""
    instance, walker = shown_name(label.instance), shown_name(label.walker)
    digits = "".join(filter(str.isalnum, label.content))
    return label._replace(instance=instance, walker=walker, content=digits)


def _result_rows(configurations: Sequence[Configuration]) -> list[Sequence[Any]]:
    """MaxSAT's two columns are there only if there is such a run."""
    lowest = lowest_costs(r for each in configurations for r in each.results)
    rows: list[Sequence[Any]] = [("configuration", *_FIELDS, "winner", "cost", "score")]
    for each in configurations:
        for r in each.results:
            fields = *(getattr(r, name) for name in _FIELDS), r.winner and r.winner.walker
            rows.append(
                (each.label, *fields, r.cost, score_of(r, lowest) if each.is_maxsat else "")
            )
    has_costs = any(each.is_maxsat for each in configurations)
    return rows if has_costs else [row[:-2] for row in rows]


def csv_rows(loaded: Loaded) -> bytes:
    configurations, traces, runs = loaded
    if runs and (configurations or traces):
        raise SettingsError("a CSV file takes tables of runs only by themselves")
    if runs:
        is_wide = any(part.label.is_wide for part in runs)
        parts = (rows_text(_harmless(each.label), each.runs, is_wide) for each in each_once(runs))
        return (WIDE_HEADER if is_wide else HEADER) + b"".join(parts)
    if configurations and traces:
        raise SettingsError("a CSV file takes either results or traces, not both")
    rows: list[Sequence[Any]]
    if traces:
        rows = [("instance", *COLUMNS)]
        rows += [(trace["instance"], *point) for trace in traces for point in trace["points"]]
    else:
        rows = _result_rows(configurations)
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def would_lose_runs(path: str, text: bytes) -> bool:
    """A study's own table looks like one that a report has joined, and may be the only copy."""
    with open(path, "rb") as file:
        if file.readline().strip() not in (HEADER.strip(), WIDE_HEADER.strip()):
            return False
        lines = {b"", *text.splitlines()}
        return any(line.strip() not in lines for line in file)
