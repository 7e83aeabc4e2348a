"""`flocksat report`."""

import logging
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from flocksat.output import kinds
from flocksat.output.console import warn
from flocksat.output.files import has_content, not_replaced, require_writable, write_file
from flocksat.portfolio.errors import require_extra

if TYPE_CHECKING:
    from flocksat.portfolio.analysis.configurations import Loaded


@click.command("report")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out",
    required=True,
    metavar="REPORT.html",
    help="A page. With .pdf, .png or .svg, its figures; with .csv, its rows.",
)
def command(files: Sequence[str], out: str) -> None:
    """Compare the configurations in results files or tables of runs, and plot traces.

    The scatter plot sets the first configuration against the second.
    """
    from flocksat.portfolio.jobs.shards import shard_files

    suffix = out.lower()[-4:]
    kind = {".csv": kinds.ROWS, ".pdf": kinds.FIGURES, ".png": kinds.PNG, ".svg": kinds.SVG}.get(
        suffix, kinds.PAGE
    )
    shards = [part for file in files for part in shard_files(file)]
    require_writable((out, kind), inputs=[*files, *shards])
    if kind is kinds.ROWS:
        from flocksat.report.rows import csv_rows, would_lose_runs

        text = csv_rows(_load(files))
        if has_content(out) and would_lose_runs(out, text):
            raise not_replaced(out, "it has runs that the new table lacks")
        write_file(out, [text])
        return
    for module in "matplotlib", "jinja2":
        require_extra("a report", module, "report")
    # The report uses none of the user's matplotlib settings, so their faults do not matter.
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from flocksat.report.page import figures, page, picture

    if kind in (kinds.PNG, kinds.SVG):
        write_file(out, [picture(_load(files), suffix[1:])])
    else:
        write_file(out, [(figures if kind is kinds.FIGURES else page)(_load(files))])


def _load(files: Sequence[str]) -> "Loaded":
    from flocksat.portfolio.analysis.configurations import load
    from flocksat.report.tables import BIAS

    loaded = load(files)
    for each in loaded.configurations:
        if each.missing:
            cause = f"{each.missing} runs are missing; {BIAS}"
            warn("warning", f"{each.label}: {cause}. `flocksat batch --missing` lists them")
    return loaded
