"""The files that a batch's arguments stand for."""

import contextlib
import functools
import math
import os
import re
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flocksat.cpu.native.background import awaited
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import side_files
from flocksat.portfolio.formats.names import (
    has_weighted_suffix,
    is_named_weighted,
    is_taken_from_folder,
    taken_from_folder,
)
from flocksat.portfolio.formats.source import PIECE_BYTES, Captured, Source, read_text
from flocksat.portfolio.jobs.hashes import content_hash
from flocksat.portfolio.machine import require_memory

_LIST_SUFFIXES = ".txt", ".list", ".lst"
_DIMACS_START = re.compile(rb"\s*(c(\s|$)|p\s|[-+]?\d+\s)", re.IGNORECASE)
_DIMACS_LINE = re.compile(rb"(?:^|[\r\n])\s*(p\s+\w*cnf\b|(-?\d+[ \t]+)+0\b)", re.IGNORECASE)


@dataclass(frozen=True)
class Instance:
    """`name` is as the user gave it. `content` is that of a pipe, which can be read only once."""

    name: str
    content: bytes | None = None

    @property
    def source(self) -> Source:
        return self.name if self.content is None else Captured(self.name, self.content)

    @functools.cached_property
    def path(self) -> str:
        """What records are filed under. A pipe's name says nothing of what comes through it."""
        return canonical_path(self.name) if self.content is None else f"pipe:{self.sha256}"

    @functools.cached_property
    def sha256(self) -> str | None:
        return content_hash(self.source)


class FoundFiles(NamedTuple):
    """`lists` are the files that named some of the `names`. `left_out` may be formulas too."""

    names: list[str]
    lists: list[str]
    left_out: list[str]


def canonical_path(name: str) -> str:
    """The same for every way to reach a folder; a link to a file keeps its own name."""
    folder, file = os.path.split(name)
    return os.path.join(os.path.realpath(folder), file)


def are_mostly_weighted(arguments: Iterable[str]) -> bool:
    """By their names. A folder's plain weighted files count only if nothing else is found, since a
    batch for SAT leaves them out. No pipe is read, and faults are left to `find_instances`."""
    names: list[str] = []
    passed_over = False
    with contextlib.suppress(InputError):
        for argument in arguments:
            is_readable_list = os.path.isfile(argument.removeprefix("@")) and _is_list(argument)
            for path in _listed(argument.removeprefix("@")) if is_readable_list else [argument]:
                files = list(_walk(path, set())) if os.path.isdir(path) else []
                names += filter(is_taken_from_folder, files)
                names += [path] * (not os.path.isdir(path))
                passed_over |= any(map(has_weighted_suffix, files))
    return 2 * sum(map(is_named_weighted, names)) > len(names) if names else passed_over


def find_instances(arguments: Iterable[str], with_weighted: bool = False) -> FoundFiles:
    """Each file once. A file that is missing stays in, to get its error record."""
    found: dict[str, str] = {}
    lists: list[str] = []
    left_out: list[str] = []
    for argument in arguments:
        paths = [argument]
        if _is_list(argument):
            lists.append(argument.removeprefix("@"))
            paths = _listed(lists[-1])
        for path in paths:
            is_folder = os.path.isdir(path)
            for file in _in_folder(path, left_out.append, with_weighted) if is_folder else [path]:
                found.setdefault(canonical_path(file), file)
    if "-" in found.values():
        raise InputError("a batch reads files, not standard input")
    left_out = [file for file in dict.fromkeys(left_out) if canonical_path(file) not in found]
    return FoundFiles(list(found.values()), lists, left_out)


def _is_list(argument: str) -> bool:
    if argument.startswith("@") and not os.path.exists(argument):
        return True
    named_like_one = argument.lower().endswith(_LIST_SUFFIXES) and os.path.isfile(argument)
    return named_like_one and not _DIMACS_START.match(next(read_text(argument)))


def _listed(list_file: str) -> list[str]:
    """A relative path is looked for beside the list first, then in the working folder."""
    paths = []
    text = side_files.read_whole(list_file, side_files.LIST).rstrip(b"\x1a")
    for number, raw in enumerate(text.splitlines(), 1):
        if b"\0" in raw:
            raise InputError("this is a binary file, not a list of paths", list_file, number)
        line = os.fsdecode(raw.strip())
        if line.strip() and not line.startswith("#"):
            beside = os.path.join(os.path.dirname(list_file), line)
            paths.append(beside if os.path.exists(beside) else line)
    if not paths:
        raise InputError("the list names no file", list_file)
    return paths


def _in_folder(folder: str, leave_out: Callable[[str], None], with_weighted: bool) -> list[str]:
    files = []
    for file in sorted(_walk(folder, set())):
        is_named_so = is_taken_from_folder(file, with_weighted)
        # A folder here is one that cannot be listed. Like a broken link, it gets an error record.
        if os.path.isdir(file) or (
            is_named_so and (os.path.isfile(file) or not os.path.exists(file))
        ):
            files.append(file)
        elif is_named_so or _may_hold_formulas(file):
            leave_out(file)
    if not files:
        raise InputError(f"the folder has no {taken_from_folder(with_weighted)}", folder)
    return files


def _walk(folder: str, seen: set[str]) -> Iterator[str]:
    """Links to folders are followed, and each folder is entered once."""
    if os.path.realpath(folder) in seen:
        return
    seen.add(os.path.realpath(folder))
    try:
        paths = [os.path.join(folder, name) for name in sorted(os.listdir(folder))]
    except OSError:
        yield folder
        return
    for path in sorted(paths, key=os.path.islink):
        yield from _walk(path, seen) if os.path.isdir(path) else [str(Path(path))]


def _may_hold_formulas(file: str) -> bool:
    if not os.path.isfile(file):
        return not os.path.exists(file)  # a broken link, perhaps to a folder
    try:
        return has_weighted_suffix(file) or bool(_DIMACS_LINE.search(next(read_text(file))))
    except InputError:  # an archive, or a file that cannot be read
        return True


def is_read_once(name: str) -> bool:
    """A pipe, or a descriptor of this process, which another rank does not have."""
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    is_descriptor = re.fullmatch(r"/dev/stdin|/(dev|proc/\d+)/fd/\d+", canonical_path(name))
    return stat.S_ISFIFO(mode) or (bool(is_descriptor) and stat.S_ISREG(mode))


def as_instance(name: str, limit: float | None, interrupted: Callable[[], bool]) -> Instance:
    """A pipe must end within the time `limit` of a run."""
    if not is_read_once(name):
        return Instance(name)
    deadline = time.monotonic() + (math.inf if limit is None else limit)

    def tick() -> None:
        if interrupted() or time.monotonic() > deadline:
            cause = "interrupted" if interrupted() else "the time limit was reached"
            raise InputError(f"{cause} before the pipe had ended", name)

    return Instance(name, awaited(lambda: _read(name), tick))


def _read(name: str) -> bytes:
    pieces = []
    try:
        with open(name, "rb") as file:
            while piece := file.read(PIECE_BYTES):
                pieces.append(piece)
                require_memory(len(pieces) * PIECE_BYTES, name)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", name) from None
    return b"".join(pieces)
