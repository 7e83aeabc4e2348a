"""The report on MaxSAT runs, by the Evaluation's score."""

import collections
import os
import statistics
from collections.abc import Sequence

from matplotlib.figure import Figure

from flocksat.portfolio.analysis.configurations import (
    Configuration,
    instance_key,
    lowest_costs,
    score_of,
    walkers_of,
)
from flocksat.portfolio.formula.objective import Number
from flocksat.report.plots import Plot, legend
from flocksat.report.tables import BIAS, Table

_STATUSES = "OPTIMUM", "FEASIBLE", "UNSAT", "UNKNOWN", "ERROR"


def _lowest(configurations: Sequence[Configuration]) -> dict[str, Number]:
    return lowest_costs(result for each in configurations for result in each.results)


def _scores(configurations: Sequence[Configuration]) -> list[list[float]]:
    """Each one's mean on each of its instances, but for those that are proved to have no model."""
    lowest, results = _lowest(configurations), (r for c in configurations for r in c.results)
    refuted = {instance_key(result) for result in results if result.status == "UNSAT"}
    return [
        [
            statistics.mean(score_of(result, lowest) for result in runs)
            for key, runs in each.by_instance().items()
            if key not in refuted
        ]
        for each in configurations
    ]


def summary(configurations: Sequence[Configuration]) -> Table:
    rows = []
    for each, scores in zip(configurations, _scores(configurations), strict=True):
        tally = collections.Counter(str(result.status) for result in each.results)
        counts = len(each.results), *(tally[status] for status in _STATUSES)
        mean = f"{statistics.mean(scores):.4f}" if scores else "-"
        missing = "unknown" if each.missing is None else str(each.missing)
        rows.append([each.label, walkers_of(each), mean, *map(str, counts), missing])
    note = (
        "A run scores (best known + 1) / (cost + 1), or 0 without a feasible assignment. The best "
        "known is the lowest cost in this report. Costs that can be negative count from the sum "
        "of their negative weights. The score is the mean over instances."
    )
    if any(each.missing for each in configurations):
        note += f" Runs are missing: {BIAS}."
    counted = "Runs", "Optimum", "Feasible", "Infeasible", "Unknown", "Errors", "Missing"
    return Table("MaxSAT", note, ("Configuration", "Walkers", "Score", *counted), rows, 2)


def by_instance(configurations: Sequence[Configuration]) -> Table:
    lowest, grouped = _lowest(configurations), [each.by_instance() for each in configurations]
    results = [result for each in configurations for result in each.results]
    names = {instance_key(r): os.path.basename(str(r.instance)) for r in results}
    proved = {instance_key(result) for result in results if result.status == "OPTIMUM"}
    rows = []
    for key in sorted(names, key=names.__getitem__):
        costs = ([r.cost for r in groups.get(key, []) if r.cost is not None] for groups in grouped)
        medians = (str(statistics.median_low(own)) if own else "-" for own in costs)
        rows.append([names[key], f"{lowest.get(key, '-')}{' *' * (key in proved)}", *medians])
    note = "The median over the runs that found a feasible assignment. * marks a proved optimum."
    return Table("Costs", note, ("Instance", "Best", *(c.label for c in configurations)), rows)


def plot(configurations: Sequence[Configuration]) -> Plot:
    def paint(figure: Figure) -> None:
        axes, lines = figure.subplots(), []
        for scores in _scores(configurations):
            lines += axes.plot(range(1, len(scores) + 1), sorted(scores), marker=".")
        axes.set(xlabel="instances, from the lowest score", ylabel="score")
        axes.locator_params("x", integer=True)
        legend(axes, lines, [each.label for each in configurations], loc="lower right")

    return Plot("Scores", "Higher and further left is better.", paint)
