"""What a user may choose about a search. Only the whole has methods made for it, since each takes
time at start-up."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flocksat.cpu.restarts import NEVER
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.options import OPTIONS, checked
from flocksat.portfolio.search.question_cache import QuestionCache
from flocksat.portfolio.search.result import Result, provenance
from flocksat.portfolio.search.uses import Link, Race, Use
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.portfolio_file import unusual_keys

if TYPE_CHECKING:
    from flocksat.portfolio.search.cdcl.process import CdclCall
    from flocksat.portfolio.search.gpu_pool import GpuPool

_CHECKED = [name for name, option in OPTIONS.items() if option.kind is float or option.allowed]


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class SearchOptions:
    """What is asked, and of which walkers. `first_index` is the global index of the first.
    An answer is moved towards `initial` if it `keeps_initial`. `about` are the variables that
    matter, if not all do. `target` is a cost that is good enough."""

    question: type[Question]
    use: Callable[[Question, Link | None], Use] = Race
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

    allotted   gives the numbers of the GPUs that fall to it, and may be slow to
    gpu_pool   where the slots of a rank borrow GPUs under `auto`
    questions  where they find formulas that have been read
    cdcl_call  one that is already under way, for `complete` to wait for
    """

    threads: int | None = None
    backend: str = "auto"
    devices: tuple[int, ...] | None = None
    rank: int = 0
    allotted: Callable[[], tuple[int, ...] | None] | None = None
    gpu_pool: "GpuPool | None" = None
    questions: QuestionCache | None = None
    cdcl_call: "CdclCall | None" = None


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Output:
    """What comes out besides the result: a trace, the formula's `sha256`, a series' messages.
    A result names the `release`."""

    release: str | None = None
    traced: bool = False
    hashed: bool = False
    link: Link | None = None


@dataclass(frozen=True, kw_only=True)
class Settings(SearchOptions, Budget, Machine, Output):
    """All four, checked. Code that needs only one asks for that one."""

    def __post_init__(self) -> None:
        for name in _CHECKED:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if self.strict and self.relaxed:
            raise SettingsError("strict and relaxed exclude each other")

    def record(self) -> dict[str, Any]:
        """The choices that can change a result, apart from the seed. Resuming compares these
        exactly, so a new key may be written only where it is set."""
        name = self.question.name
        walkers = [
            {"walker": str(e.spec), "share": e.share} | unusual_keys(e, name) for e in self.entries
        ]
        return ({"goal": name, "target": self.target} if self.question.optimises else {}) | {
            "time": self.time,
            "max_flips": self.max_flips,
            "portfolio": walkers,
            "walkers": self.walkers,
            "threads": self.threads,
            "backend": self.backend,
            "devices": list(self.devices) if self.devices else None,
            "strict": self.strict,
            "complete": self.complete,
        }

    def new_result(self, formula: Formula | None, **fields: Any) -> Result:
        """A result that says what was asked, and where."""
        return Result(
            variables=formula.num_vars if formula else None,
            clauses=formula.num_rows if formula else None,
            seed=self.seed,
            settings=self.record(),
            **provenance(self.release),
            **fields,
        )
