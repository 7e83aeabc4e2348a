"""What follows FILE: a seed, as for probSAT and YalSAT, or a result's path, as for MiniSat."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from flocksat.output.files import has_content
from flocksat.output.kinds import RESULT
from flocksat.portfolio.errors import SettingsError

if TYPE_CHECKING:
    from flocksat.portfolio.search.result import Result

UNDECIDED = b"INDET\n"
_FORMULA_NAME = re.compile(r"\.(w?cnf|q?dimacs|gz|bz2|xz|lzma|zst)$", re.IGNORECASE)
_PROOF_NAME = re.compile(
    r"(\.([dlf]rat|[il]{0,2}drup|rup|dpr|lpr|pbp|veripb|prf|proof)|(^|/)proof(\.\w+)?)$",
    re.IGNORECASE,
)
_FOR_SEVERAL = "`flocksat batch` solves several files"


def seed_and_result_path(words: Sequence[str]) -> tuple[int | None, str | None]:
    """`flocksat *.cnf` must not write over the second formula, nor over anything but a result."""
    if len(words) > 1:
        raise SettingsError(
            f"FILE may be followed only by a seed or a result's path; {_FOR_SEVERAL}"
        )
    if not words:
        return None, None
    if re.fullmatch("[0-9]{1,30}", path := words[0]):
        return int(path), None
    if _FORMULA_NAME.search(path):
        cause = "it is named like a formula, so the result will not be written there"
        raise SettingsError(f"{path}: {cause}; {_FOR_SEVERAL}")
    if _PROOF_NAME.search(path):
        cause = "it is named like a proof, and FlockSAT writes none"
        raise SettingsError(f"{path}: {cause}; a second file gets the result, as from MiniSat")
    if has_content(path) and not RESULT.may_replace(path):
        cause = "it holds something other than a result, so it will not be replaced"
        raise SettingsError(f"{path}: {cause}; {_FOR_SEVERAL}")
    return None, path


def result_text(result: "Result") -> Iterator[bytes]:
    from flocksat.portfolio.formats.write import literals_line

    if result.model is None:
        yield b"UNSAT\n" if result.status == "UNSAT" else UNDECIDED
    else:
        yield b"SAT\n"
        yield from literals_line(result.model)
