"""`flocksat report`."""

import logging
import os
from collections.abc import Sequence

import click

from flocksat.files import require_writable, write_file
from portfolio.errors import require_extra


@click.command("report")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out", required=True, metavar="REPORT.html", help="A page; .pdf: figures; .csv: rows."
)
def command(files: Sequence[str], out: str) -> None:
    """Compare the configurations in results files or tables of runs, and plot traces.

    The scatter plot sets the first configuration against the second.
    """
    from portfolio.experiments.configurations import load

    require_writable(out, inputs=files)
    if out.lower().endswith(".csv"):
        from flocksat.report.rows import csv_rows

        write_file(out, [csv_rows(load(files))])
        return
    for module in "matplotlib", "jinja2":
        require_extra("a report", module, "report")
    # The report uses none of the user's matplotlib settings, so their faults do not matter.
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from flocksat.report.page import figures, page

    write_file(out, [(figures if out.lower().endswith(".pdf") else page)(load(files))])
