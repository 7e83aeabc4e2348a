"""The one way in which a formula goes to another process: a rank, or the CDCL solver's.

Every row travels under its kind, so nothing can be dropped on the way in silence. It needs no
numpy, which the solver's process does without.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from flocksat.portfolio.errors import UnsupportedError

CLAUSE, SOFT, CARDINALITY, XOR = "clause", "soft", "cardinality", "XOR"


class Section(NamedTuple):
    """The rows of one kind, as buffers. `lengths` and signed `literals` are 32-bit integers.
    `numbers` are 64-bit: what the kind gives each row, such as a weight, a bound or a parity."""

    kind: str
    lengths: Any
    literals: Any
    numbers: Any


class PackedFormula(NamedTuple):
    num_vars: int
    sections: tuple[Section, ...]

    def buffers(self) -> list[memoryview]:
        return [memoryview(each) for section in self.sections for each in section[1:]]

    def mapped(self, change: Any) -> "PackedFormula":
        """With `change(buffer)` for each buffer: `len` gives a label to send ahead, and
        `bytearray` makes room for the contents from that."""
        sections = (Section(each.kind, *map(change, each[1:])) for each in self.sections)
        return PackedFormula(self.num_vars, tuple(sections))


def require_kinds(found: Iterable[str], known: Collection[str], receiver: str) -> None:
    for kind in found:
        if kind not in known:
            raise UnsupportedError(f"{receiver} cannot take the formula's {kind} rows")
