"""The report's sections on tables of runs."""

import collections
import functools
import itertools
import statistics
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from flocksat.portfolio.analysis.run_lengths import (
    WALKER_COUNTS,
    Duel,
    RunLengths,
    across_instances,
    duel,
    holm,
)
from flocksat.portfolio.analysis.run_tables import Studied
from flocksat.report.plots import Plot, legend, logarithmic, shortened
from flocksat.report.tables import Table

_MOST_PLOTTED, _MOST_POINTS = 24, 600
_SIZE = 5.0, 3.4
_LEVEL = 0.05
# With fewer, the signed-rank test cannot reach the level.
_FEWEST_INSTANCES = 6
_NAMES = "Instance", "Configuration"


def sections(studied: Studied) -> Iterator[Table | Plot]:
    yield from (summary(studied), fits(studied))
    yield from comparisons(studied)
    shown = [name for name, cells in studied.items() if any(c.solved.any() for c in cells.values())]
    for name in shown[:_MOST_PLOTTED]:
        note = "The chance of a model by then. Dashed: exponential fit. Dotted: log-normal fit."
        paint = functools.partial(_paint_distributions, name, studied[name])
        yield Plot(f"Run lengths on {name}", note, paint, _SIZE)
        if any(cell.speed_ups for cell in studied[name].values()):
            note = "With 95% bootstrap intervals. An open marker is a lower bound."
            paint = functools.partial(_paint_speed_ups, name, studied[name])
            yield Plot(f"Speed-up on {name}", note, paint, _SIZE)
    yield speed_ups(studied)


def _cells(studied: Studied) -> Iterator[tuple[list[str], RunLengths]]:
    for instance, cells in studied.items():
        yield from (([instance, configuration], cell) for configuration, cell in cells.items())


def summary(studied: Studied) -> Table:
    rows = []
    for names, cell in _cells(studied):
        mean = ">" * (not cell.solved.all()) + f"{cell.flips.mean():.1f}"
        quantiles = map(cell.quantile, (0.1, 0.5, 0.9, 0.99))
        figures = str(len(cell.flips)), str(cell.solved.sum()), mean
        rows.append([*names, *figures, *("censored" if q is None else str(q) for q in quantiles)])
    header = *_NAMES, "Runs", "Solved", "Mean", "10%", "Median", "90%", "99%"
    return Table("Run lengths", "In flips. > marks a mean with unsolved walks.", header, rows, 2)


def fits(studied: Studied) -> Table:
    rows = []
    for row, cell in _cells(studied):
        fit = cell.exponential()
        row += [f"{fit.law.mean():.4g}", f"{fit.distance:.3f}"] if fit else ["-"] * 2
        if fit := cell.log_normal():
            row += [f"{fit.law.median():.4g}", f"{fit.law.args[0]:.2f}", f"{fit.distance:.3f}"]
        else:
            row += ["-"] * 3
        cut = cell.cut_off()
        rows.append(row + ([str(cut.flips), f"{cut.gain:.2f}"] if cut else ["none", "-"]))
    laws = "Exponential: mean", "Distance", "Log-normal: median", "σ", "Distance"
    note = (
        "Fits are by maximum likelihood; a distance is the largest gap between a fit and the data. "
        "Restarting at the best cut-off divides the flips for a model by the gain, which is "
        "cross-validated and leaves out the cost of a restart."
    )
    return Table("Fits and restarts", note, (*_NAMES, *laws, "Best cut-off", "Gain"), rows, 2)


def speed_ups(studied: Studied) -> Table:
    rows = []
    for names, cell in _cells(studied):
        known = {
            each.walkers: f"{'≥' * each.is_lower_bound}{each.factor:.1f} "
            f"({each.low:.1f}–{each.high:.1f})"
            for each in cell.speed_ups
        }
        rows.append([*names, *(known.get(walkers, "-") for walkers in WALKER_COUNTS)])
    note = (
        "How many times fewer flips the first of N walkers needs than one walker, with a 95% "
        "bootstrap interval. ≥ marks unsolved walks, or fewer than 4N runs."
    )
    return Table("Speed-up from N walkers", note, (*_NAMES, *map(str, WALKER_COUNTS)), rows, 2)


