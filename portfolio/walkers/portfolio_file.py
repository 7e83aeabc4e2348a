"""Portfolio files: walker specs with their shares, in TOML."""

import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from flocksat.portfolio.errors import InputError, SettingsError, unknown
from flocksat.portfolio.formats.side_files import PORTFOLIO, read_whole
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.parameter import Algorithm
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS

FORMAT = 1
_TOP_KEYS = "format", "walker", "notes"
_WALKER_KEYS = "spec", "share", "parameters"


def read_portfolio(
    path: str | os.PathLike[str], table: Mapping[str, Algorithm] = ALGORITHMS
) -> tuple[Entry, ...]:
    name, text = os.fspath(path), read_whole(path, PORTFOLIO).decode(errors="replace")
    try:
        document = tomllib.loads(text)
        walkers = _walker_tables(document)
    except ValueError as error:
        raise InputError(str(error), name) from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply", name) from None
    lines = [n for n, line in enumerate(text.split("\n"), 1) if re.match(r"\s*\[\[\s*walker", line)]
    entries = []
    for place, walker in enumerate(walkers):
        try:
            entries.append(read_entry(walker, table))
        except SettingsError as error:
            line = lines[place] if len(lines) == len(walkers) else None
            raise InputError(f"walker {place + 1}: {error}", name, line) from None
    return tuple(entries)


def _walker_tables(document: dict[str, Any]) -> list[dict[str, Any]]:
    _require_known(document, _TOP_KEYS)
    if "format" not in document:
        raise SettingsError(f"a portfolio file starts with 'format = {FORMAT}'")
    if document["format"] != FORMAT:
        raise SettingsError(
            f"format {document['format']!r} is unknown; this release reads {FORMAT}"
        )
    walkers = document.get("walker")
    if (
        not walkers
        or not isinstance(walkers, list)
        or not all(isinstance(w, dict) for w in walkers)
    ):
        raise SettingsError("a portfolio needs at least one [[walker]] table")
    return walkers


def _require_known(table: Mapping[str, Any], keys: tuple[str, ...]) -> None:
    for key in table:
        if key not in keys:
            raise unknown("key", key, keys)


def read_entry(walker: Mapping[str, Any], table: Mapping[str, Algorithm] = ALGORITHMS) -> Entry:
    _require_known(walker, _WALKER_KEYS)
    share, parameters = walker.get("share", 1), walker.get("parameters", {})
    if not isinstance(walker.get("spec"), str):
        raise SettingsError('it needs a spec, such as spec = "probsat"')
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 < share < math.inf:
        raise SettingsError(f"share must be a number above 0, not {share!r}")
    if not isinstance(parameters, dict):
        raise SettingsError("parameters must be a table")
    return Entry(parse_spec(walker["spec"], table).updated(parameters), float(share))


def portfolio_text(entries: Iterable[Entry], notes: Mapping[str, Any]) -> str:
    import tomli_w

    pieces = [tomli_w.dumps({"format": FORMAT, "notes": dict(notes)})]
    for spec, share, *_ in entries:
        pieces.append("[[walker]]\n" + tomli_w.dumps({"spec": spec.algorithm.name, "share": share}))
        pieces.append("[walker.parameters]\n" + tomli_w.dumps(dict(spec.values)))
    return "\n".join(pieces)
