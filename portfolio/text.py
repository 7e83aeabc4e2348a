"""Users' text, made safe to show."""

import re
import sys
from collections.abc import Iterable


def escaped(text: str) -> str:
    """One line, with nothing that a terminal would obey or a reader could not see."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def without_inner_formulas(cell: str) -> str:
    """A spreadsheet that splits rows at semicolons, tabs or line ends would begin a cell there."""
    return re.sub(r'([;\t\r\n])(?=[ "]*[-+=@])', r"\1'", cell)


def write_line(text: str = "", is_error: bool = False) -> None:
    """Every line that FlockSAT prints comes through here, so no name can forge another."""
    # Unbuffered, `print` would write its own line end apart, after another thread's text.
    print(escaped(text) + "\n", end="", file=sys.stderr if is_error else sys.stdout, flush=True)


def write_lines(lines: Iterable[str]) -> None:
    for line in lines:
        write_line(line)
