"""What several commands have in common."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from flocksat.output.console import warn
from flocksat.portfolio.search.options import OPTIONS

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.world import World
    from flocksat.portfolio.jobs.instances import FoundFiles

F = TypeVar("F", bound=Callable[..., Any])


def current_world() -> "World":
    """The MPI job that this command is a rank of, or a world of one."""
    from flocksat.portfolio.cluster.world import World

    return click.get_current_context().obj or World()


def gather_instances(paths: Sequence[str], with_wcnf: bool = False) -> "FoundFiles":
    """Says which files of a folder are left out."""
    from flocksat.portfolio.jobs.instances import find_instances

    found = find_instances(paths, with_wcnf)
    for file in found.left_out:
        cause = "a folder stands only for its plain .cnf, .knf, .xnf, .dimacs and compressed files"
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
        how: Any = {bool: {"is_flag": True}, list: {"multiple": True}}.get(kind)
        how = how or {"type": click.Choice(allowed) if allowed and kind is str else kind}
        how |= {} if default is None else {"default": default}
        flags.append(click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, **how))
    return together(*flags)


machine_options = flags_for("threads", "backend", "devices", "strict", "relaxed")
search_options = together(
    flags_for("time", "max_flips", "seed", "walker", "portfolio", "walkers"), machine_options
)
# fmt: off
verbosity_options = together(
    click.option("-q", "--quiet", is_flag=True, help="Print no comments."),
    click.option("-v", "--verbose", is_flag=True, help="Explain what runs, and why."),
)
maxsat_option = click.option("--maxsat", is_flag=True,
                             help="Take the files as MaxSAT.  [default: if most are named .wcnf]")
output_options = together(
    click.option("--json", "json_path", metavar="PATH", help="Write the result's record."),
    click.option("--trace", metavar="FILE", help="Record false clauses over time."),
    click.option("-n", "--no-model", is_flag=True, help="Print no v lines."),
    verbosity_options,
)
# fmt: on
