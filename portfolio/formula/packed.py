"""The one way in which a formula goes to another process: a rank, or the CDCL solver's.

Every row travels under its kind, so nothing can be dropped on the way in silence. It needs no
numpy, which the solver's process does without.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from flocksat.portfolio.errors import UnsupportedError
from flocksat.portfolio.formula.objective import Objective

CLAUSE, SOFT, CARDINALITY, XOR = "clause", "soft", "cardinality", "XOR"
LINEAR, SOFT_LINEAR = "linear", "soft linear"
# A linear row's numbers are its lowest and its highest sum, and if it is soft, its weight.
NUMBERS_A_ROW = {LINEAR: 2, SOFT_LINEAR: 3}
# Above every sum, so it stands for a side that has no bound.
UNBOUNDED = 1 << 62


class Section(NamedTuple):
    """The rows of one kind, as buffers. `lengths` and signed `literals` are 32-bit integers.
    `numbers` are 64-bit: what the kind gives each row, such as a weight, a bound or a parity.
    So are the `coefficients`, of which a linear row has one for each literal."""

    kind: str
    lengths: Any
    literals: Any
    numbers: Any
    coefficients: Any = b""


class PackedFormula(NamedTuple):
    num_vars: int
    sections: tuple[Section, ...]
    objective: Objective = Objective()

    def buffers(self) -> list[memoryview]:
        return [memoryview(each) for section in self.sections for each in section[1:]]

    def mapped(self, change: Any) -> "PackedFormula":
        """With `change(buffer)` for each buffer: `len` gives a label to send ahead, and
        `bytearray` makes room for the contents from that."""
        sections = (Section(each.kind, *map(change, each[1:])) for each in self.sections)
        return self._replace(sections=tuple(sections))


def require_kinds(found: Iterable[str], known: Collection[str], receiver: str) -> None:
    for kind in found:
        if kind not in known:
            raise UnsupportedError(f"{receiver} cannot take the formula's {kind} rows")
