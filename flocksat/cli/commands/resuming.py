"""What `batch` and `runs` have in common: files that are added to, shards, and what is missing."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from flocksat.cli.commands.shared import gather_instances, together
from flocksat.output.console import Interruption
from flocksat.output.files import require_apart, require_no_chatter
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.jobs.instances import Instance

RUNS_ARE_MISSING = 3
_MOST_RANGES = 20

# fmt: off
resuming_options = together(
    click.option("--shard", metavar="I/N",
                 help="Do part I of N, from 0. Shards with the same --out can run side by side."),
    click.option("--missing", is_flag=True,
                 help=f"Only list the missing runs. Exits with {RUNS_ARE_MISSING} if any."),
)
# fmt: on


def instances_for(
    out: str,
    quiet: bool,
    paths: Sequence[str],
    limit: float | None,
    interrupted: Interruption,
    portfolio: str | None = None,
    with_wcnf: bool = False,
) -> list["Instance"]:
    """Refuses an `out` that is in use for something else."""
    from flocksat.portfolio.jobs.instances import as_instance
    from flocksat.portfolio.jobs.log import require_ordinary
    from flocksat.portfolio.jobs.shards import shard_files

    with interrupted.while_reading(*paths):
        found = gather_instances(paths, with_wcnf)
    require_ordinary(out)
    outputs = out, *shard_files(out)
    require_apart(outputs, [*found.names, *found.lists, portfolio])
    for output in outputs:
        require_no_chatter(output, quiet)
    return [as_instance(name, limit, interrupted) for name in found.names]


def already_there(count: int, total: int, out: str) -> str:
    from flocksat.portfolio.jobs.shards import shard_files, shards_folder

    shards = f" and {shards_folder(out)}" * bool(shard_files(out))
    return f"{count} of {total} runs are already in {out}{shards}"


def tell_what_is_missing(lacks: Iterable[tuple[str, list[range]]], total: int, quiet: bool) -> int:
    """Given names with their missing seeds, it gives the exit code."""
    count = 0
    for name, ranges in lacks:
        count += (own := sum(map(len, ranges)))
        words = [f"{each[0]}" + f"-{each[-1]}" * (len(each) > 1) for each in ranges[:_MOST_RANGES]]
        if own and not quiet:
            seeds = ",".join(words) + ",..." * (len(ranges) > _MOST_RANGES)
            write_line(f"{name}: seed{'s' * (own > 1)} {seeds}")
    if not quiet:
        write_line(f"{count} of {total} runs are missing")
    return RUNS_ARE_MISSING if count else 0
