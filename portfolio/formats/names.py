"""The one table of suffixes, and what a file's name says of its format."""

import os
import re

_CNF = ".cnf", ".dimacs"
_CNF_WITH_ROWS = ".knf", ".xnf"
_WCNF = ".wcnf"
_OPB = ".opb", ".wbo"
_WEIGHTED = _WCNF, *_OPB
_COMPRESSED = ".gz", ".bz2", ".xz", ".lzma", ".zst"
_UNSUPPORTED = (".qdimacs",)


def _without_compression(name: str) -> str:
    name = name.lower()
    return name.rpartition(".")[0] if name.endswith(_COMPRESSED) else name


def is_named_cnf(name: str) -> bool:
    return _without_compression(name).endswith(_CNF)


def is_named_opb(name: str) -> bool:
    return _without_compression(name).endswith(_OPB)


def is_named_wcnf(name: str) -> bool:
    """Any one suffix may follow, since the text may not tell WCNF from CNF."""
    return bool(re.search(rf"{re.escape(_WCNF)}(\.\w+)?$", name.lower()))


def is_named_weighted(name: str) -> bool:
    return is_named_wcnf(name) or is_named_opb(name)


def is_named_formula(name: str) -> bool:
    """Of any format, even one that is not read."""
    return name.lower().endswith((*_plain_suffixes(True), *_COMPRESSED, *_UNSUPPORTED))


def has_weighted_suffix(name: str) -> bool:
    return name.lower().endswith(_WEIGHTED)


def _plain_suffixes(with_weighted: bool) -> tuple[str, ...]:
    return *_CNF, *_CNF_WITH_ROWS, *(_WEIGHTED if with_weighted else ())


def is_taken_from_folder(path: str, with_weighted: bool = False) -> bool:
    name = os.path.basename(path).lower()
    suffixes = *_plain_suffixes(with_weighted), *_COMPRESSED
    return name.endswith(suffixes) and not name.startswith(".")


def taken_from_folder(with_weighted: bool) -> str:
    """The same rule, in words for a message."""
    return f"{', '.join(_plain_suffixes(with_weighted))} or compressed files"
