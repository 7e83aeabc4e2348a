"""`flocksat verify` on a file of many models."""

import functools
import itertools
from typing import Any

from flocksat.api.auditing import assignments_in, auditor_for, in_words, listed
from flocksat.output.console import Console
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import SUITE, assignment_limit, joined
from flocksat.portfolio.formats.source import Captured, display_name, read_text
from flocksat.portfolio.formats.suites import has_several
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.samples.notes import Notes
from flocksat.portfolio.samples.suite import TUPLE_WORDS
from flocksat.portfolio.text import write_line

_BYTES_LOOKED_AT, _BYTES_A_VARIABLE = 1 << 16, 64


def read_once(solution: str, num_vars: int, is_a_suite: bool) -> tuple[Captured, bool]:
    """Its text, and whether that is a suite's. A suite may be far longer than one answer."""
    name, pieces, beginning = display_name(solution), read_text(solution), b""
    while (
        len(beginning) < _BYTES_LOOKED_AT + _BYTES_A_VARIABLE * num_vars
        and (piece := next(pieces, None)) is not None
    ):
        beginning += piece
    is_a_suite = is_a_suite or has_several(beginning, name)
    limit = SUITE if is_a_suite else assignment_limit(num_vars)
    return Captured(name, joined(itertools.chain([beginning], pieces), name, limit)), is_a_suite


def check_suite(
    formula: Formula, notes: Notes, suite: Captured, choice: Any, strength: int | None
) -> None:
    """Without a `strength`, only the rows are checked."""
    console, names = Console(), notes.names(formula.num_vars)
    rows = assignments_in(suite, names, functools.partial(console.say, "warning"))
    if not len(rows.signs):
        raise InputError("the file holds no model", suite.name)
    auditor = auditor_for(formula, notes, choice, 1 if strength is None else strength)
    if invalid := [rows.lines[place] for place in auditor.invalid_rows(rows.signs)]:
        cause = f"{len(invalid)} of {len(rows.signs)} rows are no models of {formula.name}"
        raise InputError(f"{cause}, on these lines: {listed(invalid)}", suite.name)
    is_whole = rows.signs.all()
    console.comment(
        f"all {len(rows.signs)} rows {'are' if is_whole else 'can be completed to'} models"
    )
    if strength:
        missing, word = 0, TUPLE_WORDS[strength]
        for text in in_words(auditor.missing(rows.signs, strength), names):
            console.comment(f"missing: {text}")
            missing += 1
        possible = auditor.covered + missing
        if missing:
            raise InputError(f"{missing} of the {possible} possible {word} are missing", suite.name)
        console.comment(f"they cover all {possible} possible {word}")
    write_line("s VERIFIED")
