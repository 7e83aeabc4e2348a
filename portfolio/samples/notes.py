"""What a formula's comments say: its sampling set, and its variables' names."""

import re
from collections.abc import Iterable

from portfolio.errors import InputError, SettingsError

_COMMENT = re.compile(
    rb"^[ \t]*c[ \t]+(?:(ind|p[ \t]+show)[ \t]+(?=[-+\d])|(\d{1,9})\$?[ \t]+)(.*)", re.M
)
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
ALL = "all"


class Notes:
    """It is fed the text in pieces. `c ind` and `c p show` lines add to the sampling set, and a
    feature model has a line such as `c 7 CONFIG_LS` for a variable."""

    def __init__(self, name: str | None) -> None:
        self._name, self._lines = name, 0
        self._held: list[bytes] = []
        self._shown: list[tuple[int, list[bytes]]] = []
        self._names: dict[int, str] = {}

    def feed(self, piece: bytes) -> None:
        self._held.append(piece)
        if end := max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1:
            self._held[-1] = piece[:end]
            self._take_lines()
            self._held = [piece[end:]]

    def _take_lines(self) -> None:
        text, counted = b"".join(self._held).replace(b"\r\n", b"\n").replace(b"\r", b"\n"), 0
        for found in _COMMENT.finditer(text) if b"c" in text else ():
            if found[1]:
                self._lines += text.count(b"\n", counted, counted := found.start())
                self._shown.append((self._lines + 1, found[3].split()))
            elif words := found[3].decode(errors="replace").strip():
                self._names.setdefault(int(found[2]), words)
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
        """All different. A variable without one has its number, and a remark that merely begins
        with a number names nothing."""
        self._take_lines()
        texts = self._names if self._names.keys() >= {1, min(2, num_vars)} else {}
        firsts = {var: text.split()[0] for var, text in texts.items()}
        given = firsts if len(set(firsts.values())) == len(firsts) else texts
        names: dict[str, None] = {}
        for var in range(1, num_vars + 1):
            name = given.get(var, str(var))
            while name in names:
                name += f" ({var})"
            names[name] = None
        return list(names)


def chosen_set(choice: str | Iterable[int], num_vars: int) -> list[int] | None:
    """From an option: variables, or text such as `1-20,35`."""
    if isinstance(choice, str) and choice == ALL:
        return None
    is_list = isinstance(choice, Iterable) and not isinstance(choice, str)
    words = map(str, choice) if is_list else str(choice).replace(",", " ").split() or [""]
    variables: set[int] = set()
    for word in words:
        found = _RANGE.fullmatch(word)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 0 < first <= last <= num_vars:
            cause = f"must have variables in 1..{num_vars}, such as 1-5,9, or be '{ALL}'"
            raise SettingsError(f"the sampling set {cause}; not '{word}'")
        variables.update(range(first, last + 1))
    return sorted(variables)
