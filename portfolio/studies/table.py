"""A table of runs: CSV with a row for each walk. docs/records.md has the format."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import lines_in
from flocksat.portfolio.formula.objective import Number, parsed
from flocksat.portfolio.jobs.log import PADDING, Log
from flocksat.portfolio.jobs.shards import texts_of
from flocksat.portfolio.search.uses import NO_COUNT, Runs
from flocksat.portfolio.text import escaped, without_inner_formulas
from flocksat.portfolio.walkers.table import TABLES

COLUMNS = "instance", "walker", "seed", "solved", "flips", "best_unsat", "max_flips", "content"
# A table of any question but SAT has three more.
WIDE_COLUMNS = *COLUMNS[:6], "cost", "question", "target", *COLUMNS[6:]
HEADER, WIDE_HEADER = (",".join(each).encode() + b"\n" for each in (COLUMNS, WIDE_COLUMNS))
CONTENT_DIGITS = 16
_NEEDED, _WIDE_ONLY = COLUMNS[:5], {*WIDE_COLUMNS} - {*COLUMNS}
_ROWS_AT_ONCE = 1 << 15
_SYNC_SECONDS = 1.0
_LONGEST_LINE = 1 << 20
_TRUTHS = {"1": True, "0": False, "true": True, "false": False}


class Label(NamedTuple):
    """What the rows of one series have in common. `content` begins the file's SHA-256."""

    instance: str
    walker: str
    max_flips: int | None
    content: str
    question: str = "sat"
    target: Number | None = None

    @property
    def has_costs(self) -> bool:
        return self.question == "maxsat"

    @property
    def is_wide(self) -> bool:
        """Whether its rows need the columns that a table for SAT leaves out."""
        return self.question != "sat"


def shown_name(name: str) -> str:
    """A row is one line, and a spreadsheet must not take a name for a formula."""
    printable = without_inner_formulas(escaped(name))
    return "./" * (printable.lstrip()[:1] in ("=", "+", "-", "@")) + printable


def _separator(beginning: bytes) -> str | None:
    """The one that splits the first line into the columns of a table of runs."""
    first = re.split(rb"[\r\n]", beginning[:1000])[0].decode("utf-8-sig", "replace").lower()
    fitting = (s for s in ",;\t" if {*_NEEDED} <= {cell.strip('" ') for cell in first.split(s)})
    return next(fitting, None)


def is_table(beginning: bytes) -> bool:
    return _separator(beginning) is not None


def rows_text(label: Label, runs: Runs, is_wide: bool = False) -> bytes:
    """numpy writes the numbers, since Python would take longer over them than a short walk does."""
    csv.writer(quoted := io.StringIO(), lineterminator="\n").writerow(label[:2])
    head = quoted.getvalue()[:-1].encode() + b","
    ends: list[Any] = [label.max_flips, label.content]
    columns = [_digits(numbers) for numbers in runs[:4]]
    if is_wide:
        ends = [label.question, label.target, *ends]
        costs = np.where(label.has_costs & (runs.best_unsat == 0), runs.cost.astype("S"), b"")
        columns.append(costs[:, None].view(np.uint8).T)
    tail = "".join("," if cell is None else f",{cell}" for cell in ends).encode() + b"\n"
    commas = np.full((1, len(runs.seeds)), ord(","), np.uint8)
    characters = np.vstack([part for column in columns for part in (column, commas)])
    characters[-1] = ord("\n")
    lines = characters.T.tobytes().translate(None, b"\0")
    return (head + lines.replace(b"\n", tail + head))[: -len(head)]


def _digits(numbers: NDArray[Any]) -> NDArray[np.uint8]:
    """A row for each decimal place. Unused places hold 0, so NO_COUNT, being negative, is blank."""
    is_shown = numbers >= 0
    rest = numbers.astype(np.uint64) * is_shown
    digits = np.empty((len(str(rest.max(initial=0))), len(rest)), np.uint8)
    for place in digits[::-1]:
        higher = rest // 10
        place[:] = (rest - 10 * higher + ord("0")) * is_shown
        rest, is_shown = higher, higher > 0
    return digits


def read_table(pieces: Iterable[bytes], name: str) -> Iterator[tuple[Label, Runs]]:
    """In parts. Columns are known by their names, and a torn last line is passed over."""
    lines = (line.rstrip(PADDING) for line in lines_in(pieces, name))
    first = next(lines, b"")
    whole = _without_a_torn_row(lines, ours) if (ours := _our_header(first)) else lines
    texts = (line.decode("utf-8-sig", "replace") for line in itertools.chain([first], whole))
    is_padded = b", " in first or b"; " in first
    reader = csv.reader(texts, delimiter=_separator(first) or ",", skipinitialspace=is_padded)
    try:
        header = [column.strip().lower().replace(" ", "_") for column in next(reader)]
        filled = (cells for cells in reader if "".join(cells).strip())
        rows = (_parsed(dict(zip(header, cells, strict=True))) for cells in filled)
        for label, its_rows in itertools.groupby(rows, key=lambda row: row[0]):
            while part := list(itertools.islice(its_rows, _ROWS_AT_ONCE)):
                yield label, Runs.of(*list(zip(*part, strict=True))[1:])
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        cause = "a row needs a cell for each column" if "zip()" in str(error) else str(error)
        raise InputError(f"{cause}; mend or delete the line", name, reader.line_num) from None


