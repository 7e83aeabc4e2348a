"""Run a search for a command: alone or across ranks, with progress on the console."""

from collections.abc import Callable
from typing import Any

import click

from flocksat import __version__
from flocksat.cli import BEGAN
from flocksat.console import Console, amount
from flocksat.files import write_json
from portfolio.cluster.shared_search import SharedSearch, follow
from portfolio.race.ending import INTERRUPTED
from portfolio.race.result import Result
from portfolio.race.search import Search
from portfolio.race.settings import Settings


def serve_rank_0(settings: Settings, interrupted: Callable[[], bool]) -> bool:
    """On a rank other than 0, do that rank's part and answer True."""
    world = click.get_current_context().obj
    if not world or world.rank == 0:
        return False
    follow(world, settings, interrupted)
    return True


def run_search(
    source: Any,
    settings: Settings,
    console: Console,
    interrupted: Callable[[], bool],
) -> Search | SharedSearch:
    """Gives the search once it has ended."""
    console.comment(f"FlockSAT {__version__}")
    search: Search | SharedSearch
    if world := click.get_current_context().obj:
        search = SharedSearch(world, source, settings, BEGAN)
    else:
        search = Search(source, settings, BEGAN)
    while not search.wait():
        search.relay_notices(console.say)
        console.show(search.progress())
        if interrupted():
            search.stop(INTERRUPTED)
    search.relay_notices(console.say)
    console.end_progress()
    return search


def write_trace(path: str | None, search: Search | SharedSearch, settings: Settings) -> None:
    if path and search.trace:
        name = search.formula.name if search.formula else None
        write_json(path, search.trace.to_record(name, settings.problem_class.goal))


def comment_on_speed(result: Result, console: Console) -> None:
    if result.search_seconds:
        rate = amount(result.flips / result.search_seconds)
        console.comment(f"{result.flips} flips in {result.search_seconds:.3f} s, {rate} flips/s")
