"""A formula exactly as it was given. Models are checked against this."""

import array
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError, last_line
from flocksat.portfolio.formula.limits import MAX_VARIABLES, require_room
from flocksat.portfolio.formula.objective import Objective
from flocksat.portfolio.formula.packed import (
    CLAUSE,
    LINEAR,
    NUMBERS_A_ROW,
    SOFT,
    SOFT_LINEAR,
    PackedFormula,
    Section,
    require_kinds,
)

_CLAUSES_A_CHECKPOINT = 1024
_FIRST_MEMORY_CHECK = _LITERALS_A_CHECKPOINT = 1 << 18
_SECTION_TYPES: tuple[Any, ...] = int32, int32, np.int64, np.int64


class Rows(NamedTuple):
    """Those of one kind, laid out as clauses are, with a number each. A linear row has
    several numbers, and a coefficient for each literal."""

    starts: NDArray[int32]
    literals: NDArray[int32]
    numbers: NDArray[np.int64]
    coefficients: NDArray[np.int64] = np.zeros(0, np.int64)


@dataclass(eq=False)
class Formula:
    """Clause c is `literals[starts[c]:starts[c + 1]]`, signed as in DIMACS.
    `sha256`, if it was asked for, is that of the very bytes that were read. `others` are the rows
    that are not clauses, by kind; whatever reads a formula must first say which kinds it knows.
    One that `is_opb` is answered as the Pseudo-Boolean Competition asks."""

    num_vars: int
    starts: NDArray[int32]
    literals: NDArray[int32]
    name: str | None = None
    warnings: list[str] = field(default_factory=list)
    sha256: str | None = None
    others: dict[str, Rows] = field(default_factory=dict)
    objective: Objective = field(default_factory=Objective)
    is_opb: bool = False

    @property
    def num_clauses(self) -> int:
        return len(self.starts) - 1

    @property
    def num_rows(self) -> int:
        return self.num_clauses + sum(len(rows.numbers) for rows in self.others.values())

    @property
    def num_literals(self) -> int:
        return len(self.literals) + sum(len(rows.literals) for rows in self.others.values())

    def size_text(self) -> str:
        if not self.others.keys() & {LINEAR, SOFT_LINEAR}:
            return f"{self.num_vars} variables, {self.num_rows} clauses"
        soft = sum(len(self.others[k].numbers) for k in self.others.keys() & {SOFT, SOFT_LINEAR})
        return f"{self.num_vars} variables, {self.num_rows - soft} constraints, {soft} costs"

    def chosen(self, is_chosen: NDArray[np.bool_]) -> tuple[NDArray[int32], NDArray[int32]]:
        """Some clauses' starts and literals. Neighbours, as they mostly are, need no copy."""
        first, count = int(is_chosen.argmax()) if len(is_chosen) else 0, np.count_nonzero(is_chosen)
        if is_chosen[first : first + count].all():
            starts = self.starts[first : first + count + 1]
            return starts - starts[0], self.literals[starts[0] : starts[-1]]
        lengths = np.diff(self.starts)
        starts = np.concatenate([np.zeros(1, int32), lengths[is_chosen].cumsum(dtype=int32)])
        return starts, self.literals[np.repeat(is_chosen, lengths)]

    def require_kinds(self, receiver: str, *besides_clauses: str) -> None:
        require_kinds(self.others, besides_clauses, receiver)

    def sizes(self) -> dict[str, int]:
        return {CLAUSE: self.num_clauses} | {k: len(own.numbers) for k, own in self.others.items()}

    def packed(self, sent: Mapping[str, int] | None = None) -> PackedFormula:
        """Without the rows of its earlier `sizes`. Its buffers are bytes, and if possible views."""
        clauses = Rows(self.starts, self.literals, np.zeros(0, np.int64))
        sections = []
        for kind, rows in {CLAUSE: clauses, **self.others}.items():
            starts, literals, numbers, coefficients = rows
            first = sent.get(kind, 0) if sent else 0
            arrays = (
                starts[first + 1 :] - starts[first:-1],
                literals[starts[first] :],
                numbers[first:].ravel(),
                coefficients[starts[first] :],
            )
            typed = map(np.ascontiguousarray, arrays, _SECTION_TYPES)
            sections.append(Section(kind, *(each.view(np.uint8) for each in typed)))
        return PackedFormula(self.num_vars, tuple(sections), self.objective)

    @classmethod
    def from_packed(cls, packed: PackedFormula) -> "Formula":
        rows: dict[str, Any] = {}
        for kind, *buffers in packed.sections:
            arrays: Any = map(np.frombuffer, buffers, _SECTION_TYPES)
            lengths, literals, numbers, coefficients = arrays
            numbers = numbers.reshape(-1, NUMBERS_A_ROW[kind]) if kind in NUMBERS_A_ROW else numbers
            starts = np.concatenate([np.zeros(1, int32), lengths.cumsum(dtype=int32)])
            rows[kind] = Rows(starts, literals, numbers, coefficients)
        starts, literals, *_ = rows.pop(CLAUSE)
        return cls(packed.num_vars, starts, literals, others=rows, objective=packed.objective)

    def __iter__(self) -> Iterator[list[int]]:
        self.require_kinds("a list of clauses")
        for start, end in itertools.pairwise(self.starts.tolist()):
            yield self.literals[start:end].tolist()


