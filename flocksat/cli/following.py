"""What `solve`, `maxsat` and `horn` have in common: one search, alone or across ranks."""

import contextlib
import re
import resource
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flocksat import __version__
from flocksat.api.options import make_settings
from flocksat.cli.main import BEGAN
from flocksat.output import kinds
from flocksat.output.console import COMPILING_ADVICE, Console, Interruption, tell_of_cache_trouble
from flocksat.output.files import require_one_standard_input, require_writable, write_json
from flocksat.output.messages import describe
from flocksat.output.search_view import Measure, amount
from flocksat.portfolio import machine
from flocksat.portfolio.errors import UnsupportedInput
from flocksat.portfolio.formula.cost import ShownCost
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.members.cdcl_turns import JOINS_AFTER_SECONDS
from flocksat.portfolio.search.members.gpu_choice import none_is_used, obstacle_to_granted_gpus
from flocksat.portfolio.search.result import INTERRUPTED, Result
from flocksat.portfolio.search.search import Search, Snapshot
from flocksat.portfolio.search.settings import Settings

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.shared_search import SharedSearch

STALLED_SECONDS = 5.0
_TRY_COMPLETE = "no progress for some time; on a structured formula, --complete often does better"
_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024


class _Adviser:
    """Suggests `--complete`, at most once."""

    def __init__(self, settings: Settings, console: Console) -> None:
        has_cdcl = settings.complete or settings.cdcl_joins
        self._is_silent = has_cdcl or not settings.question.can_be_completed
        self._console = console
        self._best: ShownCost | None = None
        self._best_at = 0.0

    def watch(self, progress: Snapshot, is_structured: Callable[[], bool]) -> None:
        if progress.best != self._best or progress.compiling:
            self._best, self._best_at = progress.best, progress.search_seconds
        elif not self._is_silent and progress.search_seconds > self._best_at + STALLED_SECONDS:
            self._is_silent = True
            if is_structured():
                self._console.comment(_TRY_COMPLETE)


class CommandSearch:
    """`options` are the command's, without those that are its own."""

    def __init__(
        self,
        question: type[Question],
        file: str,
        interrupted: Interruption,
        options: dict[str, Any],
    ) -> None:
        self.json_path, self.trace = options.pop("json_path"), options.pop("trace")
        self._verbosity = options.pop("quiet"), options.pop("verbose")
        self._inputs, self._interrupted = (file, options["portfolio"]), interrupted
        self._world = click.get_current_context().obj
        require_one_standard_input(*self._inputs, options.get("initial"))
        with interrupted.while_reading(options["portfolio"]):
            self.settings = make_settings(question, traced=bool(self.trace), **options)

    def serves_rank_0(self) -> bool:
        """On a rank other than 0, do that rank's part and answer True."""
        if is_follower := bool(self._world and self._world.rank):
            from flocksat.portfolio.cluster.shared_search import follow

            follow(self._world, self.settings, self._interrupted)
        return is_follower

    def run(
        self,
        measure: Measure,
        *outputs: tuple[str | None, kinds.Kind],
        record: kinds.Kind = kinds.RECORD,
    ) -> None:
        """Search to the end, once it is clear that all outputs can be written."""
        own = (self.json_path, record), (self.trace, kinds.TRACE)
        require_writable(*own, *outputs, inputs=self._inputs)
        settings, file = self.settings, self._inputs[0]
        console = self.console = Console(*self._verbosity, settings.time, measure)
        console.comment(f"FlockSAT {__version__}")
        if settings.threads is None and (why := machine.why_so_few_cores()):
            console.say("detail", f"{why}; --threads overrules it")
        if obstacle := obstacle_to_granted_gpus(settings):
            console.say("warning", none_is_used(obstacle))
        self.search: Search | SharedSearch
        if self._world:
            from flocksat.portfolio.cluster import shared_search

            self.search = shared_search.SharedSearch(self._world, file, settings, BEGAN)
        else:
            self.search = Search(file, settings, BEGAN)
        search, adviser = self.search, _Adviser(settings, console)
        try:
            while not search.wait():
                search.relay_notices(console.say)
                console.show(progress := search.progress(), search.activities)
                adviser.watch(progress, search.is_structured)
                if self._interrupted():
                    search.stop(INTERRUPTED)
        finally:
            console.end_progress()
        search.relay_notices(console.say)
        tell_of_cache_trouble(console.comment)

    def result(self, with_assignment: bool = True) -> Result:
        """A failure gets its record too."""
        try:
            return self.search.result(with_assignment or bool(self.json_path))
        except Exception as error:
            if isinstance(error, UnsupportedInput):
                self.console.answer("UNSUPPORTED")
            if self.json_path:
                write_json(self.json_path, self.search.failure(describe(error)).to_record())
            raise

    @contextlib.contextmanager
    def writing(self, result: Any) -> Iterator[contextlib.ExitStack]:
        """Each output is attempted even if another fails, so that the answer is never lost."""
        with contextlib.ExitStack() as afterwards:
            if self.trace and (trace := self.search.trace):
                name = self.search.formula.name if self.search.formula else None
                record = trace.to_record(name, self.settings.question)
                afterwards.callback(write_json, self.trace, record)
            if self.json_path:
                afterwards.callback(write_json, self.json_path, result.to_record())
            yield afterwards

    def has_used_cdcl(self, result: Result) -> bool:
        has_joined = self.settings.cdcl_joins and result.search_seconds >= JOINS_AFTER_SECONDS
        return bool(self.settings.complete or has_joined)

    def comment_on_speed(self, result: Result) -> None:
        if seconds := result.search_seconds:
            rate = amount(result.flips / seconds)
            self.console.comment(f"{result.flips} flips in {seconds:.3f} s, {rate} flips/s")

    def comment_on_ending(self, result: Result, limits: str, warm: str = "warm") -> None:
        """`limits` says what local search cannot do, and `warm` is the command that compiles."""
        comment, settings = self.console.comment, self.settings
        if result.status == "UNKNOWN" and result.best_unsat is not None:
            kind = "false hard" if self.settings.question.optimises else "false"
            comment(f"fewest {kind} clauses: {result.best_unsat}")
        if result.reason:
            comment(result.reason)
        if result.compiling:
            comment(COMPILING_ADVICE.replace("warm`", f"{warm}`"))
        elif not (result.is_decided or settings.complete or settings.cdcl_joins):
            comment(f"local search {limits}; --complete adds a solver that can")
        comment(f"{result.seconds:.3f} s in all")
        comment(usage_text(with_children=self.has_used_cdcl(result)))


def usage_text(with_children: bool) -> str:
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds, peak = own.ru_utime + own.ru_stime, own.ru_maxrss * _BYTES_A_UNIT
    # On Linux `ru_maxrss` starts from that of the program that started this one.
    with contextlib.suppress(OSError, IndexError):
        peak = int(re.findall(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())[0]) << 10
    if with_children:
        seconds += children.ru_utime + children.ru_stime
        peak += children.ru_maxrss * _BYTES_A_UNIT
    return f"{seconds:.2f} s of CPU time, {peak >> 20} MB of peak memory"
