"""The files that a batch's arguments stand for."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from portfolio.cnf.source import read_text
from portfolio.errors import InputError

_FORMULA_NAME = re.compile(r"(?!\.).*\.(cnf|dimacs|gz|bz2|xz|lzma|zst)", re.IGNORECASE)
_LIST_SUFFIXES = ".txt", ".list", ".lst"
_DIMACS_START = re.compile(rb"\s*(c(\s|$)|p\s|[-+]?\d+\s)", re.IGNORECASE)


def find_instances(arguments: Iterable[str]) -> list[str]:
    """Each file once. A file that is missing stays in, to get its error record."""
    found: dict[str, str] = {}
    for argument in arguments:
        for path in _listed(argument.removeprefix("@")) if _is_list(argument) else [argument]:
            for file in _in_folder(path) if os.path.isdir(path) else [path]:
                found.setdefault(os.path.abspath(file), file)
    if "-" in found.values():
        raise InputError("a batch reads files, not standard input")
    return list(found.values())


def _is_list(argument: str) -> bool:
    if argument.startswith("@") and not os.path.exists(argument):
        return True
    named_like_one = argument.lower().endswith(_LIST_SUFFIXES) and os.path.isfile(argument)
    return named_like_one and not _DIMACS_START.match(next(read_text(argument)))


def _listed(list_file: str) -> list[str]:
    """A relative path is looked for beside the list first, then in the working folder."""
    lines = [os.fsdecode(line.strip()) for line in b"".join(read_text(list_file)).splitlines()]
    paths = []
    for line in lines:
        if line and not line.startswith("#"):
            beside = os.path.join(os.path.dirname(list_file), line)
            paths.append(beside if os.path.exists(beside) else line)
    if not paths:
        raise InputError("the list names no file", list_file)
    return paths


def _in_folder(folder: str) -> list[str]:
    files = sorted(_walk(folder))
    if not files:
        raise InputError("the folder has no .cnf, .dimacs or compressed file", folder)
    return files


def _walk(folder: str) -> Iterator[str]:
    for parent, _, names in os.walk(folder):
        yield from (str(Path(parent, name)) for name in names if _FORMULA_NAME.fullmatch(name))


def content_hash(path: str) -> str | None:
    """SHA-256 of the bytes on disk; None if they cannot be read, or read twice."""
    try:
        if not os.path.isfile(path):
            return None
        digest = hashlib.sha256()
        with open(path, "rb", buffering=0) as file:
            while piece := file.read(1 << 15):
                digest.update(piece)
        return digest.hexdigest()
    except OSError:
        return None
