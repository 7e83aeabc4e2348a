"""`flocksat.audit`, and what it has in common with `flocksat verify` and with keeping old rows."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from flocksat.api.options import make_settings
from flocksat.portfolio.analysis.audit import Auditor
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formats.side_files import SUITE, read_whole
from flocksat.portfolio.formats.solution import checked_assignment
from flocksat.portfolio.formats.source import display_name
from flocksat.portfolio.formats.suites import Assignments, read_assignments
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.samples.notes import Notes, chosen_set
from flocksat.portfolio.samples.suite import count_tuples
from flocksat.portfolio.search.search import is_path, load
from flocksat.portfolio.studies.table import shown_name
from flocksat.portfolio.text import escaped

SuiteLike = str | os.PathLike[str] | Iterable[Sequence[int]]
_NAMED_AT_MOST = 20


@dataclasses.dataclass
class Audit:
    """What `flocksat.audit` has found. It has no truth value, so test `is_complete`.

    Attributes:
        rows: How many the suite has.
        invalid: The places, from 0, of those that no model agrees with. They cover nothing.
        covered: The tuples that the others hold.
        missing: The possible tuples that they lack, each as literals.
        names: Each variable's, in order.
    """

    rows: int
    invalid: list[int]
    covered: int
    missing: list[tuple[int, ...]] = dataclasses.field(repr=False)
    names: list[str] = dataclasses.field(repr=False)

    @property
    def is_complete(self) -> bool:
        """Whether every row is valid, and no possible tuple is missing."""
        return not (self.invalid or self.missing)

    def __bool__(self) -> bool:
        raise TypeError("an Audit is neither true nor false. Use .is_complete")


def audit(
    formula: Any,
    suite: SuiteLike,
    *,
    strength: int = 2,
    sampling_set: str | Iterable[int | str] | None = None,
    relaxed: bool = False,
) -> Audit:
    """Check any tool's test suite: are its rows models, and do they hold every possible tuple?

    `formula` and `sampling_set` are as for `sample`. `suite` is a path, or lists of literals.

    Examples:
        >>> found = audit([[1, 2]], [[1, 2], [1, -2]])
        >>> found.covered, found.missing
        (2, [(-1, 2)])
    """
    notes, settings = notes_for(formula), make_settings(relaxed=relaxed)
    read = load(formula, settings, watch=notes.feed)
    names = notes.names(read.num_vars)
    rows = assignments_in(suite, names, lambda text: warnings.warn(escaped(text), stacklevel=4))
    auditor = auditor_for(read, notes, sampling_set, strength)
    invalid = auditor.invalid_rows(rows.signs)
    missing = list(auditor.missing(np.delete(rows.signs, invalid, axis=0), strength))
    return Audit(len(rows.signs), invalid, int(auditor.covered), missing, names)


def notes_for(source: Any) -> Notes:
    """A file's have yet to be fed its text."""
    notes = Notes(display_name(source) if is_path(source) else None)
    for comment in getattr(source, "comments", ()):  # as a PySAT `CNF` has
        notes.feed(f"{comment}\n".encode(errors="replace"))
    return notes


def variables_for(notes: Notes, size: int, choice: Any) -> list[int] | None:
    """The sampling set: the one that was chosen, or else the file's."""
    return (
        notes.sampling_set(size)
        if choice is None
        else chosen_set(choice, size, lambda: notes.names(size))
    )


def require_strength(strength: Any) -> None:
    if strength not in (1, 2, 3) or not hasattr(strength, "__index__"):
        raise SettingsError(f"strength must be 1, 2 or 3, not {strength!r}")


def auditor_for(formula: Formula, notes: Notes, choice: Any, strength: int) -> Auditor:
    require_strength(strength)
    about = variables_for(notes, formula.num_vars, choice)
    variables = range(1, formula.num_vars + 1) if about is None else about
    count_tuples(len(variables), strength)
    return Auditor(formula, variables)


def assignments_in(suite: Any, names: list[str], warn: Callable[[str], None]) -> Assignments:
    """The `lines` of lists are their numbers, from 1."""
    if not is_path(suite):
        models = [checked_assignment(row, len(names), f"row {n}") for n, row in enumerate(suite, 1)]
        signs = np.zeros((len(models), len(names)), np.int8)
        for own, model in zip(signs, models, strict=True):
            own[abs(model) - 1] = np.sign(model)
        return Assignments(signs, list(range(1, len(models) + 1)), [])
    numbers, name = range(1, len(names) + 1), display_name(suite)
    spellings = map(str, numbers), map(shown_name, names), names
    columns = {title: var for own in spellings for title, var in zip(own, numbers, strict=True)}
    found = read_assignments(read_whole(suite, SUITE), name, len(names), columns)
    if found.unknown:
        warn(
            f"{name}: these columns name no variable, and are passed over: {listed(found.unknown)}"
        )
    return found


def listed(items: Sequence[object], most: int | None = _NAMED_AT_MOST) -> str:
    rest = len(items) - (most or len(items))
    return ", ".join(map(str, items[:most])) + f" and {rest} more" * (rest > 0)


def in_words(missing: Iterable[tuple[int, ...]], names: list[str]) -> Iterator[str]:
    for literals in missing:
        yield ", ".join(f"{names[abs(x) - 1]}={int(x > 0)}" for x in literals)
