"""What several commands have in common."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from flocksat.output.console import warn

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.world import World
    from flocksat.portfolio.jobs.instances import FoundFiles
    from flocksat.portfolio.search.goal import Goal

F = TypeVar("F", bound=Callable[..., Any])


def current_world() -> "World":
    """The MPI job that this command is a rank of, or a world of one."""
    from flocksat.portfolio.cluster.world import World

    return click.get_current_context().obj or World()


def is_maxsat(flag: bool, paths: Sequence[str], walkers: Sequence[str]) -> bool:
    """For a command that takes either question."""
    from flocksat.portfolio.jobs.instances import are_mostly_wcnf
    from flocksat.portfolio.walkers.table import MAXSAT_ALGORITHMS

    names = (spec.partition(":")[0].strip().lower() for spec in walkers)
    return flag or any(name in MAXSAT_ALGORITHMS for name in names) or are_mostly_wcnf(paths)


def goal_class(maxsat: bool) -> "type[Goal]":
    if maxsat:
        from flocksat.portfolio.questions.maxsat_goal import MaxSatGoal

        return MaxSatGoal
    from flocksat.portfolio.questions.sat import SatGoal

    return SatGoal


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


# fmt: off
seed_option = click.option("--seed", type=int, default=0, metavar="N",
                           help="Walker 0's seed; the others' derive from it.  [default: 0]")
threads_option = click.option("--threads", type=int, metavar="N",
                              help="CPU threads.  [default: all usable cores]")
portfolio_options = together(
    click.option("--walker", multiple=True, metavar="SPEC",
                 help="name or name:key=value,...; repeat to mix. See `flocksat walkers`."),
    click.option("--portfolio", metavar="FILE.toml", help="Specs with their shares."),
)
device_options = together(
    click.option("--backend", type=click.Choice(["auto", "cpu", "gpu"]), default="auto",
                 help="auto starts the CPU, and adds GPUs after a second.  [default: auto]"),
    click.option("--devices", metavar="0,1,...", help="Which visible GPUs.  [default: all]"),
)
machine_options = together(threads_option, device_options)
relaxed_option = click.option("--relaxed", is_flag=True,
                              help="Accept a file that seems to be cut off.")
reading_options = together(
    click.option("--strict", is_flag=True, help="Refuse a file that would get a warning."),
    relaxed_option,
)
search_options = together(
    click.option("--time", type=float, metavar="SECONDS", help="Give up after this wall time."),
    click.option("--max-flips", type=int, metavar="N", help="Flips allowed to each walker."),
    seed_option,
    portfolio_options,
    click.option("--walkers", type=int, metavar="N", help="Walkers, dealt round the specs."),
    machine_options,
    reading_options,
)
verbosity_options = together(
    click.option("-q", "--quiet", is_flag=True, help="Print no comments."),
    click.option("-v", "--verbose", is_flag=True, help="Explain what runs, and why."),
)
complete_option = click.option("--complete", is_flag=True,
                               help="Race a CDCL solver too, which can prove UNSAT.")
target_option = click.option("--target", type=int, metavar="COST",
                             help="End a MaxSAT search at this cost or below.")
maxsat_option = click.option("--maxsat", is_flag=True,
                             help="Take the files as MaxSAT.  [default: if most are named .wcnf]")
trace_option = click.option("--trace", metavar="FILE", help="Record false clauses over time.")
json_option = click.option("--json", "json_path", metavar="PATH", help="Write the result's record.")
# fmt: on
