"""What a walker's kernel is chosen and prepared from."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEAST_SHARED_BYTES = 48 << 10


@dataclass(frozen=True, eq=False)
class Params(Mapping[str, Any]):
    """`params["cb"]` is the value of a parameter of the `algorithm`'s row. The rest is no part of
    a spec, and but for the first four never changes a walk.

    initial     the sign that each variable starts with, or 0 for either
    lots        a propagated start draws its variables from these, where each is at least once;
                and how many of them, from the first, it draws before the others
    odds        the chance with which such a start makes each variable true, if not a half
    enough      a MaxSAT walk ends at this cost or below
    portable    the kernel must do without this processor's vectors, as on a GPU
    shortened   it must also serve these clauses with some literals removed
    full_lists  a warp's lists get all the room that they could need
    fed         the walker takes one seed after another
    shared_bytes  what a block of the GPU can have of shared memory
    """

    algorithm: str
    chosen: Mapping[str, Any]
    initial: NDArray[np.int8] | None = None
    lots: tuple[NDArray[np.int32], int] | None = None
    odds: NDArray[np.float64] | None = None
    enough: int = 0
    portable: bool = False
    shortened: bool = False
    full_lists: bool = False
    fed: bool = False
    shared_bytes: int = LEAST_SHARED_BYTES

    def __getitem__(self, name: str) -> Any:
        return self.chosen[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.chosen)

    def __len__(self) -> int:
        return len(self.chosen)

    def __or__(self, values: Mapping[str, Any]) -> "Params":
        return dataclasses.replace(self, chosen={**self.chosen, **values})
