"""`flocksat.solve` and `flocksat.horn`, and the watching of a search."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from time import monotonic
from typing import Any, NamedTuple

from flocksat.api.horn_result import HornResult, horn_result
from flocksat.api.options import Walkers, make_settings, options_among, require_known_keywords
from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.horn import HornQuestion
from flocksat.portfolio.search.member import Level
from flocksat.portfolio.search.result import INTERRUPTED, Result
from flocksat.portfolio.search.search import Search, Snapshot, load
from flocksat.portfolio.text import escaped


class Progress(NamedTuple):
    """`best_unsat` is the fewest false clauses so far, None before the first assignment."""

    seconds: float
    search_seconds: float
    flips: int
    best_unsat: int | None
    compiling: bool


FormulaLike = str | os.PathLike[str] | Iterable[Iterable[int]]
Watcher = Callable[[Progress], object]
_SMALL_FILE_BYTES = 1 << 20


def solve(
    formula: FormulaLike,
    *,
    time: float | None = None,
    seed: int = 0,
    max_flips: int | None = None,
    walker: Walkers | None = None,
    portfolio: str | os.PathLike[str] | None = None,
    walkers: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
    devices: Iterable[int] | None = None,
    strict: bool = False,
    relaxed: bool = False,
    complete: bool | None = None,
    initial: str | os.PathLike[str] | Sequence[int] | None = None,
    progress: Watcher | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Search for a model of a DIMACS or OPB file, an iterable of clauses or a 2-D array.

    Without `time` or `max_flips`, the search of a hard formula may never end.

    Args:
        formula: A path, clauses of signed integers, or PySAT's `CNF` or `CNFPlus`.
        time: Wall seconds from the call, reading and compiling included.
        seed: The first walker's; the others' follow from it.
        max_flips: For each walker.
        walker: A spec such as `"probsat:cb=2.3"`, a `flocksat.rules.Rule`, or a list of them.
            Default: a mix for the formula.
        portfolio: A TOML file of specs with shares.
        walkers: How many. Default: enough to fill the machine.
        threads: Default: every core that this process may use.
        backend: `"auto"`, `"cpu"` or `"gpu"`.
        devices: The numbers of the GPUs to use.
        strict: Refuse a file that would get a warning.
        relaxed: Accept a file that seems to be cut off.
        complete: A CDCL solver can prove that there is no model. By default it takes turns with
            the default mix. True gives it a core of its own, and False leaves it out.
        initial: An assignment to start from: a path, or literals.
        progress: Called about 20 times a second. An exception from it ends the search.
        stop: Any thread ends the search by setting it.

    Raises:
        InputError: The formula or the start cannot be used.
        SettingsError: An option cannot be used.

    Examples:
        >>> result = solve([[1, 2], [-1, 2], [1, -2]], time=10)
        >>> result.status, result.model
        ('SAT', [1, 2])
    """
    began, settings = monotonic(), make_settings(**options_among(locals()))
    return watch(Search(formula, settings, began, is_cancelled=asker_of(stop)), progress)


def horn(
    formula: FormulaLike,
    *,
    progress: Watcher | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> HornResult:
    """Find the renaming of variables that leaves the fewest non-Horn clauses.

    The options are those of `solve`, without `complete` and `initial`, and `walker` names one of
    `flocksat walkers --horn`. With no budget it searches for 3 seconds.

    Examples:
        >>> result = horn([[1, 2], [1, 3], [-2, -3]])
        >>> result.non_horn_before, result.non_horn
        (2, 0)
    """
    began = monotonic()
    require_known_keywords(options, "progress", "stop")
    settings = make_settings(HornQuestion, **options)
    source = load(formula, settings) if _is_read_at_once(formula) else formula
    searched = watch(
        search := Search(source, settings, began, is_cancelled=asker_of(stop)), progress
    )
    if (clauses := source if isinstance(source, Formula) else search.formula) is None:
        raise InputError(f"{searched.reason} before the formula was read", searched.instance)
    return horn_result(clauses, searched)


def _is_read_at_once(formula: Any) -> bool:
    """A small file gets its count whatever the limit, as a short list of clauses does."""
    is_file = isinstance(formula, str | os.PathLike) and os.path.isfile(formula)
    return is_file and os.path.getsize(formula) < _SMALL_FILE_BYTES


def asker_of(stop: threading.Event | None) -> Callable[[], bool]:
    if stop is not None and not hasattr(stop, "is_set"):
        raise SettingsError(f"stop must be a threading.Event, not {stop!r}")
    return (stop or threading.Event()).is_set


def _as_progress(now: Snapshot) -> Progress:
    return Progress(*now[:3], now.best.hard if now.best else None, now.compiling)


def watch(
    search: Search,
    progress: Callable[[Any], object] | None,
    convert: Callable[[Snapshot], object] = _as_progress,
) -> Result:
    """Wait for a search's result, passing on its progress and its warnings."""
    try:
        while not search.wait():
            if progress:
                progress(convert(search.progress()))
    finally:
        search.stop(INTERRUPTED)
        search.done.wait()  # another thread may have been first, and still be closing members
    search.relay_notices(_warn)
    return search.result()


def _warn(level: Level, text: str) -> None:
    if level == "warning":
        warnings.warn(escaped(text), stacklevel=5)
