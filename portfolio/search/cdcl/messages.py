"""What is said to a CDCL solver's process, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from flocksat.portfolio.formula.packed import PackedFormula


class Best(NamedTuple):
    """The lowest cost that any member has reached, and if it is news, its assignment as bits."""

    cost: int
    bits: bytes | None = None


class CdclRequest(NamedTuple):
    """Add rows, and solve for a slice of so many `conflicts`. Soft rows ask for an optimum, and the
    solver then ends its slices by itself."""

    rows: PackedFormula
    assumptions: Sequence[int] = ()
    phases: Sequence[int] = ()
    conflicts: int | None = None
    best: Best | None = None


class CdclReply(NamedTuple):
    """`status` is None if only the slice has ended. `literals` are a model, or the assumptions to
    blame. No model costs less than `bound`. Only a solver that takes a budget has `statistics`."""

    status: bool | None
    literals: list[int] | None
    statistics: dict[str, int]
    solver: str
    bound: int | None = None