def _without_a_torn_row(lines: Iterable[bytes], header: bytes) -> Iterator[bytes]:
    """Rows that a report has taken from another tool's table have no content to end with."""
    is_of_another_tool = False
    for line in lines:
        if not _is_torn(line, header) or (is_of_another_tool and line.endswith(b",")):
            yield line
        is_of_another_tool = line.rstrip().endswith(b",")


def _parsed(row: dict[str, str]) -> tuple[Label, int, bool, int, int, Number]:
    solved = _TRUTHS.get(row["solved"].lower().removesuffix(".0"))
    if solved is None:
        raise ValueError(f"solved must be 1 or 0, not {row['solved'][:20]!r}")
    best = _number(row, "best_unsat") if row.get("best_unsat") else 0 if solved else NO_COUNT
    question = row["question"] if row.keys() >= _WIDE_ONLY else "sat"
    if question not in TABLES:
        raise ValueError(f"question must be one of {', '.join(TABLES)}")
    if question == "sat" and solved != (best == 0):
        raise ValueError("solved and best_unsat contradict each other")
    limit = _number(row, "max_flips") if row.get("max_flips") else None
    has_costs = question == "maxsat"
    target = _cost(row, "target") if has_costs and row["target"] else None
    cost = _cost(row, "cost") if has_costs and not best else 0
    label = Label(row["instance"], row["walker"], limit, row.get("content", ""), question, target)
    return label, _number(row, "seed", 64), solved, _number(row, "flips"), best, cost


def _number(row: dict[str, str], column: str, bits: int = 63) -> int:
    text = row[column].removesuffix(".0")  # as pandas writes a column that has gaps
    # R writes 100000 as 1e+05. A spreadsheet's 1.23E+15 has lost digits, and is refused.
    if not text.isdecimal() and (found := re.fullmatch(r"(\d)[eE]\+?(\d\d?)", text)):
        text = found[1] + "0" * int(found[2])
    if not text.isdecimal() or len(text) > 20 or int(text) >> bits:
        raise ValueError(f"{column} must be a whole number from 0 up, not {text[:20]!r}")
    return int(text)


def _cost(row: dict[str, str], column: str) -> Number:
    """A spreadsheet's 1.23E+15 has lost digits, and is refused."""
    if (cost := parsed(text := row[column])) is None or re.search(r"\.\d*[eE]\+?\d", text):
        raise ValueError(f"{column} must be a number with all its digits, not {text[:20]!r}")
    return cost


def _our_header(line: bytes) -> bytes | None:
    bare = line.removeprefix(b"\xef\xbb\xbf").replace(b'"', b"").strip() + b"\n"
    return bare if bare in (HEADER, WIDE_HEADER) else None


def _is_torn(line: bytes, header: bytes) -> bool:
    """A whole row ends with all the digits of its content."""
    if line.endswith((b"\n", b"\r")):
        return False
    cells = next(csv.reader([line.decode(errors="replace")]))
    return len(cells) <= header.count(b",") or len(cells[-1]) < CONTENT_DIGITS


def rows_of(out: str, own: "RunsTable | None" = None) -> Iterator[tuple[Label, Runs]]:
    """Those of a table and of its shards. Then our `own` may be added to."""
    for name, text in texts_of(out, own):
        first = next(text, b"")
        if _is_begun(next(lines_in([first], name), b""), name):
            yield from read_table(itertools.chain([first], text), name)
    if own:
        own.drop_torn_row()


def _is_begun(first_line: bytes, name: str) -> bool:
    if any(each[:-1].startswith(first_line.rstrip(PADDING)) for each in (HEADER, WIDE_HEADER)):
        return False
    if not _our_header(first_line):
        raise InputError(f"a table of runs begins with {','.join(COLUMNS)}", name, 1)
    return True


class RunsTable(Log):
    suffix, header = ".csv", HEADER

    def _take_up(self) -> None:
        if not _is_begun(first := next(lines_in(self.pieces(), self.path), b""), self.path):
            self.drop_end(first)
            self.write(self.header)
        elif _our_header(first) != self.header:
            cause = "runs for SAT and for other questions need tables of their own"
            raise InputError(f"{cause}; name another file", self.path)
        elif self.was_changed:
            self.drop_torn_row()

    def drop_torn_row(self) -> None:
        *before, last = lines_in(self.pieces(max(self.size() - _LONGEST_LINE, 0)), self.path)
        self.drop_end(last if before and _is_torn(last.rstrip(PADDING), self.header) else b"")

    def append(self, label: Label, runs: Runs) -> None:
        self.write(rows_text(label, runs, self.header == WIDE_HEADER), _SYNC_SECONDS)


class WideTable(RunsTable):
    header = WIDE_HEADER
