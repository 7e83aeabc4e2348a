"""Results files, traces and tables of runs. Results are grouped into configurations."""

import collections
import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from portfolio.batch.results_file import read_results
from portfolio.batch.runs import settings_key, standing
from portfolio.cnf.source import read_text
from portfolio.errors import InputError
from portfolio.experiments.run_tables import Part
from portfolio.experiments.statistics import Sample
from portfolio.race.result import Result
from portfolio.race.trace import is_trace, read_trace
from portfolio.runs.table import is_table, read_table


@dataclass
class Configuration:
    """The results that one file holds for one choice of settings."""

    file: str
    settings: dict[str, Any]
    results: list[Result]
    label: str = ""

    def sample(self, result: Result, search_only: bool = False) -> Sample:
        """Without a time limit, the longest run stands in for one."""
        limit = self.settings.get("time") or self._longest
        solved = result.status in ("SAT", "UNSAT")
        seconds = result.search_seconds if search_only else result.seconds
        return Sample(limit if result.status == "ERROR" else seconds, solved, limit)

    def __post_init__(self) -> None:
        self._longest = max(result.seconds for result in self.results)

    def samples(self) -> list[Sample]:
        return list(map(self.sample, self.results))

    def by_instance(self) -> dict[str, list[Result]]:
        grouped = collections.defaultdict(list)
        for result in self.results:
            grouped[instance_key(result)].append(result)
        return grouped


def instance_key(result: Result) -> str:
    return result.sha256 or str(result.instance)


class Loaded(NamedTuple):
    configurations: list[Configuration]
    traces: list[dict[str, Any]]
    runs: list[Part]


def load(paths: Sequence[str]) -> Loaded:
    configurations, traces, parts = loaded = Loaded([], [], [])
    for path in dict.fromkeys(paths):
        grouped = collections.defaultdict(list)
        pieces = read_text(path)
        first = next(pieces)
        if is_trace(first):
            traces.append(read_trace(b"".join([first, *pieces]), path))
            continue
        if is_table(first):
            table = [
                Part(path, *part) for part in read_table(itertools.chain([first], pieces), path)
            ]
            if not table:
                raise InputError("the table has no row", path)
            parts += table
            continue
        for result in standing(read_results(itertools.chain([first], pieces), path).results):
            grouped[settings_key(result.settings)].append(result)
        if not grouped:
            raise InputError("the file holds no result", path)
        configurations += [Configuration(path, runs[0].settings, runs) for runs in grouped.values()]
    _label(configurations)
    return loaded


def _label(configurations: list[Configuration]) -> None:
    """By the file's name, and by the settings that differ within that file."""
    names = [os.path.basename(each.file) for each in configurations]
    names_differ = len(set(names)) == len({each.file for each in configurations})
    for each, name in zip(configurations, names, strict=True):
        siblings = [other.settings for other in configurations if other.file == each.file]
        differing = [k for k, v in each.settings.items() if any(s.get(k) != v for s in siblings)]
        details = [
            walkers_of(each) if k == "portfolio" else f"{k}={each.settings[k]}" for k in differing
        ]
        each.label = " ".join([name if names_differ else each.file, *details])


def walkers_of(configuration: Configuration) -> str:
    entries = configuration.settings.get("portfolio") or []
    return " + ".join(entry["walker"] for entry in entries) or "default mix"
