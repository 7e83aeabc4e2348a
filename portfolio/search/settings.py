"""What a user may choose about a search. Only the whole has methods made for it, since each takes
time at start-up."""

import math
import numbers
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flocksat.cpu.restarts import NEVER
from flocksat.portfolio.errors import SettingsError, unknown
from flocksat.portfolio.questions.sat import SatGoal
from flocksat.portfolio.search.goal import Goal, Link
from flocksat.portfolio.search.member import Member
from flocksat.portfolio.search.question_cache import QuestionCache
from flocksat.portfolio.walkers.lineup import INDICES_A_BACKEND, Entry

if TYPE_CHECKING:
    from flocksat.portfolio.search.gpu_pool import GpuPool

BACKENDS = "auto", "cpu", "gpu"
MAX_THREADS = 4096
_LARGEST = (1 << 63) - 1


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class SearchOptions:
    """What is asked, and of which walkers. `first_index` is the global index of the first.
    An answer is moved towards `initial` if it `keeps_initial`. `about` are the variables that
    matter, if not all do. `target` is a cost that is good enough."""

    goal: type[Goal] = SatGoal
    entries: tuple[Entry, ...] = ()
    walkers: int | None = None
    seed: int = 0
    first_index: int = 0
    initial: str | os.PathLike[str] | Sequence[int] | None = None
    keeps_initial: bool = True
    about: Sequence[int] | None = None
    strict: bool = False
    relaxed: bool = False
    complete: bool = False
    target: int | None = None


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Budget:
    """`search_time` runs only from the first flip. With `skips_stops`, no time counts for which
    the process was suspended."""

    time: float | None = None
    search_time: float | None = None
    max_flips: int | None = None
    skips_stops: bool = False

    @property
    def flip_limit(self) -> int:
        return NEVER if self.max_flips is None else self.max_flips


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Machine:
    """What a search runs on, and what it shares with others.

    allotted      gives the numbers of the GPUs that fall to it, and may be slow to
    lender        where the slots of a rank borrow GPUs under `auto`
    shelf         where they find problems that have been read
    cdcl_backend  is called like `CdclMember`, and stands in its place
    """

    threads: int | None = None
    backend: str = "auto"
    devices: tuple[int, ...] | None = None
    rank: int = 0
    allotted: Callable[[], tuple[int, ...] | None] | None = None
    gpu_pool: "GpuPool | None" = None
    questions: QuestionCache | None = None
    cdcl_backend: Callable[..., Member] | None = None


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Output:
    """What comes out besides the result: a trace, the formula's `sha256`, the goal's messages.
    A result names the `release`."""

    release: str | None = None
    traced: bool = False
    hashed: bool = False
    link: Link | None = None


@dataclass(frozen=True, kw_only=True)
class Settings(SearchOptions, Budget, Machine, Output):
    """All four, checked. Code that needs only one asks for that one."""

    def __post_init__(self) -> None:
        if self.time is not None:
            if not isinstance(self.time, numbers.Real) or not self.time >= 0:
                raise SettingsError(f"time must be 0 or more seconds, not {self.time!r}")
            object.__setattr__(self, "time", None if math.isinf(self.time) else float(self.time))
        self._check_whole("max_flips", 0, _LARGEST)
        self._check_whole("seed", 0, 2 * _LARGEST + 1, optional=False)
        self._check_whole("target", 0, 2 * _LARGEST + 1)
        self._check_whole("walkers", 1, INDICES_A_BACKEND)
        self._check_whole("threads", 1, MAX_THREADS)
        if self.strict and self.relaxed:
            raise SettingsError("strict and relaxed exclude each other")
        if self.backend not in BACKENDS:
            raise unknown("backend", str(self.backend), BACKENDS)

    def _check_whole(self, name: str, low: int, high: int, optional: bool = True) -> None:
        value = getattr(self, name)
        if value is None and optional:
            return
        if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
            option = name.replace("_", "-")
            raise SettingsError(f"{option} must be a whole number in {low}..{high}, not {value!r}")
        object.__setattr__(self, name, int(value))

    def record(self) -> dict[str, Any]:
        """The choices that can change a result, apart from the seed."""
        return self.goal.recorded(self.target) | {
            "time": self.time,
            "max_flips": self.max_flips,
            "portfolio": [{"walker": str(e.spec), "share": e.share} for e in self.entries],
            "walkers": self.walkers,
            "threads": self.threads,
            "backend": self.backend,
            "devices": list(self.devices) if self.devices else None,
            "strict": self.strict,
            "complete": self.complete,
        }
