"""What the dispatcher and the ranks' pools of workers say to each other."""

from typing import Any, NamedTuple

from flocksat.portfolio.cluster.packed_result import PackedResult
from flocksat.portfolio.jobs.instances import Instance


class Request(NamedTuple):
    """`changes` are settings in which this run differs from the batch's. `ticket` is for
    the caller to know it by. `retries` counts those that it has had of a limited number."""

    instance: Instance
    seed: int
    changes: tuple[tuple[str, Any], ...] = ()
    ticket: int = 0
    retries: int = 0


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
    task: Request
    helper: int


class Read(NamedTuple):
    """From a run's owner, once it has the formula. Only then can the run be helped."""

    slot: int
    sha256: str | None


class Told(NamedTuple):
    """What a search's goal has put on its link."""

    slot: int
    message: Any
    wants_reply: bool


class Reply(NamedTuple):
    slot: int
    message: Any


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
