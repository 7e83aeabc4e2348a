"""The ways in which a search can end, its result, and the result's JSON record."""

import time
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio import scheduler
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.cost import Cost, ShownCost
from flocksat.portfolio.formula.objective import Number, for_json
from flocksat.portfolio.stored import require, require_format, restored

FORMAT = 1
TIME_LIMIT, FLIP_LIMIT, INTERRUPTED = "time limit reached", "flip limit reached", "interrupted"
TARGET_REACHED = "the target is reached"
_COSTS = "cost", "lower_bound", "cost_floor"
_UNRECORDED = "best", "compiling"
Status = Literal["SAT", "UNSAT", "UNKNOWN", "ERROR", "OPTIMUM", "FEASIBLE"]


@dataclass(frozen=True)
class Winner:
    """`--walker <walker> --seed <seed> --walkers 1` finds the same model in `flips` flips."""

    walker: str
    seed: int
    flips: int
    backend: str
    rank: int = 0

    def __getitem__(self, name: str) -> Any:
        """Code written for the JSON record works on a result too."""
        return vars(self)[name]


@dataclass(frozen=True)
class BatchMark:
    """Which batch wrote a record, so that a report can tell what is missing. The fields are
    described in docs/records.md."""

    id: str
    runs: int
    began: float
    inherited: int = 0
    replaces: str | None = None
    first_limit: float | None = None


def provenance(release: str | None) -> dict[str, Any]:
    """The fields that say where a result comes from."""
    host, date = scheduler.host(), time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    return {"release": release, "host": host, "job_id": scheduler.job_id(), "date": date}


@dataclass
class Result:
    """What a search found. It has no truth value, so test `status`.

    Its fields are the keys of a result record, which docs/records.md lists in full.

    Attributes:
        status: SAT, UNSAT or UNKNOWN. MaxSAT has OPTIMUM and FEASIBLE in place of SAT.
        model: A literal for each variable, checked against the input; or None.
        best: The best assignment, model or not. It is no part of the record.
        best_unsat: The clauses that `best` leaves false; for MaxSAT, the hard ones.
        cost: For MaxSAT, what `model` costs. It is an `int`, or a `Decimal` if it has a point.
        lower_bound: For MaxSAT, a cost that no model is below.
        winner: The walker that found the model, if one did.
        reason: Which budget ran out, or how an answer came without a walker.
        seconds: Wall time.
        flips: Of all walkers.
        compiling: Whether the time ran out while kernels were being compiled. It is no part of
            the record.
    """

    format: int = FORMAT
    instance: str | None = None
    status: Status = "UNKNOWN"
    seconds: float = 0.0
    search_seconds: float = 0.0
    flips: int = 0
    best_unsat: int | None = None
    model: list[int] | None = field(default=None, repr=False)
    winner: Winner | None = None
    error: str | None = None
    reason: str | None = None
    variables: int | None = None
    clauses: int | None = None
    walkers: int = 0
    helpers: int = 0
    seed: int = 0
    sha256: str | None = None
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list)
    best: list[int] | None = field(default=None, repr=False, compare=False)
    path: str | None = field(default=None, repr=False)
    gpu_walkers: dict[str, int] = field(default_factory=dict, repr=False)
    compiling: bool = field(default=False, repr=False, compare=False)
    cpu_seconds: float | None = field(default=None, repr=False)
    stopped_seconds: float = field(default=0.0, repr=False)
    release: str | None = field(default=None, repr=False)
    host: str | None = field(default=None, repr=False)
    job_id: str | None = field(default=None, repr=False)
    date: str | None = field(default=None, repr=False)
    batch: BatchMark | None = field(default=None, repr=False)
    cost: Number | None = None
    lower_bound: Number | None = None
    cost_floor: Number = field(default=0, repr=False)

    @property
    def is_decided(self) -> bool:
        """Whether the status is SAT, UNSAT or OPTIMUM."""
        return self.status in ("SAT", "UNSAT", "OPTIMUM")

    def __bool__(self) -> bool:
        raise TypeError("a Result is neither true nor false: UNKNOWN is not UNSAT. Use .status")

    def to_record(self) -> dict[str, Any]:
        """What `--json` writes, as a dictionary."""
        record = {name: value for name, value in vars(self).items() if name not in _UNRECORDED}
        record |= {name: for_json(record[name]) for name in _COSTS if name in record}
        parts = {"winner": self.winner, "batch": self.batch}
        return record | {name: part and dict(vars(part)) for name, part in parts.items()}

    @classmethod
    def from_record(cls, record: Any) -> "Result":
        """Keys that this release does not know are ignored."""
        if not isinstance(record, dict) or "format" not in record or "status" not in record:
            raise InputError("this is not a FlockSAT result record")
        require_format(record["format"], FORMAT, "record")
        result = restored(cls, record)
        require(result.settings.get("time"), float | None, "settings.time")
        portfolio = require(
            result.settings.get("portfolio", []), list[dict[str, Any]], "settings.portfolio"
        )
        for entry in portfolio:
            require(entry.get("walker"), str, "a walker of settings.portfolio")
        return result


def cost_in(result: Result) -> ShownCost | None:
    """A result has the soft part only if the hard part is 0."""
    return None if result.best_unsat is None else ShownCost(result.best_unsat, result.cost or 0)


class Satisfied(NamedTuple):
    """`model` has passed the check against the clauses as read, and no other has a lower `cost`.
    No walker found it if there is no `winner`; then `reason` says what did."""

    model: NDArray[np.int32]
    winner: Winner | None
    reason: str | None
    cost: Cost


class Unsatisfiable(NamedTuple):
    """`reason` says how the empty clause was derived."""

    reason: str
    winner: Winner | None = None


class Stopped(NamedTuple):
    """A budget has run out, or the search is no longer wanted."""

    reason: str


class Failed(NamedTuple):
    error: Exception


Answer = Satisfied | Unsatisfiable
Ending = Answer | Stopped | Failed
