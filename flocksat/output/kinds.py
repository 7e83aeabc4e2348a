"""The kinds of file that commands write. A file may be replaced only by one of its own kind."""

import itertools
import mmap
import re
from collections.abc import Callable
from typing import NamedTuple

_HEAD_BYTES = 1 << 16


class Kind(NamedTuple):
    """`fits` is given a file's bytes and its path."""

    name: str
    fits: Callable[[mmap.mmap, str], object]

    def may_replace(self, path: str) -> bool:
        """The file must not be empty."""
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as text:
            return bool(re.fullmatch(rb"\s*", text) or self.fits(text, path))


def _beginning(name: str, pattern: bytes) -> Kind:
    return Kind(name, lambda text, path: re.match(pattern, text[:_HEAD_BYTES]))


def _whole(name: str, pattern: bytes) -> Kind:
    return Kind(name, lambda text, path: re.fullmatch(pattern, text))


def _record(name: str, third_key: bytes) -> Kind:
    """A batch's records name their content or their path, and a second line is a second record."""
    beginning = rb'\{"format": 1, "instance": (null|"(\\.|[^"\\])*+"), "%b": ' % third_key
    others = b'"sha256": "', b'"path": "', b'"batch": {'

    def fits(text: mmap.mmap, path: str) -> bool:
        is_one_line = text.find(b"\n", 0, len(text) - 1) < 0
        is_alone = is_one_line and all(text.find(each) < 0 for each in others)
        return is_alone and bool(re.match(beginning, text[:_HEAD_BYTES]))

    return Kind(name, fits)


def _is_table_of_models(text: mmap.mmap, path: str) -> bool:
    """Names, and then rows of 0s and 1s. Names alone might be any line of text."""
    header = text.readline()
    if text.tell() == len(text):
        return path.lower().endswith(".csv") or bool(re.fullmatch(rb"1(,\d+)*\s+", header))
    rows = itertools.islice(iter(text.readline, b""), 1000)
    cells = [row.strip().split(b",") for row in rows]
    is_binary = all({*row} <= {b"0", b"1"} and len(row) == len(cells[0]) for row in cells)
    is_formula = re.match(rb"\s*p\s+\w+\s+\d", header)  # a line with only a 0 is an empty clause
    return is_binary and header.count(b",") + 1 >= len(cells[0]) and not is_formula


RECORD = _record("record of one search", b"status")
HORN_RECORD = _record("record of a renaming", b"non_horn_before")
SAMPLE_RECORD = _record("record of a sample", b"samples")
TRACE = _beginning("trace", rb'\{"trace": "')
FINDINGS = _beginning("findings of doctor", rb'\{"kind": "doctor"')
ASSIGNMENT = _whole("assignment in v lines", rb"(?:v[-\d ]*+\s*+)++")
# Where `--best` carries `--initial` on. That is read as an assignment before anything is written.
START = _beginning("assignment", rb"\s*+[^{]")
RESULT = _whole("result", rb"(UNSAT|INDET|SAT\s++[-\d ]*+)\s*+")
GENERATED = _beginning(
    "generated formula", rb"c (\w+ random \d+-SAT|double power law.*), seed \d+\np cnf "
)
RENAMED = _beginning("renamed formula", rb"c renamed by FlockSAT ")
MODELS = Kind("table of models", _is_table_of_models)
TUNED = _beginning("tuned portfolio", rb'format = 1\s+\[notes\]\s+start = ".*\s+cutoff = ')
PAGE = _beginning("report", rb"(?s)<!doctype html>.{,200}<title>FlockSAT report</title>")
FIGURES = Kind(
    "figures of a report",
    # Other users of matplotlib leave its entries for the creator and the date in.
    lambda text, path: (
        text[:4] == b"%PDF"
        and text.find(b"/Producer (Matplotlib") > 0
        and max(text.find(b"/Creator"), text.find(b"/CreationDate")) < 0
    ),
)
PNG = _beginning("picture of a report", rb"(?s)\x89PNG.{,100}Software\0FlockSAT")
SVG = _beginning("drawing of a report", rb"(?s)<\?xml.{,1200}<dc:title>FlockSAT<")
ROWS = _beginning(
    "table of a report",
    rb"configuration,instance,seed,status,|instance,seconds,flips,false,best\s"
    rb"|instance,walker,seed,solved,flips,best_unsat,(cost,question,target,)?max_flips,content\s",
)
