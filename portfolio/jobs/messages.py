"""What the dispatcher and the ranks' pools of workers say to each other."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

from flocksat.portfolio.cluster.packed_result import PackedResult
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.search.exchange import News
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec


class Request(NamedTuple):
    """A search for a slot to run. Where a field is None, the slot's own setting holds."""

    instance: Instance
    seed: int = 0
    spec: Spec | None = None
    max_flips: int | None = None
    search_time: float | None = None
    backend: str | None = None
    target: Number | None = None
    about: Sequence[int] | None = None
    time: float | None = None
    odds: Any = None

    def applied_to(self, settings: Settings, **more: Any) -> Settings:
        changes = {name: value for name, value in self._asdict().items() if value is not None}
        del changes["instance"]
        if spec := changes.pop("spec", None):
            changes["entries"] = (Entry(spec),)
        return dataclasses.replace(settings, **changes | more)


class Hello(NamedTuple):
    """A rank's first message. `gpu_obstacle` is why it cannot use the GPUs that it is granted."""

    slots: int
    host: str
    gpus: list[str]
    is_granted_gpus: bool
    gpu_obstacle: str | None


class Idle(NamedTuple):
    slot: int


class Start(NamedTuple):
    """Helper 0 is the run's owner. Later helpers have other walkers, and no clock of their own."""

    slot: int
    request: Request
    helper: int


class Read(NamedTuple):
    """From a run's owner, once it has the formula. Only then can the run be helped."""

    slot: int
    sha256: str | None


class Told(NamedTuple):
    """What a series has put on its link."""

    slot: int
    message: Any
    wants_reply: bool


class Reply(NamedTuple):
    slot: int
    message: Any


class Improved(NamedTuple):
    """From a slot, for the others that work on its run and have read the same bytes."""

    slot: int
    sha256: str | None
    news: News


class Heard(NamedTuple):
    """To a slot. Without `news`, it says only that another has joined its run."""

    slot: int
    sha256: str | None
    news: News | None


class Cancel(NamedTuple):
    slot: int


class Signalled(NamedTuple):
    """A rank other than 0 has been asked to stop, so the whole job does."""


class Retry(NamedTuple):
    """The machine has spoilt a search, so its result is no verdict on the formula. The run is
    done again up to `retries` times, and then left for a later batch."""

    cause: str
    retries: float
    awaits_kernels: bool = False


class Ended(NamedTuple):
    """Unless it `is_idle` at once, the slot says `Idle` or `Lost` later."""

    slot: int
    packed: PackedResult
    retry: Retry | None
    is_idle: bool


class Lost(NamedTuple):
    """A slot has nothing left to search with."""

    slot: int


class Notice(NamedTuple):
    """A warning that belongs to no record."""

    text: str
