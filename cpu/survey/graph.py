"""A formula's edges, laid out for sweeps.

BLOCK clauses of one length make a block. Its row j has the j-th literal of each, so that a vector
or a warp loads a row at once. A literal is known by its slot: its variable's number, plus `stride`
if it is negated. Spare variables are true for ever, and fill the spare places of a block.

A clause's literals ascend by variable. No other order can change a sweep's result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.native.blueprint import aligned_zeros, round_up
from flocksat.cpu.native.reals import REAL_LANES

BLOCK = REAL_LANES
# The odds of a true literal. A false one has 0, which no literal of a free variable has.
TRUE_ODDS = 2.0**60
_TILES = 12


class Edges(NamedTuple):
    """Block b has rows `block_rows[b]` up to `block_rows[b + 1]` of `slots`."""

    num_vars: int
    block_rows: NDArray[int32]
    slots: NDArray[int32]

    @property
    def stride(self) -> int:
        return stride_for(self.num_vars)

    @property
    def num_places(self) -> int:
        """For clauses, the spare ones too."""
        return BLOCK * (len(self.block_rows) - 1)


class Graph(NamedTuple):
    """A message is the chance that a clause does not warn a variable to satisfy it. `odds` has,
    for each slot, the odds against the literal's being forced false."""

    edges: Edges
    messages: NDArray[float32]
    odds: NDArray[float32]


def stride_for(num_vars: int) -> int:
    return round_up(num_vars + 1, BLOCK)


def blank_edges(num_vars: int, counts: NDArray[np.integer]) -> tuple[Edges, NDArray[np.int64]]:
    """Room for `counts[k]` clauses of each length k, and where each length's first edge is."""
    lengths, blocks = np.arange(len(counts)), -(-counts.astype(np.int64) // BLOCK)
    sizes = BLOCK * blocks * lengths
    ends = np.cumsum(sizes)
    slots = aligned_zeros(int(ends[-1]), int32)
    for length in np.flatnonzero(counts):
        slots[ends[length] - BLOCK * length : ends[length]] = num_vars
    return Edges(num_vars, running_starts(np.repeat(lengths, blocks)), slots), ends - sizes


def edges_of(clauses: Clauses) -> Edges:
    edges, firsts = blank_edges(clauses.num_vars, np.bincount(clauses.lengths()))
    for table in _tables(clauses):
        count, length = table.shape
        table.sort(axis=1)
        order = _cache_order(table, clauses.num_vars)
        size = round_up(count, BLOCK) * length
        blocks = edges.slots[firsts[length] :][:size].reshape(-1, length, BLOCK)
        column = np.full(len(blocks) * BLOCK, clauses.num_vars, int32)
        for j in range(length):
            literals = table[order, j]
            column[:count] = (literals >> 1) + (literals & 1) * int32(edges.stride)
            blocks[:, j] = column.reshape(-1, BLOCK)
    return edges


def _tables(clauses: Clauses) -> Iterator[NDArray[int32]]:
    """For each length, a new array with a row for each such clause."""
    if clauses.shortest == clauses.longest:
        yield clauses.literals.reshape(-1, clauses.longest).copy()
        return
    lengths = clauses.lengths()
    by_length = np.argsort(lengths)
    for group in np.split(by_length, np.flatnonzero(np.diff(lengths[by_length])) + 1):
        columns = np.arange(lengths[group[0]], dtype=int32)
        yield clauses.literals[clauses.starts[group, None] + columns]


def _cache_order(table: NDArray[int32], num_vars: int) -> NDArray[np.intp]:
    """First literals stay in a tile that fits in cache, while second ones pass by in order."""
    tiles = table[:, 0] // (2 * num_vars // _TILES + 1)
    return np.argsort(tiles.astype(np.int64) << 32 | table[:, 1])


def free_odds(num_vars: int) -> NDArray[float32]:
    """Even odds, but for the spare variables."""
    odds = aligned_zeros(2 * stride_for(num_vars), float32)
    positive, negative = odds.reshape(2, -1)
    positive[:num_vars] = negative[:num_vars] = 1
    positive[num_vars:] = TRUE_ODDS
    return odds


def silent_messages(edges: Edges) -> NDArray[float32]:
    messages = aligned_zeros(len(edges.slots), float32)
    messages[:] = 1
    return messages


def random_graph(edges: Edges, chance: np.random.BitGenerator) -> Graph:
    """numpy keeps a bit generator's raw stream the same in all its versions."""
    odds = free_odds(edges.num_vars)
    draws = (chance.random_raw((2, edges.num_vars)) >> 48).astype(float32) + 1
    odds.reshape(2, -1)[:, : edges.num_vars] = draws / (1 << 15)
    return Graph(edges, silent_messages(edges), odds)
