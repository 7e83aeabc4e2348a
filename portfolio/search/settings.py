"""Everything that decides how one search runs."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from flocksat.cpu.restarts import NEVER
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.objective import Number, for_json
from flocksat.portfolio.questions.question import Question, QuestionCache
from flocksat.portfolio.search.options import OPTIONS, checked
from flocksat.portfolio.search.result import Result, provenance
from flocksat.portfolio.search.uses import Link, Race, Use
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.portfolio_file import unusual_keys

if TYPE_CHECKING:
    from flocksat.portfolio.search.cdcl.process import CdclCall
    from flocksat.portfolio.search.gpu_pool import GpuPool

_CHECKED = [
    name for name, option in OPTIONS.items() if option.kind in (float, Decimal) or option.allowed
]


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The fields without a remark are the user's: see `options.py`."""

    question: type[Question]
    use: Callable[[Question, Link | None], Use] = Race
    entries: tuple[Entry, ...] = ()  # from the options `walker` and `portfolio`
    walkers: int | None = None
    seed: int = 0
    first_index: int = 0  # that of its first walker, among those of all ranks
    initial: str | os.PathLike[str] | Sequence[int] | None = None
    keeps_initial: bool = True  # whether an answer is moved towards the start
    about: Sequence[int] | None = None  # the variables that matter, if not all do
    odds: Any = None  # see `Question.odds`
    strict: bool = False
    relaxed: bool = False
    complete: bool | None = None
    target: Number | None = None
    change_cost: Number | None = None

    time: float | None = None
    search_time: float | None = None  # a limit that runs only from the first flip
    max_flips: int | None = None
    skips_stops: bool = False  # whether time is left out for which the process was suspended

    threads: int | None = None
    backend: str = "auto"
    devices: tuple[int, ...] | None = None
    rank: int = 0
    allotted: Callable[[], tuple[int, ...] | None] | None = None  # gives its GPUs, maybe slowly
    gpu_pool: "GpuPool | None" = None  # where the slots of a rank borrow GPUs under `auto`
    questions: QuestionCache | None = None  # where they find formulas that have been read
    cdcl_call: "CdclCall | None" = None  # one that is under way, for `complete` to wait for

    release: str | None = None  # for a result to name
    traced: bool = False
    hashed: bool = False  # whether the formula gets its `sha256`
    link: Link | None = None  # where a series gets its seeds

    @property
    def flip_limit(self) -> int:
        return NEVER if self.max_flips is None else self.max_flips

    @property
    def cdcl_joins(self) -> bool:
        """Whether a CDCL solver takes turns with the default mix."""
        return self.complete is None and self._admits_cdcl

    @property
    def _admits_cdcl(self) -> bool:
        is_default = not self.entries and self.max_flips is None and self.backend != "gpu"
        return is_default and self.question.can_be_completed

    def __post_init__(self) -> None:
        for name in _CHECKED:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if self.strict and self.relaxed:
            raise SettingsError("strict and relaxed exclude each other")
        if self.change_cost is not None and (self.initial is None or self.change_cost < 0):
            raise SettingsError("change-cost is a price from 0 up, and needs an initial assignment")

    def record(self) -> dict[str, Any]:
        """The choices that can change a result, apart from the seed. Resuming compares these
        exactly, so a new key may be written only where it is set."""
        name = self.question.name
        walkers = [
            {"walker": str(e.spec), "share": e.share} | unusual_keys(e, name) for e in self.entries
        ]
        own: dict[str, Any] = {"goal": name, "target": for_json(self.target)}
        own = own if self.question.optimises else {}
        if self.change_cost is not None:
            own["change_cost"] = for_json(self.change_cost)
        if self.complete is False and self._admits_cdcl:
            own["walkers_only"] = True
        return own | {
            "time": self.time,
            "max_flips": self.max_flips,
            "portfolio": walkers,
            "walkers": self.walkers,
            "threads": self.threads,
            "backend": self.backend,
            "devices": list(self.devices) if self.devices else None,
            "strict": self.strict,
            "complete": bool(self.complete),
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
