"""Comment lines and live progress."""

import signal
import sys
from typing import TYPE_CHECKING, Any

from cpu.native.signals import STOP_SIGNALS
from portfolio.cluster.launcher import find_launch

if TYPE_CHECKING:
    from portfolio.race.backend import Level
    from portfolio.race.search import Progress

_FIRST_REPORT_SECONDS = 1.0
_LONGEST_SILENCE_SECONDS = 60.0
_CLEAR_LINE = "\r\x1b[K"


def amount(number: float) -> str:
    for unit, size in ("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3):
        if number >= size:
            return f"{number / size:.3g}{unit}"
    return f"{number:.0f}"


def warn(level: "Level", text: str) -> None:
    """For where there are no comment lines: a warning goes to standard error, the rest nowhere."""
    if level == "warning":
        print(f"flocksat: warning: {text}", file=sys.stderr)


def on_terminal() -> bool:
    """Open MPI gives its ranks a terminal even when its own output goes to a file."""
    return sys.stdout.isatty() and find_launch() is None


class Console:
    """On a terminal, progress rewrites one line. Piped, it is a plain line now and then."""

    def __init__(self, quiet: bool = False, verbose: bool = False, goal: str = "false") -> None:
        self._quiet, self._verbose, self._goal = quiet, verbose, goal
        self._live = on_terminal()
        self._line_open = self._announced_compiling = False
        self._next_report = _FIRST_REPORT_SECONDS

    def comment(self, text: str) -> None:
        if not self._quiet:
            self.end_progress()
            print("\n".join(f"c {line}" for line in text.splitlines()), flush=True)

    def say(self, level: "Level", text: str) -> None:
        if self._quiet:
            warn(level, text)
        elif level != "detail" or self._verbose:
            self.comment(f"warning: {text}" if level == "warning" else text)

    def show(self, progress: "Progress") -> None:
        if progress.compiling and not self._announced_compiling:
            self._announced_compiling = True
            self.comment("compiling kernels; later runs will find them in the cache")
        if self._quiet or not (self._live or progress.seconds >= self._next_report):
            return
        text = f"{progress.seconds:.1f} s"
        if progress.search_seconds and progress.best_unsat is not None:
            rate = amount(progress.flips / progress.search_seconds)
            text += f", {rate} flips/s, fewest {self._goal} clauses {progress.best_unsat}"
        else:
            text += ", compiling" if progress.compiling else ", preparing"
        if self._live:
            print(f"{_CLEAR_LINE}c {text}", end="", flush=True)
            self._line_open = True
        else:
            self.comment(text)
            self._next_report += min(self._next_report, _LONGEST_SILENCE_SECONDS)

    def end_progress(self) -> None:
        if self._line_open:
            print(_CLEAR_LINE, end="", flush=True)
            self._line_open = False


class Interruption:
    """Turns Ctrl-C and the signals of schedulers into a flag, for an orderly end."""

    def __init__(self) -> None:
        self.received = False
        for number in STOP_SIGNALS:
            # What `nohup` or a script has chosen to ignore stays ignored.
            is_ignored = signal.getsignal(number) == signal.SIG_IGN
            if not is_ignored or number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._receive)

    def _receive(self, *_: Any) -> None:
        self.received = True

    def __call__(self) -> bool:
        return self.received
