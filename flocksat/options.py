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
    devices: str | Iterable[int] | None = None,
    table: Mapping[str, Algorithm] = ALGORITHMS,
    **options: Any,
) -> Settings:
    specs = [walker] if isinstance(walker, str) else list(walker or ())
    if not all(isinstance(spec, str) for spec in specs):
        raise SettingsError("walker must be a spec such as 'probsat:cb=2.3', or a list of them")
    entries = tuple(Entry(parse_spec(spec, table)) for spec in specs)
    return Settings(entries=entries, devices=_device_numbers(devices), **options)


def _device_numbers(devices: str | Iterable[int] | None) -> tuple[int, ...] | None:
    if devices is None:
        return None
    words = [str(word).strip() for word in devices] if isinstance(devices, Iterable) else []
    if isinstance(devices, str | int):
        words = [word.strip() for word in str(devices).split(",")]
    if not words or not all(word.isdecimal() for word in words):
        raise SettingsError(f"devices must be GPU numbers such as 0,1, not {devices!r}")
    return tuple(dict.fromkeys(map(int, words)))
