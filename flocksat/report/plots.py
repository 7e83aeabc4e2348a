"""The report's figures."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from flocksat.portfolio.analysis.configurations import Configuration
from flocksat.portfolio.analysis.statistics import Sample, median, solved_by
from flocksat.report.tables import virtual_best

_TRACED = {"sat": "false clauses", "horn": "non-Horn clauses", "maxsat": "cost of soft clauses"}
_FEWEST_SEEDS = 5
_MOST_INSTANCES = 6
_TRUE_TYPE = 42  # publishers refuse matplotlib's usual Type 3 fonts
_SHORTEST = 1e-4  # a logarithmic axis cannot show 0
# A `$` in a file's name is not mathematics.
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.grid": True, "grid.alpha": 0.25}


class Plot(NamedTuple):
    """`size` is in inches."""

    title: str
    note: str
    paint: Callable[[Figure], None]
    size: tuple[float, float] = 7.5, 4.0

    def figure(self) -> Figure:
        self.paint(figure := Figure(self.size, layout="constrained"))
        return figure

    @property
    def svg(self) -> bytes:
        with own_style():
            picture = io.BytesIO()
            self.figure().savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
        return picture.getvalue()


@contextlib.contextmanager
def own_style() -> Iterator[None]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # the user's settings could send a file's name to LaTeX
        matplotlib.rcParams.update(_STYLE)
        matplotlib.rcParams["pdf.fonttype"] = _TRUE_TYPE
        yield


def shortened(text: str, length: int = 48) -> str:
    printable = "".join(c if c.isprintable() else "?" for c in text)
    return printable if len(printable) <= length else printable[: length - 1] + "…"


def logarithmic(*axes: Any) -> None:
    for axis in axes:
        getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
        low, high = axis.get_view_interval()
        if high < 100 * low:  # powers of ten alone would leave one label, or none
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 20 * low else (1, 3)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def legend(place: Any, lines: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    # A legend drops labels that begin with an underscore.
    place.legend(lines, [f" {shortened(label)}" for label in labels], **options)


def cactus_of(curves: dict[str, list[Sample]]) -> Plot:
    def paint(figure: Figure) -> None:
        axes, lines = figure.subplots(), []
        for label, samples in curves.items():
            times = sorted(max(sample.seconds, _SHORTEST) for sample in samples if sample.solved)
            look: Any = (
                {"color": "0.4", "linestyle": "--"} if label == "virtual best" else {"marker": "."}
            )
            lines += axes.plot(range(1, len(times) + 1), times, markersize=3, **look)
        axes.set(xlabel="runs solved", ylabel="seconds", xlim=0)
        axes.locator_params("x", integer=True)
        if any(sample.solved for samples in curves.values() for sample in samples):
            logarithmic(axes.yaxis)
        legend(axes, lines, list(curves), loc="upper left")

    return Plot("Cactus plot", "Lower and further right is better.", paint)


def cactus(configurations: Sequence[Configuration]) -> Plot:
    curves = {each.label: each.samples() for each in configurations}
    if len(curves) > 1:
        curves["virtual best"] = virtual_best(configurations)
    return cactus_of(curves)


def scatter(first: Configuration, second: Configuration) -> Plot | None:
    ours, theirs = first.by_instance(), second.by_instance()
    pairs = [
        (median(map(first.sample, ours[key])), median(map(second.sample, theirs[key])))
        for key in ours
        if key in theirs
    ]
    if not pairs:
        return None
    edge = 2 * max(_SHORTEST, *(sample.limit for sample in first.samples() + second.samples()))

    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        placed = [[edge if t is None else max(t, _SHORTEST) for t in pair] for pair in pairs]
        for point, pair in zip(placed, pairs, strict=True):
            axes.plot(*point, "x" if None in pair else "o", color="C0", alpha=0.7)
        span = min(map(min, placed)) / 1.5, max(map(max, placed)) * 1.5
        axes.plot(span, span, color="0.5", linewidth=0.8)
        logarithmic(axes.xaxis, axes.yaxis)
        axes.set(
            xlabel=shortened(first.label), ylabel=shortened(second.label), xlim=span, ylim=span
        )

    note = "Median seconds of each instance. A cross at the edge is a median that time-outs hide."
    return Plot("One against another", note, paint, (4.6, 4.4))


def distributions(configurations: Sequence[Configuration]) -> Plot | None:
    grouped = [each.by_instance() for each in configurations]
    names = {
        key: os.path.basename(str(results[0].instance))
        for groups in grouped
        for key, results in groups.items()
        if len(results) >= _FEWEST_SEEDS and any(result.status == "SAT" for result in results)
    }
    shown = sorted(names, key=names.__getitem__)[:_MOST_INSTANCES]
    if not shown:
        return None
    columns, rows = min(len(shown), 3), -(-len(shown) // 3)

    def paint(figure: Figure) -> None:
        for place, key in enumerate(shown, 1):
            axes, lines = figure.add_subplot(rows, columns, place), []
            for each, groups in zip(configurations, grouped, strict=True):
                steps = solved_by(each.sample(r, search_only=True) for r in groups.get(key, []))
                times = [max(seconds, _SHORTEST) for seconds, _ in steps[:1] + steps]
                chances = [0.0] * bool(steps) + [chance for _, chance in steps]
                lines += axes.step(times, chances, where="post")
            logarithmic(axes.xaxis)
            axes.set(title=shortened(names[key], 30), ylim=(0, 1.02), xlabel="search seconds")
        legend(
            figure, lines, [c.label for c in configurations], loc="outside lower center", ncols=2
        )

    note = f"The chance over seeds of an answer by then; {len(shown)} of {len(names)} instances."
    return Plot("Run-time distributions", note, paint, (7.5, 2.3 * rows + 0.6))


def trace_plot(trace: dict[str, Any]) -> Plot:
    def paint(figure: Figure) -> None:
        axes = figure.subplots()
        seconds, _, false, best = ([point[i] for point in trace["points"]] for i in range(4))
        lines = axes.plot(seconds, false, linewidth=0.6) + axes.step(seconds, best, where="post")
        best_label = "best feasible so far" if trace["trace"] == "maxsat" else "fewest so far"
        axes.set(xlabel="search seconds", ylabel=_TRACED[trace["trace"]])
        if seconds:
            logarithmic(axes.xaxis)
        legend(axes, lines, ["the walker that ran last", best_label])

    return Plot(f"Trace of {trace['instance']}", f"From {trace['file']}.", paint, (7.5, 3.2))
