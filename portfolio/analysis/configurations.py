"""Results files, traces and tables of runs. Results are grouped into configurations."""

import collections
import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flocksat.portfolio.analysis.run_tables import Part
from flocksat.portfolio.analysis.statistics import Sample
from flocksat.portfolio.batch.results_file import in_order, read_results
from flocksat.portfolio.batch.standing import count_missing, settings_key, standing
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import side_files
from flocksat.portfolio.formats.source import read_text
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.jobs.shards import files_of
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.trace import is_trace, read_trace
from flocksat.portfolio.studies.table import is_table, read_table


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
        solved = result.is_decided
        seconds = result.search_seconds if search_only else result.seconds
        return Sample(limit if result.status == "ERROR" else seconds, solved, limit)

    def __post_init__(self) -> None:
        self.missing = count_missing(self.results)
        self._longest = max(result.seconds for result in self.results)

    @property
    def is_maxsat(self) -> bool:
        return self.settings.get("goal") == "maxsat"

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
    loaded = Loaded([], [], [])
    for path in dict.fromkeys(paths):
        _load_one(path, loaded)
    _label(loaded.configurations)
    return loaded


def _load_one(path: str, loaded: Loaded) -> None:
    """A file and its shards are one."""
    results, rows, has_a_table = [], list[Part](), False
    for name in files_of(path) or [path]:
        pieces = read_text(name)
        first = next(pieces)
        text = itertools.chain([first], pieces)
        if is_trace(first):
            loaded.traces.append(read_trace(side_files.joined(text, name, side_files.TRACE), name))
            return
        if is_table(first):
            rows += [Part(path, *part) for part in read_table(text, name)]
            has_a_table = True
        elif name.lower().endswith(".csv") and first.strip()[:1] not in b"{":
            cause = (
                "a table of runs begins with the columns instance, walker, seed, solved and flips"
            )
            raise InputError(cause, name, 1)
        else:
            results.append(read_results(text, name).results)
    grouped = standing(in_order(results)).values()
    if not (rows or grouped):
        raise InputError(
            "the table has no row" if has_a_table else "the file holds no result", path
        )
    loaded.runs.extend(rows)
    loaded.configurations.extend(Configuration(path, runs[0].settings, runs) for runs in grouped)


def _label(configurations: list[Configuration]) -> None:
    """By the file's name, and by the settings that differ within that file. No two are alike."""
    names = [os.path.basename(each.file) for each in configurations]
    names_differ = len(set(names)) == len({each.file for each in configurations})
    uses = collections.Counter[str]()
    for each, name in zip(configurations, names, strict=True):
        siblings = [other.settings for other in configurations if other.file == each.file]
        differing = [k for k, v in each.settings.items() if any(s.get(k) != v for s in siblings)]
        details = [
            walkers_of(each) if k == "portfolio" else f"{k}={each.settings[k]}" for k in differing
        ]
        label = " ".join([name if names_differ else each.file, *details])
        uses[label] += 1
        each.label = label + f" ({uses[label]})" * (uses[label] > 1)


def walkers_of(configuration: Configuration) -> str:
    entries = configuration.settings.get("portfolio") or []
    shares = [entry.get("share", 1) for entry in entries]
    has_shares = any(share != 1 for share in shares)
    walkers = (
        f"{settings_key(share)}×" * has_shares + entry["walker"]
        for entry, share in zip(entries, shares, strict=True)
    )
    return " + ".join(walkers) or "default mix"


def score(cost: Number | None, best_known: Number, floor: Number = 0) -> float:
    """Costs count from the `floor`, since they may be negative."""
    return 0.0 if cost is None else float((best_known - floor + 1) / (cost - floor + 1))


def lowest_costs(results: Iterable[Result]) -> dict[str, Number]:
    lowest: dict[str, Number] = {}
    for result in results:
        if result.cost is not None:
            key = instance_key(result)
            lowest[key] = min(result.cost, lowest.get(key, result.cost))
    return lowest


def score_of(result: Result, lowest: dict[str, Number]) -> float:
    return score(result.cost, lowest.get(instance_key(result), 0), result.cost_floor)
