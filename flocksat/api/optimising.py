"""`flocksat.maxsat`."""

import os
import threading
from collections.abc import Callable, Iterable
from decimal import Decimal
from time import monotonic
from typing import Any, NamedTuple

from flocksat.api.options import make_settings, require_known_keywords
from flocksat.api.searches import asker_of, watch
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.soft import Lists
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.search import Search, Snapshot, is_path

_SECONDS_WITHOUT_A_BUDGET = 10
_ENDINGS = "time", "max_flips", "target"


class _Progress(NamedTuple):
    seconds: float
    search_seconds: float
    flips: int
    cost: int | Decimal | None
    false_hard: int | None
    compiling: bool


class MaxSatProgress(_Progress):
    """`cost` is the lowest so far, and None until the hard clauses have been met. `false_hard` is
    the fewest false hard clauses, and None before the first assignment. No cost is below the
    `lower_bound`, which is None until something has been proved."""

    # It is no item of the tuple, which programs may unpack.
    lower_bound: int | Decimal | None = None


def maxsat(
    hard: str | os.PathLike[str] | Iterable[Iterable[int]] | Any = (),
    soft: Iterable[Iterable[int]] | None = None,
    weights: Iterable[float | Decimal] | None = None,
    *,
    target: float | Decimal | None = None,
    change_cost: float | Decimal | None = None,
    progress: Callable[[MaxSatProgress], object] | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Result:
    """Meet the hard clauses, and leave the least weight of soft clauses false.

    Give the path of a WCNF, OPB or WBO file, PySAT's `WCNF` or `WCNFPlus`, or lists: `hard`
    clauses, `soft` ones, and their `weights`, which are 1 if left out. The options are those of
    `solve`, and `walker` names one of `flocksat walkers --maxsat`. It ends at a cost of `target` or
    less. With no budget, `target`, `stop` or `complete`, it searches for up to 10 seconds.

    No result is worse than a feasible `initial`. Each value changed from it adds `change_cost`.

    The result's status is OPTIMUM or UNSAT only if that is proved; else FEASIBLE or UNKNOWN.

    Examples:
        >>> result = maxsat([[1, 2]], soft=[[-1], [-2]], weights=[5, 3], target=3)
        >>> result.status, result.cost, result.model
        ('FEASIBLE', 3, [-1, 2])
    """
    began = monotonic()
    require_known_keywords(options, "soft", "weights", "target", "change_cost", "progress", "stop")
    options |= {"target": target, "change_cost": change_cost}
    if not (stop or options.get("complete")) and all(options.get(n) is None for n in _ENDINGS):
        options["search_time"] = _SECONDS_WITHOUT_A_BUDGET
    settings = make_settings(MaxSatQuestion, **options)
    search = Search(
        weighted_source(hard, soft, weights), settings, began, is_cancelled=asker_of(stop)
    )
    return watch(search, progress, _in_costs)


def weighted_source(hard: Any, soft: Any = None, weights: Any = None) -> Any:
    is_whole = is_path(hard) or isinstance(hard, Formula) or hasattr(hard, "wght")
    if is_whole and (soft is not None or weights is not None):
        raise InputError("a file or a WCNF has its own soft clauses and weights")
    if hasattr(hard, "wght"):
        return Lists(hard.hard, hard.soft, hard.wght, hard.nv, getattr(hard, "atms", ()))
    if not is_whole and soft is None:
        raise InputError("there are no soft clauses; give soft=[...], or use flocksat.solve")
    return hard if is_whole else Lists(hard, soft, weights)


def _in_costs(now: Snapshot) -> MaxSatProgress:
    false_hard, cost = now.best or (None, None)
    progress = MaxSatProgress(*now[:3], None if false_hard else cost, false_hard, now.compiling)
    progress.lower_bound = now.bound
    return progress
