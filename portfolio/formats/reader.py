"""What the readers of all formats have in common: their warnings, their doubts and their limits."""

import abc
import re
from collections.abc import Iterable

from flocksat.portfolio.errors import InputError, located
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.limits import (
    MAX_BYTES_A_NUMBER,
    TRUSTED_TEXT_BYTES,
    bytes_needed,
    require_room,
    require_within_limits,
)

_UNLESS_RELAXED, _IS_RELAXED = "--relaxed takes it as it is", "it is taken as it is"
_GROWTH_UNCHECKED = 1.1  # asking how much memory is free costs a millisecond


class TextReader(abc.ABC):
    def __init__(self, name: str, strict: bool, relaxed: bool = False) -> None:
        self.name, self.strict, self.relaxed = name, strict, relaxed
        self.warnings: list[str] = []
        self.text_bytes = self._bytes_granted = 0

    @abc.abstractmethod
    def feed(self, piece: bytes) -> None:
        """The text may be cut into pieces anywhere."""

    @abc.abstractmethod
    def finish(self) -> Formula: ...

    def warn(self, cause: str, line: int) -> None:
        if self.strict:
            raise InputError(f"{cause} (refused by --strict)", self.name, line)
        self.warnings.append(located(cause, self.name, line))

    def doubt(self, cause: str, line: int) -> None:
        """The text may be another formula than its author wrote."""
        if not self.relaxed:
            raise InputError(f"{cause}; {_UNLESS_RELAXED}", self.name, line)
        self.warn(f"{cause}; {_IS_RELAXED}", line)

    def check_size(self, num_vars: int, num_rows: int, num_literals: int, line: int) -> None:
        counts = num_vars, num_rows, num_literals
        require_within_limits(*counts, self.name, line)
        if bytes_needed(*counts) > _GROWTH_UNCHECKED * self._bytes_granted:
            require_room(*counts, self.name, line)
            self._bytes_granted = bytes_needed(*counts)
        if self.text_bytes > TRUSTED_TEXT_BYTES + MAX_BYTES_A_NUMBER * (num_literals + num_rows):
            cause = f"blanks and comments are over the limit of {TRUSTED_TEXT_BYTES >> 20} MB"
            raise InputError(f"{cause}, like a decompression bomb", self.name, line)


def was_read_otherwise(error: str | None, warnings: Iterable[str], relaxed: bool) -> bool:
    """Whether a stored result is of a doubtful file that would now be judged the other way."""
    if relaxed:
        return bool(error and error.endswith(_UNLESS_RELAXED))
    for warning in warnings:
        counts = re.search(r"(?:clause|constraint) count is (\d+), but the file has (\d+)", warning)
        if warning.endswith(_IS_RELAXED) or (counts and int(counts[1]) > int(counts[2])):
            return True
    return False
