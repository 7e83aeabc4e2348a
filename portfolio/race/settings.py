"""What a user may choose about a search."""

import math
import numbers
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from portfolio.errors import SettingsError, unknown
from portfolio.race.backend import Backend
from portfolio.race.gpu_lender import GpuLender
from portfolio.race.problem import Problem
from portfolio.race.sat_problem import SatProblem
from portfolio.walkers.lineup import INDICES_A_BACKEND, Entry

BACKENDS = "auto", "cpu", "gpu"
MAX_THREADS = 4096
_LARGEST = (1 << 63) - 1


@dataclass(frozen=True)
class Settings:
    """`search_time` runs only from the first flip. `hashed` asks for the formula's `sha256`.

    `first_index` is the global index of this search's first walker. Where ranks or a batch's
    slots share GPUs out, `allotted` gives the numbers of those that fall to it, and may be slow to.
    Under `auto` a batch's slots borrow them from one `lender`.
    `cdcl_backend` is called like `CdclBackend`, and stands in its place."""

    time: float | None = None
    search_time: float | None = None
    max_flips: int | None = None
    seed: int = 0
    entries: tuple[Entry, ...] = ()
    walkers: int | None = None
    threads: int | None = None
    backend: str = "auto"
    devices: tuple[int, ...] | None = None
    strict: bool = False
    complete: bool = False
    initial: str | os.PathLike[str] | Sequence[int] | None = None
    problem_class: type[Problem] = SatProblem
    traced: bool = False
    hashed: bool = False
    first_index: int = 0
    allotted: Callable[[], tuple[int, ...] | None] | None = None
    lender: GpuLender | None = None
    rank: int = 0
    cdcl_backend: Callable[..., Backend] | None = None

    def __post_init__(self) -> None:
        if self.time is not None:
            if not isinstance(self.time, numbers.Real) or not self.time >= 0:
                raise SettingsError(f"time must be 0 or more seconds, not {self.time!r}")
            object.__setattr__(self, "time", None if math.isinf(self.time) else float(self.time))
        self._check_whole("max_flips", 0, _LARGEST)
        self._check_whole("seed", 0, 2 * _LARGEST + 1, optional=False)
        self._check_whole("walkers", 1, INDICES_A_BACKEND)
        self._check_whole("threads", 1, MAX_THREADS)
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
        return {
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
