"""One self-contained HTML page."""

import base64
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from flocksat.report import plots, tables
from portfolio.experiments.configurations import Configuration


def page(configurations: Sequence[Configuration], traces: Sequence[dict[str, Any]]) -> bytes:
    sections: list[tables.Table | plots.Plot | None] = []
    with warnings.catch_warnings(action="ignore"):  # a name's missing glyph is no cause for alarm
        if configurations:
            first, *others = configurations
            sections += tables.summary(configurations), plots.cactus(configurations)
            sections.append(plots.scatter(first, others[0]) if others else None)
            sections.append(plots.distributions(configurations))
            sections += tables.wins(configurations), tables.speed_ups(configurations)
        sections += map(plots.trace_plot, traces)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    return template.render(sections=filter(None, sections)).encode(errors="replace")
