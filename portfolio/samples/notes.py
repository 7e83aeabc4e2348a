"""What a formula's comments say: its sampling set, names of variables and weights of literals."""

import difflib
import math
import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.samples.names import Comment, names_in

_COMMENT = re.compile(
    rb"^[ \t]*c[ \t]+(?:(ind|p[ \t]+show)[ \t]+(?=[-+\d])"
    rb"|(var(?:name)?[ \t]+)?(\d{1,9})\$?[ \t]+)(.*)",
    re.MULTILINE | re.IGNORECASE,
)
# It begins with a c, as after a clause, or with any word after the closing 0.
_REMARK = re.compile(rb"(?:(?<=\d)|\b)[cC].*|(?<=\s0)\s+[^-+\d\s].*")
_WEIGHT = re.compile(rb"^[ \t]*(?:c[ \t]+p[ \t]+weight|w)[ \t]+(\S+)[ \t]+(\S+)", re.MULTILINE)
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
        self._weights: list[tuple[bytes, bytes]] = []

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
        self._weights += _WEIGHT.findall(text) if b"w" in text else ()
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

    def odds(self, num_vars: int) -> NDArray[np.float64] | None:
        """The chance that each variable is true, by the weights of its two literals. Where only one
        is given, the other is what it lacks of 1, or if it is above 1, then 1."""
        self._take_lines()
        weights: dict[int, float] = {}
        for words in self._weights:
            literal, weight = _literal_and_weight(*words)
            if not (0 < abs(literal) <= num_vars and 0 <= weight < math.inf):
                found = b" ".join(words)[:40].decode(errors="replace")
                cause = f"a weight needs a literal of {num_vars} variables and a number from 0 up"
                raise InputError(f"{cause}, not {found!a}", self._name)
            if weights.setdefault(literal, weight) != weight:
                raise InputError(f"the literal {literal} has two different weights", self._name)
        odds = np.full(num_vars, 0.5)
        for literal, weight in weights.items():
            if not (both := weight + weights.get(-literal, 1 - weight if weight <= 1 else 1)):
                raise InputError(f"both literals of {abs(literal)} have the weight 0", self._name)
            odds[abs(literal) - 1] = weight / both if literal > 0 else 1 - weight / both
        return odds if (odds != 0.5).any() else None

    def names(self, num_vars: int) -> list[str]:
        self._take_lines()
        return names_in(self._numbered, num_vars)


def _literal_and_weight(literal: bytes, weight: bytes) -> tuple[int, float]:
    """A weight may be a fraction. The literal is 0 if either cannot be read."""
    above, _, below = weight.partition(b"/")
    try:
        return int(literal), float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        return 0, 0.0


def _decoded(name: bytes) -> str:
    """Feature modelling tools on Windows save Latin-1, which is seldom valid UTF-8."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "backslashreplace")


def chosen_set(
    choice: str | Iterable[int | str], num_vars: int, names: Callable[[], list[str]]
) -> list[int] | None:
    """From an option: variables and names, or text such as `1-20,35,CONFIG_LS`."""
    if isinstance(choice, str) and choice == ALL:
        return None
    is_list = isinstance(choice, Iterable) and not isinstance(choice, str)
    items = [str(each).strip() for each in (choice if is_list else str(choice).split(","))]
    is_chosen, by_name = np.zeros(num_vars + 1, np.bool_), None
    for item in items if is_list else [*filter(None, items)] or [""]:
        if re.search(r"[^-+.\d\s]", item):
            by_name = by_name or {name: var for var, name in enumerate(names(), 1)}
            if item not in by_name:
                close = difflib.get_close_matches(item, by_name, n=1)
                hint = f"; did you mean '{close[0]}'?" if close else ""
                raise SettingsError(f"the sampling set has '{item}', which names no variable{hint}")
            is_chosen[by_name[item]] = True
            continue
        for word in item.split() or [""]:
            found = _RANGE.fullmatch(word)
            first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
            if not 0 < first <= last <= num_vars:
                cause = f"must have variables in 1..{num_vars}, such as 1-5,9, or be '{ALL}'"
                raise SettingsError(f"the sampling set {cause}; not '{word}'")
            is_chosen[first : last + 1] = True
    variables: list[int] = np.flatnonzero(is_chosen).tolist()
    return variables