def comparisons(studied: Studied) -> Iterator[Table]:
    duels: dict[tuple[str, ...], dict[str, Duel]] = collections.defaultdict(dict)
    for instance, cells in studied.items():
        for one, other in itertools.combinations(sorted(cells), 2):
            duels[one, other][instance] = duel(cells[one], cells[other])
    singly = [((i, *pair), each) for pair, found in duels.items() for i, each in found.items()]
    overall = [
        (
            (f"{len(found)} instances", *pair),
            Duel(statistics.mean(d.shorter for d in found), across_instances(found)),
        )
        for pair, found in ((pair, list(by_name.values())) for pair, by_name in duels.items())
        if len(found) >= _FEWEST_INSTANCES
    ]
    if overall:
        yield _verdicts("Which is better, over all instances", "Wilcoxon's signed-rank", overall)
    if singly:
        yield _verdicts("Which is better, on each instance", "The Mann-Whitney", singly)


def _verdicts(title: str, test: str, duels: list[tuple[tuple[str, ...], Duel]]) -> Table:
    rows = []
    for (names, each), p in zip(duels, holm([each.p for _, each in duels]), strict=True):
        better = "undecided" if p >= _LEVEL else names[1 if each.shorter > 0.5 else 2]
        rows.append([*names, better, f"{each.shorter:.3f}", f"{p:.2g}"])
    note = (
        f"{test} test on flips, not on time, at the {_LEVEL:.0%} level. "
        "The p-values are corrected by Holm's method for all rows of this table."
    )
    header = "Instance", "A", "B", "Fewer flips", "Chance that A's walk is shorter", "p"
    return Table(title, note, header, rows, 4)


def _paint_distributions(name: str, cells: dict[str, RunLengths], figure: Figure) -> None:
    axes, lines = figure.subplots(), []
    for cell in cells.values():
        flips, chances = np.maximum(cell.curve.flips, 1), 1 - cell.curve.unsolved
        span = np.geomspace(flips[0], flips[-1], _MOST_POINTS)
        some = np.unique(np.searchsorted(flips, span).clip(max=len(flips) - 1))
        (line,) = axes.step([flips[0], *flips[some]], [0, *chances[some]], where="post")
        lines.append(line)
        for fit, style in (cell.exponential(), "--"), (cell.log_normal(), ":"):
            if fit:
                axes.plot(span, fit.law.cdf(span), style, color=line.get_color(), linewidth=0.8)
    for style in "--", ":":
        lines += axes.plot([], [], style, color="0.3", linewidth=0.8)
    logarithmic(axes.xaxis)
    axes.set(title=shortened(name), xlabel="flips", ylabel="chance of a model", ylim=(0, 1.02))
    legend(axes, lines, [*cells, "exponential fit", "log-normal fit"], loc="upper left")


def _paint_speed_ups(name: str, cells: dict[str, RunLengths], figure: Figure) -> None:
    axes, lines = figure.subplots(), []
    for cell in cells.values():
        walkers, factors, low, high, is_bound = np.reshape(cell.speed_ups, (-1, 5)).T
        (line,) = axes.plot(walkers, factors)
        lines.append(line)
        axes.fill_between(walkers, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        for chosen, face in (is_bound == 0, line.get_color()), (is_bound == 1, "white"):
            axes.plot(walkers[chosen], factors[chosen], "o", ms=3, c=line.get_color(), mfc=face)
    top = 1.3 * max(each.high for cell in cells.values() for each in cell.speed_ups)
    lines += axes.plot(WALKER_COUNTS, WALKER_COUNTS, color="0.5", linewidth=0.8)
    axes.set(title=shortened(name), xlabel="walkers", ylabel="speed-up", ylim=(1, top))
    logarithmic(axes.xaxis, axes.yaxis)
    legend(axes, lines, [*cells, "linear"], loc="lower right")
