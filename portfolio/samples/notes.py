"""What a formula's comments say: its sampling set, and its variables' names."""

import re
from collections.abc import Iterable

import numpy as np

from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.samples.names import Comment, names_in

_COMMENT = re.compile(
    rb"^[ \t]*c[ \t]+(?:(ind|p[ \t]+show)[ \t]+(?=[-+\d])"
    rb"|(var(?:name)?[ \t]+)?(\d{1,9})\$?[ \t]+)(.*)",
    re.MULTILINE | re.IGNORECASE,
)
# It begins with a c, as after a clause, or with any word after the closing 0.
_REMARK = re.compile(rb"(?:(?<=\d)|\b)[cC].*|(?<=\s0)\s+[^-+\d\s].*")
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
ALL = "all"


class Notes:
    """It is fed the text in pieces. `c ind` and `c p show` lines add to the sampling set, and a
    feature model has a line such as `c 7 CONFIG_LS` for a variable."""

    def __init__(self, name: str | None) -> None:
        self._name, self._lines = name, 0
        self._held: list[bytes] = []
        self._shown: list[tuple[int, list[bytes]]] = []
        self._numbered: list[Comment] = []

    def feed(self, piece: bytes) -> None:
        self._held.append(piece)
        if end := max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1:
            self._held[-1] = piece[:end]
            self._take_lines()
            self._held = [piece[end:]]

    def _take_lines(self) -> None:
        text, counted = b"".join(self._held).replace(b"\r\n", b"\n").replace(b"\r", b"\n"), 0
        for found in _COMMENT.finditer(text) if b"c" in text or b"C" in text else ():
            if found[1]:
                self._lines += text.count(b"\n", counted, counted := found.start())
                self._shown.append((self._lines + 1, _REMARK.sub(b"", found[4]).split()))
            elif words := _decoded(found[4]).rstrip("\x1a").split():
                self._numbered.append(Comment(int(found[3]), " ".join(words), bool(found[2])))
        self._lines += text.count(b"\n", counted)
        self._held = []

    def sampling_set(self, num_vars: int) -> list[int] | None:
        self._take_lines()
        variables = []
        for line, words in self._shown:
            for word in words[: len(words) - (words[-1] == b"0")]:
                if not (re.fullmatch(rb"\+?\d{1,9}", word) and 0 < int(word) <= num_vars):
                    found = word[:24].decode(errors="replace")
                    cause = f"the sampling set has {found!a}, which is no variable of {num_vars}"
                    raise InputError(cause, self._name, line)
                variables.append(int(word))
        return sorted(set(variables)) if self._shown else None

    def names(self, num_vars: int) -> list[str]:
        self._take_lines()
        return names_in(self._numbered, num_vars)


def _decoded(name: bytes) -> str:
    """Feature modelling tools on Windows save Latin-1, which is seldom valid UTF-8."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "backslashreplace")


def chosen_set(choice: str | Iterable[int], num_vars: int) -> list[int] | None:
    """From an option: variables, or text such as `1-20,35`."""
    if isinstance(choice, str) and choice == ALL:
        return None
    is_list = isinstance(choice, Iterable) and not isinstance(choice, str)
    words = map(str, choice) if is_list else str(choice).replace(",", " ").split() or [""]
    is_chosen = np.zeros(num_vars + 1, np.bool_)
    for word in words:
        found = _RANGE.fullmatch(word)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 0 < first <= last <= num_vars:
            cause = f"must have variables in 1..{num_vars}, such as 1-5,9, or be '{ALL}'"
            raise SettingsError(f"the sampling set {cause}; not '{word}'")
        is_chosen[first : last + 1] = True
    variables: list[int] = np.flatnonzero(is_chosen).tolist()
    return variables
