"""Comment lines and live progress."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from flocksat.cpu.native.signals import STOP_SIGNALS
from flocksat.output.live import Line, LiveLines
from flocksat.output.search_view import Measure, SearchView, amount, bound_text
from flocksat.portfolio.cluster.launcher import find_launch
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.text import write_line

if TYPE_CHECKING:
    from flocksat.portfolio.formula.cost import ShownCost
    from flocksat.portfolio.search.member import Activity, Level
    from flocksat.portfolio.search.search import Snapshot

_FIRST_REPORT_SECONDS = 1.0
_LONGEST_SILENCE_SECONDS = 60.0
_SHORT_MODEL = 60
_SECONDS_TO_RAISE_AGAIN = 0.2
# The words of the `s` line, and the exit code.
ANSWERS = {"SAT": ("SATISFIABLE", 10), "UNSAT": ("UNSATISFIABLE", 20), "UNKNOWN": ("UNKNOWN", 0)}
COMPILING_ADVICE = (
    "the time ran out while kernels were being compiled; `flocksat warm` compiles them in advance"
)


def warn(level: "Level", text: str) -> None:
    """For where there are no comment lines: a warning goes to standard error, the rest nowhere."""
    if level == "warning":
        write_line(f"flocksat: warning: {text}", is_error=True)


def tell_of_cache_trouble(tell: Callable[[str], None] = lambda text: warn("warning", text)) -> None:
    from flocksat.cpu.native import cache
    from flocksat.cpu.native.compile_server import delays, is_compiling

    if trouble := delays.cache_trouble or (is_compiling() and cache.obstacle()):
        tell(f"{trouble}; every run will compile them again")


def on_terminal() -> bool:
    """Open MPI gives its ranks a terminal even when its own output goes to a file."""
    return sys.stdout.isatty() and find_launch() is None


class Reports:
    """When piped output has a line of progress: soon at first, and then ever more seldom."""

    def __init__(self) -> None:
        self._next = _FIRST_REPORT_SECONDS

    def is_due(self, seconds: float) -> bool:
        is_due = seconds >= self._next
        self._next += min(self._next, _LONGEST_SILENCE_SECONDS) * is_due
        return is_due


class Console:
    """On a terminal, progress is redrawn in place. Piped, it is a plain line now and then.
    One that `is_mute` gives no answer either, since a file is written to standard output."""

    def __init__(
        self,
        quiet: bool = False,
        verbose: bool = False,
        limit: float | None = None,
        measure: Measure | None = None,
        is_mute: bool = False,
    ) -> None:
        self._quiet, self._verbose, self._measure = quiet, verbose, measure or Measure()
        self.announced: ShownCost | None = None
        self._live = LiveLines()
        self._view = SearchView(self._live, self._measure, limit) if on_terminal() else None
        self._announced_compiling = False
        self._reports, self._is_mute = Reports(), is_mute

    def comment(self, text: str) -> None:
        if not self._quiet:
            self._live.print(f"c {text}")

    def say(self, level: "Level", text: str) -> None:
        if self._quiet:
            warn(level, text)
        elif level != "detail" or self._verbose:
            self.comment(f"warning: {text}" if level == "warning" else text)

    def show(self, progress: "Snapshot", activities: Callable[[], Sequence["Activity"]]) -> None:
        if progress.compiling and not self._announced_compiling:
            self._announced_compiling = True
            self.comment("compiling kernels; later runs will find them in the cache")
        if progress.best is not None and progress.best != self.announced:
            self.announced = progress.best
            if line := self._measure.announcement(progress.best):
                self._live.print(line)
        if self._view and not self._quiet:
            self._view.show(progress, activities())
        elif self._reports.is_due(progress.seconds):
            self._report(progress)

    def _report(self, progress: "Snapshot") -> None:
        text = f"{progress.seconds:.1f} s"
        if progress.search_seconds and progress.best is not None:
            rate = amount(progress.flips / progress.search_seconds)
            text += ", {} flips/s, {} {}".format(rate, *self._measure.words(progress.best))
            text += bound_text(progress)
        else:
            text += ", compiling" if progress.compiling else ", preparing"
        self.comment(text)

    def show_lines(self, lines: Callable[[int], Iterable[Line]]) -> bool:
        """Progress of another kind than a search's. False if this is no terminal."""
        if self._view and not self._quiet:
            self._live.show(lines)
        return bool(self._view)

    def answer(self, words: str) -> None:
        if not self._is_mute:
            self._live.print(f"s {words}")

    def end_progress(self) -> None:
        self._live.close()

    def keep_in_sight(self, verdict: str, num_vars: int) -> None:
        """After a model that may have scrolled the verdict off a terminal."""
        if self._view and num_vars > _SHORT_MODEL:
            reminder = f"c {verdict}; -n leaves out the v lines"
            write_line(reminder, is_error=self._quiet)


class Interruption:
    """Turns Ctrl-C and the signals of schedulers into a flag, for an orderly end."""

    def __init__(self) -> None:
        self.received = self._raises = False
        for number in STOP_SIGNALS:
            # What `nohup` or a script has chosen to ignore stays ignored.
            is_ignored = signal.getsignal(number) == signal.SIG_IGN
            if not is_ignored or number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._receive)

    def _receive(self, *_: Any) -> None:
        self.received = True
        if self._raises:
            # Python ignores an error that is raised inside a finaliser, so another signal follows.
            signal.setitimer(signal.ITIMER_REAL, _SECONDS_TO_RAISE_AGAIN)
            raise FlockError("interrupted")

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that writes nothing, and does not look at the flag: a signal raises an error."""
        self._raises, usual = True, sys.unraisablehook
        sys.unraisablehook = lambda ignored: None if self.received else usual(ignored)
        try:
            if self.received:
                raise FlockError("interrupted")
            yield
        finally:
            self._raises, sys.unraisablehook = False, usual
            if self.received:
                signal.setitimer(signal.ITIMER_REAL, 0)

    def while_reading(self, *paths: str | None) -> contextlib.AbstractContextManager[None]:
        """A pipe or a terminal may be silent for ever."""
        names = (path.removeprefix("@") for path in paths if path is not None)
        is_quick = all(os.path.isfile(name) or os.path.isdir(name) for name in names)
        return contextlib.nullcontext() if is_quick else self.at_once()

    def __call__(self) -> bool:
        return self.received
