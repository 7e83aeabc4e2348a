"""The report's tables, as rows of text."""

import collections
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from flocksat.portfolio.analysis.configurations import Configuration, instance_key, walkers_of
from flocksat.portfolio.analysis.statistics import Sample, best_of, median, par, speed_up

_MOST_WINNERS = 12
BIAS = "an interruption drops the long ones, so the figures may be too good"


class Table(NamedTuple):
    """The first `text_columns` are text; the rest are figures."""

    title: str
    note: str
    header: Sequence[str]
    rows: list[list[str]]
    text_columns: int = 1


def virtual_best(configurations: Sequence[Configuration]) -> list[Sample]:
    """The best run of each instance and seed."""
    alternatives = collections.defaultdict(list)
    for each in configurations:
        for result in each.results:
            alternatives[instance_key(result), result.seed].append(each.sample(result))
    return list(map(best_of, alternatives.values()))


def _figures(samples: Sequence[Sample]) -> list[str]:
    middle = median(samples)
    solved = sum(sample.solved for sample in samples)
    times = [f"{par(samples, 2):.3f}", f"{par(samples, 10):.3f}"]
    return [
        str(len(samples)),
        str(solved),
        *times,
        "censored" if middle is None else f"{middle:.3f}",
    ]


def summary(configurations: Sequence[Configuration]) -> Table:
    rows = []
    for each in configurations:
        errors = sum(result.status == "ERROR" for result in each.results)
        missing = "unknown" if each.missing is None else str(each.missing)
        rows.append([each.label, walkers_of(each), *_figures(each.samples()), str(errors), missing])
    rows.append(["virtual best", "", *_figures(virtual_best(configurations)), "", ""])
    header = "Configuration", "Walkers", "Runs", "Solved", "PAR-2", "PAR-10", "Median", "Errors"
    note = (
        "Wall seconds. PAR-k counts an unsolved run as k times its limit (the longest run, where "
        "no time limit was set). The virtual best takes the best run of each instance and seed."
    )
    if any(each.missing for each in configurations):
        note += f" Runs are missing: {BIAS}."
    return Table("Summary", note, (*header, "Missing"), rows, 2)


def wins(configurations: Sequence[Configuration]) -> Table:
    rows = []
    for each in configurations:
        solved = [result for result in each.results if result.status not in ("UNKNOWN", "ERROR")]
        winners = collections.Counter(
            r.winner.walker if r.winner else "simplification" for r in solved
        )
        for walker, count in winners.most_common(_MOST_WINNERS):
            rows.append([each.label, walker, str(count), f"{count / len(solved):.0%}"])
    note = f"Who found the answer; up to {_MOST_WINNERS} walkers a configuration."
    return Table("Wins by walker", note, ("Configuration", "Walker", "Wins", "Share"), rows, 2)


def speed_ups(configurations: Sequence[Configuration]) -> Table:
    rows = []
    for each in configurations:
        groups = [
            [each.sample(result, search_only=True) for result in results]
            for results in each.by_instance().values()
            if not any(result.helpers for result in results)
        ]
        for walkers in (1 << power for power in range(1, 16)):
            if known := [found for group in groups if (found := speed_up(group, walkers))]:
                factor = statistics.geometric_mean(found.factor for found in known)
                bound = "≥ " * any(found.is_lower_bound for found in known)
                rows.append([each.label, str(walkers), f"{bound}{factor:.1f}", str(len(known))])
    note = (
        "How much sooner the first of N independent runs ends than one run, in search time: the "
        "geometric mean over instances. A row needs 4N seeds of an instance, fewer than N "
        "time-outs, and runs that nobody joined (batch --no-join). ≥ marks a mean with time-outs."
    )
    return Table("Speed-up to expect", note, ("Configuration", "N", "Speed-up", "Instances"), rows)
