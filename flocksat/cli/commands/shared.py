"""What several commands have in common."""

import functools
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar, cast

import click

from flocksat.output.console import Interruption, warn
from flocksat.output.files import require_apart, require_no_chatter
from flocksat.portfolio.search.options import OPTIONS
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.world import World
    from flocksat.portfolio.jobs.instances import FoundFiles, Instance

F = TypeVar("F", bound=Callable[..., Any])
RUNS_ARE_MISSING = 3
_MOST_RANGES = 20


def current_world() -> "World":
    """The MPI job that this command is a rank of, or a world of one."""
    from flocksat.portfolio.cluster.world import World

    return click.get_current_context().obj or World()


def gather_instances(paths: Sequence[str], with_weighted: bool = False) -> "FoundFiles":
    """Says which files of a folder are left out."""
    from flocksat.portfolio.formats.names import taken_from_folder
    from flocksat.portfolio.jobs.instances import find_instances

    found = find_instances(paths, with_weighted)
    for file in found.left_out:
        cause = f"a folder stands only for its plain {taken_from_folder(with_weighted)}"
        warn("warning", f"{file} is left out: {cause}; name it to run it")
    return found


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def jobs_option(default: str) -> Callable[[F], F]:
    text = f"Runs at a time on each rank.  [default: {default}]"
    return click.option("--jobs", type=click.IntRange(1, 4096), metavar="N", help=text)


def flags_for(*names: str, **helps: str) -> Callable[[F], F]:
    """The flags for these search options. One that is given as a keyword has a help of its own."""
    flags = []
    for name in *names, *helps:
        kind, metavar, text, default, allowed = OPTIONS[name]
        text = helps.get(name, text) + f"  [default: {default}]" * (type(default) in (int, str))
        how: Any = {bool: {"is_flag": True}, list: {"multiple": True}, Decimal: {"type": str}}.get(
            kind
        )
        how = how or {"type": click.Choice(allowed) if allowed and kind is str else kind}
        how |= {} if default is None else {"default": default}
        flag = f"--{name.replace('_', '-')}"
        if kind is bool and default is None:
            flag, how = f"{flag}/--no-{flag[2:]}", how | {"default": None}
        flags.append(click.option(flag, metavar=metavar, help=text, **how))
    return together(*flags)


def rule_option(command: F) -> F:
    """Goes last, next to the function. Without another walker, the rules of those files run."""

    @functools.wraps(command)
    def with_rules(rule: Sequence[str], **options: Any) -> Any:
        if rule:
            from flocksat.portfolio.rules.rule import load

            names = tuple(name for path in rule for name in load(path))
            is_for_sat = click.get_current_context().command.name != "maxsat"
            if (
                is_for_sat
                and "walker" in options
                and not (options["walker"] or options.get("portfolio"))
            ):
                options["walker"] = names if options["walker"] == () else names[-1]
        return command(**options)

    text = "Load your own pick rules from this file. They run unless other walkers are named."
    return cast(F, click.option("--rule", multiple=True, metavar="FILE.py", help=text)(with_rules))


machine_options = flags_for("threads", "backend", "devices", "strict", "relaxed")
search_options = together(
    flags_for("time", "max_flips", "seed", "walker", "portfolio", "walkers"), machine_options
)
# fmt: off
verbosity_options = together(
    click.option("-q", "--quiet", is_flag=True, help="Print no comments."),
    click.option("-v", "--verbose", is_flag=True, help="Explain what runs, and why."),
)
maxsat_option = click.option("--maxsat", is_flag=True, help="Take the files as MaxSAT.  [default: "
                             "if most are named .wcnf, .opb or .wbo]")
output_options = together(
    click.option("--json", "json_path", metavar="PATH", help="Write the result's record."),
    click.option("--trace", metavar="FILE", help="Record false clauses over time."),
    click.option("-n", "--no-model", is_flag=True, help="Print no v lines."),
    verbosity_options,
)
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
    with_weighted: bool = False,
) -> list["Instance"]:
    """Refuses an `out` that is in use for something else."""
    from flocksat.portfolio.jobs.instances import as_instance
    from flocksat.portfolio.jobs.log import require_ordinary
    from flocksat.portfolio.jobs.shards import shard_files

    with interrupted.while_reading(*paths):
        found = gather_instances(paths, with_weighted)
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
