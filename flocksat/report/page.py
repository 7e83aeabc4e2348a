"""A report as one self-contained HTML page, or its figures as a PDF or a picture."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from flocksat.portfolio.analysis.configurations import Loaded
from flocksat.portfolio.analysis.run_tables import grouped
from flocksat.portfolio.errors import FlockError, require_extra
from flocksat.report import plots, scores, tables


def _sections(loaded: Loaded) -> list[tables.Table | plots.Plot]:
    sections: list[tables.Table | plots.Plot | None] = []
    if weighted := [each for each in loaded.configurations if each.is_maxsat]:
        sections += scores.summary(weighted), scores.plot(weighted), scores.by_instance(weighted)
        sections.append(tables.wins(weighted))
    if configurations := [each for each in loaded.configurations if not each.is_maxsat]:
        first, *others = configurations
        sections += tables.summary(configurations), plots.cactus(configurations)
        sections.append(plots.scatter(first, others[0]) if others else None)
        sections.append(plots.distributions(configurations))
        sections += tables.wins(configurations), tables.speed_ups(configurations)
    if loaded.runs:
        require_extra("a report on a table of runs", "scipy", "report")
        from flocksat.report import studies

        sections += studies.sections(grouped(loaded.runs))
    sections += map(plots.trace_plot, loaded.traces)
    return list(filter(None, sections))


def page(loaded: Loaded) -> bytes:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    with warnings.catch_warnings(action="ignore"):  # a name's missing glyph is no cause for alarm
        return template.render(sections=_sections(loaded)).encode(errors="replace")


def figures(loaded: Loaded) -> bytes:
    """A page for each, cut to its size."""
    document = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), plots.own_style():
        chosen = _plots(loaded)
        with PdfPages(document, metadata={"CreationDate": None, "Creator": None}) as pages:
            for plot in chosen:
                pages.savefig(plot.figure())
    return document.getvalue()


def picture(loaded: Loaded, kind: str) -> bytes:
    """All figures in one PNG or SVG, each below the last."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), plots.own_style():
        chosen = _plots(loaded)
        widths, heights = zip(*(plot.size for plot in chosen), strict=True)
        whole = Figure((max(widths), sum(heights)), layout="constrained")
        parts = whole.subfigures(len(chosen), height_ratios=heights, squeeze=False)
        for plot, (part,) in zip(chosen, parts, strict=True):
            plot.paint(part)
            part.suptitle(plot.title)
        maker: Any = (
            {"Software": "FlockSAT"} if kind == "png" else {"Creator": "FlockSAT", "Date": None}
        )
        whole.savefig(file, format=kind, dpi=min(150, 30_000 / sum(heights)), metadata=maker)
    return file.getvalue()


def _plots(loaded: Loaded) -> list[plots.Plot]:
    if not (chosen := [each for each in _sections(loaded) if isinstance(each, plots.Plot)]):
        raise FlockError("no run is solved, so there is no figure to draw")
    return chosen
