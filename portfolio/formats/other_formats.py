"""Name the format of a file that is not DIMACS CNF."""

import re

import numpy as np

from flocksat.portfolio.formats.names import is_named_cnf, is_named_opb
from flocksat.portfolio.formula.formula import Formula

_ONLY_CNF = "and only plain CNF can be solved"
WCNF = (
    "this is a WCNF (weighted MaxSAT) file; use `flocksat maxsat`, or --maxsat in batch and verify"
)
_OPB_START = re.compile(
    rb"\s*+(\*|(min|max|soft)\s*:|\[[\s\d.+]+\]|[-+]?[ \t]*[\d.]+(e[-+]?\d+)?[ \t*]+~?x\d"
    rb"|[-+ ]*~?x\d[^\r\n=]*=[^\r\n]*;)",
    re.IGNORECASE,
)
CNF_OR_WCNF = (
    "without a header this could be CNF, or WCNF whose first numbers are weights; "
    "add the header 'p cnf VARIABLES CLAUSES', or name it .wcnf for `flocksat maxsat`"
)
_QDIMACS = f"this is a QDIMACS file with quantifiers, {_ONLY_CNF}"
NO_ROWS_IN_MAXSAT = "WCNF has no cardinality or XOR constraints; write sums in OPB or WBO"
_PSEUDO_BOOLEAN = "weighted CNF+ lines are not read; repeat each literal, or write the file in OPB"
# By the word after `p`.
OTHER_HEADERS = {
    "wcnf": WCNF,
    "inccnf": f"this is an incremental 'p inccnf' file, {_ONLY_CNF}",
    **dict.fromkeys(["wknf", "wcnf+"], f"this is a weighted file, and {NO_ROWS_IN_MAXSAT}"),
    **dict.fromkeys(["edge", "col"], f"this is a DIMACS graph, {_ONLY_CNF}"),
}
# By a line's first letter.
OTHER_LINES = {"h": WCNF, "a": _QDIMACS, "e": _QDIMACS, "w": _PSEUDO_BOOLEAN}
# By the line at which the reader has stopped, with those that follow it.
_SIGNS = {
    rb"(;.*\n)*\( *(set-|declare-|define-|assert|benchmark)": (
        f"this is an SMT-LIB file, {_ONLY_CNF}"
    ),
    rb"a[ai]g \d": f"this is an AIGER circuit, {_ONLY_CNF}; aigtocnf converts it",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the file; run git lfs pull",
    rb"(?i:<!doctype html|<html)": "this is a web page, perhaps from a download that has failed",
    rb"s (SATISFIABLE|UNSATISFIABLE|UNKNOWN)": "this is a solver's output, not a formula",
}
_BYTES_LOOKED_AT = 4096


def is_opb(beginning: bytes, name: str) -> bool:
    """A name counts only if the text does not begin like DIMACS."""
    is_named_so = is_named_opb(name) and not re.match(rb"\s*[cph]\s", beginning)
    return is_named_so or bool(_OPB_START.match(beginning))


def could_be_wcnf(formula: Formula, name: str) -> bool:
    """Whether the first number of each clause may be a weight. A name such as f.cnf, or a clause
    of one number, says that it is not, unless the largest such number looks like no variable."""
    lengths = np.diff(formula.starts)
    if not lengths.all() or (firsts := formula.literals[formula.starts[:-1]]).min() < 0:
        return False
    if not is_named_cnf(name) and lengths.min() > 1:
        return True
    variables, top = abs(formula.literals), firsts.max()
    is_only_first = (variables >= top).sum() == (firsts == top).sum()
    return bool(lengths.max() > 1 and is_only_first and top > len(np.unique(variables)))


def other_format(text: bytes, at: int) -> str | None:
    start = max(text.rfind(b"\n", 0, at), text.rfind(b"\r", 0, at)) + 1
    rest = b"\n".join(text[start : start + _BYTES_LOOKED_AT].split(b"\r")).lstrip()
    lines = b"\n".join(filter(None, map(bytes.strip, rest.split(b"\n"))))
    named = (name for sign, name in _SIGNS.items() if re.match(sign, lines))
    return next(named, None)
