"""Turn the search options of the command line and of the Python API into settings."""

import os
from collections.abc import Iterable
from typing import Any

from flocksat.portfolio.errors import SettingsError, UnknownKeyword, require_extra, unknown
from flocksat.portfolio.questions.sat import SatGoal
from flocksat.portfolio.search.goal import Goal
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.portfolio_file import read_portfolio
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.version import __version__

_KEYWORDS = (
    *("time", "seed", "max_flips", "walker", "portfolio", "walkers", "threads", "backend"),
    *("devices", "strict", "relaxed", "complete", "initial"),
)


def require_known_keywords(given: Iterable[str], *others: str) -> None:
    """`others` are those of the caller's own, for the hint."""
    for name in given:
        if name not in _KEYWORDS:
            raise UnknownKeyword(str(unknown("keyword", name, (*_KEYWORDS, *others))))


def make_settings(goal: type[Goal] = SatGoal, **options: Any) -> Settings:
    return _settings(goal, **goal.adapted(options))


def _settings(
    goal: type[Goal],
    walker: str | Iterable[str] | None = None,
    portfolio: str | os.PathLike[str] | None = None,
    devices: str | Iterable[int] | None = None,
    **options: Any,
) -> Settings:
    specs = [walker] if isinstance(walker, str) else list(walker or ())
    if not all(isinstance(spec, str) for spec in specs):
        raise SettingsError("walker must be a spec such as 'probsat:cb=2.3', or a list of them")
    entries = tuple(Entry(parse_spec(spec, goal.table)) for spec in specs)
    if options.get("complete"):
        require_extra("--complete", "pysat", "complete")
    if portfolio is not None:
        entries += read_portfolio(portfolio, goal.table)
    numbers = _device_numbers(devices)
    return Settings(goal=goal, entries=entries, devices=numbers, release=__version__, **options)


def _device_numbers(devices: str | Iterable[int] | None) -> tuple[int, ...] | None:
    if devices is None:
        return None
    words = [str(word).strip() for word in devices] if isinstance(devices, Iterable) else []
    if isinstance(devices, str | int):
        words = [word.strip() for word in str(devices).split(",")]
    if not words or not all(word.isdecimal() for word in words):
        raise SettingsError(f"devices must be GPU numbers such as 0,1, not {devices!r}")
    return tuple(dict.fromkeys(map(int, words)))