def from_clauses(clauses: Any, checkpoint: Callable[[], None] = lambda: None) -> Formula:
    """A formula from a 2-D integer array or an iterable of clauses. A PySAT `CNF` keeps its
    `nv`. `checkpoint` may raise to abandon the work."""
    if getattr(clauses, "atmosts", None) or hasattr(clauses, "soft"):
        hint = "; flocksat.maxsat takes a WCNF" * hasattr(clauses, "soft")
        raise InputError(
            f"only plain clauses can be solved, without weights or cardinalities{hint}"
        )
    clauses = _as_plain_array(clauses) if getattr(clauses, "ndim", None) == 2 else clauses
    if isinstance(clauses, np.ndarray) and clauses.ndim == 2 and clauses.dtype.kind in "iu":
        starts, literals = np.arange(len(clauses) + 1) * clauses.shape[1], clauses.ravel()
    else:
        starts, literals = _flatten(clauses, checkpoint)
    bad = (literals == 0) | (literals > MAX_VARIABLES) | (literals < -MAX_VARIABLES)
    if bad.any():
        place = int(bad.argmax())
        raise _bad_literal(int(np.searchsorted(starts, place, "right")), int(literals[place]))
    largest = max(int(literals.max(initial=0)), -int(literals.min(initial=0)))
    num_vars = max(largest, getattr(clauses, "nv", 0))
    require_room(num_vars, len(starts) - 1, len(literals), None)
    return Formula(num_vars, starts.astype(int32), literals.astype(int32))


def has_masked_cells(table: Any) -> bool:
    return isinstance(table, np.ndarray) and bool(np.any(getattr(table, "mask", False)))


def _as_plain_array(table: Any) -> Any:
    """A matrix, a data frame or a tensor. A masked array's rows may differ in length."""
    if has_masked_cells(table):
        return [row.compressed() for row in table]
    try:
        plain = np.asarray(table)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"the array cannot be read: {last_line(error)}") from None
    if plain.ndim != 2:
        raise InputError(f"a {type(table).__name__} cannot be read; give a dense array")
    return plain


def _flatten(clauses: Any, checkpoint: Callable[[], None]) -> tuple[NDArray[Any], NDArray[Any]]:
    if not _is_collection(clauses) or getattr(clauses, "ndim", 0) > 2:
        kind = type(clauses).__name__
        raise InputError(f"a formula is a path, an iterable of clauses or a 2-D array, not {kind}")
    starts, literals = array.array("q", [0]), array.array("q")
    next_check = _FIRST_MEMORY_CHECK
    for number, clause in enumerate(clauses, 1):
        literals.extend(checked_literals(clause, number, checkpoint))
        starts.append(len(literals))
        if number % _CLAUSES_A_CHECKPOINT == 0:
            checkpoint()
        if len(starts) + len(literals) > next_check:  # the clauses may be without end
            require_room(0, number, 2 * len(literals), None)
            next_check += next_check // 4
    return np.array(starts), np.array(literals)


def _is_collection(thing: Any) -> bool:
    scalar_array = isinstance(thing, np.ndarray) and thing.ndim == 0
    is_misread = isinstance(thing, str | bytes | Mapping)  # of a dictionary, only keys would count
    return isinstance(thing, Iterable) and not is_misread and not scalar_array


def require_order(given: Any, what: str) -> None:
    """For items that are matched with others by their places."""
    if isinstance(given, Mapping | Set):
        raise InputError(f"{what} must be in a list, since a {type(given).__name__} has no places")


def checked_literals(
    clause: Any, number: int, checkpoint: Callable[[], None] = lambda: None
) -> list[int]:
    """The literals of the `number`th clause as Python integers."""
    if type(clause) is list and all(type(x) is int and 0 < abs(x) <= MAX_VARIABLES for x in clause):
        return clause.copy()  # the usual case, without the slow checks
    if not _is_collection(clause):
        raise InputError(f"clause {number} is {clause!r}, not a list of literals")
    literals = []
    refused: Any = None
    for count, literal in enumerate(clause, 1):
        try:
            value = operator.index(refused if isinstance(literal, bool | np.bool_) else literal)
        except TypeError:
            raise InputError(
                f"clause {number} holds {literal!r}, which is not an integer"
            ) from None
        if not 0 < abs(value) <= MAX_VARIABLES:
            raise _bad_literal(number, value)
        literals.append(value)
        if count % _LITERALS_A_CHECKPOINT == 0:
            checkpoint()
            require_room(0, 1, 4 * count, None)
    return literals


def _bad_literal(number: int, literal: int) -> InputError:
    cause = "is no literal" if literal == 0 else f"is over the limit of {MAX_VARIABLES} variables"
    return InputError(f"clause {number} holds {literal}, which {cause}")
