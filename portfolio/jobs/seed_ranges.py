"""A set of seeds, kept as ranges so that its size costs no memory."""

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.feed import NO_SEEDS, Seeds


class SeedRanges:
    """At first the `count` seeds from `first` on. Inside, seeds are offsets from `first`."""

    def __init__(self, first: int, count: int) -> None:
        self._first, self._count = np.uint64(first), count
        # The start and the end of each range in turn.
        self._edges: NDArray[np.int64] = np.array([0, count] if count else [], np.int64)

    def __len__(self) -> int:
        return int((self._edges[1::2] - self._edges[::2]).sum())

    def lowest(self) -> int | None:
        return int(self._first) + int(self._edges[0]) if len(self._edges) else None

    def ranges(self) -> list[range]:
        first = int(self._first)
        return [range(first + a, first + b) for a, b in self._edges.reshape(-1, 2).tolist()]

    def take(self, most: int) -> Seeds:
        """The lowest ones."""
        parts = [NO_SEEDS]
        for start, end in self._edges[: 2 * most].reshape(-1, 2).tolist():
            parts.append(np.arange(start, min(end, start + most), dtype=np.uint64) + self._first)
            if not (most := most - len(parts[-1])):
                break
        self._toggle(taken := np.concatenate(parts))
        return taken

    def put_back(self, seeds: Seeds) -> None:
        self._toggle(seeds)

    def remove(self, seeds: Seeds) -> NDArray[np.intp]:
        """Gives the places among `seeds` of those that it had, each once."""
        offsets, places = np.unique(seeds - self._first, return_index=True)
        inside = offsets < self._count
        had = np.searchsorted(self._edges, offsets[inside].astype(np.int64), "right") % 2 == 1
        self._toggle(seeds[places[inside][had]])
        return places[inside][had]

    def _toggle(self, seeds: Seeds) -> None:
        """A seed's two edges cancel those of its neighbours."""
        offsets = (seeds - self._first).astype(np.int64)
        edges = np.setxor1d(offsets, offsets + 1, assume_unique=True)
        self._edges = np.setxor1d(self._edges, edges, assume_unique=True)
