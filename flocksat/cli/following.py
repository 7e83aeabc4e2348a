"""Run a search for a command: alone or across ranks, with progress on the console."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from flocksat import __version__
from flocksat.cli.main import BEGAN
from flocksat.output.console import Console, tell_of_cache_trouble
from flocksat.output.files import write_json
from flocksat.output.search_view import amount
from flocksat.portfolio import machine
from flocksat.portfolio.search.ending import INTERRUPTED
from flocksat.portfolio.search.members.gpu_choice import none_is_used, obstacle_to_granted_gpus
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.search import Progress, Search
from flocksat.portfolio.search.settings import Settings

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.shared_search import SharedSearch

STALLED_SECONDS = 5.0
_TRY_COMPLETE = "no progress for some time; on a structured formula, --complete often does better"


class _Adviser:
    """Suggests `--complete`, at most once."""

    def __init__(self, settings: Settings, console: Console) -> None:
        self._is_silent = settings.complete or not settings.goal.can_be_completed
        self._console = console
        self._best: int | None = None
        self._best_at = 0.0

    def watch(self, progress: Progress, is_structured: Callable[[], bool]) -> None:
        if progress.best_unsat != self._best or progress.compiling:
            self._best, self._best_at = progress.best_unsat, progress.search_seconds
        elif not self._is_silent and progress.search_seconds > self._best_at + STALLED_SECONDS:
            self._is_silent = True
            if is_structured():
                self._console.comment(_TRY_COMPLETE)


def serve_rank_0(settings: Settings, interrupted: Callable[[], bool]) -> bool:
    """On a rank other than 0, do that rank's part and answer True."""
    world = click.get_current_context().obj
    if not world or world.rank == 0:
        return False
    from flocksat.portfolio.cluster.shared_search import follow

    follow(world, settings, interrupted)
    return True


def run_search(
    source: Any,
    settings: Settings,
    console: Console,
    interrupted: Callable[[], bool],
) -> "Search | SharedSearch":
    """Gives the search once it has ended."""
    console.comment(f"FlockSAT {__version__}")
    if settings.threads is None and (why := machine.why_so_few_cores()):
        console.say("detail", f"{why}; --threads overrules it")
    if obstacle := obstacle_to_granted_gpus(settings):
        console.say("warning", none_is_used(obstacle))
    search: Search | SharedSearch
    if world := click.get_current_context().obj:
        from flocksat.portfolio.cluster import shared_search

        search = shared_search.SharedSearch(world, source, settings, BEGAN)
    else:
        search = Search(source, settings, BEGAN)
    adviser = _Adviser(settings, console)
    try:
        while not search.wait():
            search.relay_notices(console.say)
            console.show(progress := search.progress(), search.activities)
            adviser.watch(progress, search.is_structured)
            if interrupted():
                search.stop(INTERRUPTED)
    finally:
        console.end_progress()
    search.relay_notices(console.say)
    tell_of_cache_trouble(console.comment)
    return search


def write_trace(path: str | None, search: "Search | SharedSearch", settings: Settings) -> None:
    if path and search.trace:
        name = search.formula.name if search.formula else None
        write_json(path, search.trace.to_record(name, settings.goal))


def comment_on_speed(result: Result, console: Console) -> None:
    if result.search_seconds:
        rate = amount(result.flips / result.search_seconds)
        console.comment(f"{result.flips} flips in {result.search_seconds:.3f} s, {rate} flips/s")
