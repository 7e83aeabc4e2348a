"""Turn the search options of the command line and of the Python API into settings."""

from collections.abc import Iterable, Mapping
from typing import Any

from portfolio.errors import SettingsError
from portfolio.race.settings import Settings
from portfolio.walkers.lineup import Entry
from portfolio.walkers.parameter import Algorithm
from portfolio.walkers.spec import parse_spec
from portfolio.walkers.table import ALGORITHMS


def make_settings(
    *,
    walker: str | Iterable[str] | None = None,
    table: Mapping[str, Algorithm] = ALGORITHMS,
    **options: Any,
) -> Settings:
    specs = [walker] if isinstance(walker, str) else list(walker or ())
    if not all(isinstance(spec, str) for spec in specs):
        raise SettingsError("walker must be a spec such as 'probsat:cb=2.3', or a list of them")
    entries = tuple(Entry(parse_spec(spec, table)) for spec in specs)
    return Settings(entries=entries, **options)
