"""Portfolio files: walker specs with their shares, in TOML. Default mixes have the same keys."""

import functools
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from flocksat.portfolio.errors import InputError, SettingsError, unknown
from flocksat.portfolio.formats.side_files import PORTFOLIO, read_whole
from flocksat.portfolio.stored import require
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec, parse_spec
from flocksat.portfolio.walkers.table import TABLES

FORMAT = 1
_TOP_KEYS = {"format": int, "walker": list[dict[str, Any]], "notes": Any}
_NUMBERS = dict.fromkeys(("share", "after", "patience"), float)
_WALKER_KEYS = {"spec": str, "parameters": dict[str, Any], "table": str, **_NUMBERS}


def read_portfolio(path: str | os.PathLike[str], table: str = "sat") -> tuple[Entry, ...]:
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
            entries.append(_checked_entry(walker, table))
        except (InputError, SettingsError) as error:
            line = lines[place] if len(lines) == len(walkers) else None
            raise InputError(f"walker {place + 1}: {error}", name, line) from None
    if all(entry.spec.algorithm.table != table for entry in entries):
        raise InputError(f"it needs a walker of `flocksat {table}`", name)
    return tuple(entries)


def walkers_in(path: str | os.PathLike[str] | None) -> list[str]:
    """The names of a file's walkers, which tell its question. Its faults are left to
    `read_portfolio`, and so is a pipe."""
    text = read_whole(path, PORTFOLIO) if path is not None and os.path.isfile(path) else b""
    return re.findall(r"""(?m)^\s*spec\s*=\s*["'](\w+)""", text.decode(errors="replace"))


def _walker_tables(document: dict[str, Any]) -> list[dict[str, Any]]:
    if "format" not in document:
        raise SettingsError(f"a portfolio file starts with 'format = {FORMAT}'")
    if (found := document["format"]) != FORMAT:
        raise SettingsError(f"format {found!r} is unknown; this release reads {FORMAT}")
    if not _checked(document, _TOP_KEYS).get("walker"):
        raise SettingsError("a portfolio needs at least one [[walker]] table")
    return document["walker"]


def _checked(given: Mapping[str, Any], types: Mapping[str, Any]) -> dict[str, Any]:
    for key in given.keys() - types.keys():
        raise unknown("key", key, types)
    return {key: require(value, types[key], key) for key, value in given.items()}


def _checked_entry(walker: Mapping[str, Any], table: str) -> Entry:
    walker = _checked(walker, _WALKER_KEYS)
    if "spec" not in walker:
        raise SettingsError('it needs a spec, such as spec = "probsat"')
    if 0 in (walker.get("share"), walker.get("patience")):
        raise SettingsError("share and patience must be numbers above 0")
    if (own := walker.get("table", table)) != table and (table, own) != ("maxsat", "sat"):
        raise SettingsError('only a portfolio for MaxSAT may borrow walkers, with table = "sat"')
    return entry_of(walker, table)


@functools.cache
def _parsed(text: str, table: str) -> Spec:
    return parse_spec(text, TABLES[table])


def entry_of(walker: Mapping[str, Any], table: str) -> Entry:
    text, table = walker["spec"], walker.get("table", table)
    # A user's rule may have changed since it was last parsed.
    spec = (
        parse_spec(text, TABLES[table])
        if _parsed(text, table).algorithm.code
        else _parsed(text, table)
    )
    spec = spec.updated(walker["parameters"]) if "parameters" in walker else spec
    return Entry(spec, **{key: walker[key] for key in _NUMBERS if key in walker})


def unusual_keys(entry: Entry, table: str) -> dict[str, Any]:
    """Those that a file or a record has only where they are set."""
    keys = {"after": entry.after, "patience": entry.patience, "table": entry.spec.algorithm.table}
    return {key: value for key, value in keys.items() if value not in (0, math.inf, table)}


def portfolio_text(entries: Iterable[Entry], notes: Mapping[str, Any], table: str = "sat") -> str:
    import tomli_w

    pieces = [tomli_w.dumps({"format": FORMAT, "notes": dict(notes)})]
    for entry in entries:
        values = dict(entry.spec.values)
        code = f":code={values.pop('code')}" if "code" in values else ""
        keys = {"spec": entry.spec.algorithm.name + code, "share": entry.share}
        pieces.append("[[walker]]\n" + tomli_w.dumps(keys | unusual_keys(entry, table)))
        pieces.append("[walker.parameters]\n" + tomli_w.dumps(values))
    return "\n".join(pieces)
