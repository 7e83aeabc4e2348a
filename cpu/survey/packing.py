"""Drop a graph's fixed variables and satisfied clauses. Later sweeps give the same bits."""

import numpy as np
from numpy import float32, int32, int64
from numpy.typing import NDArray

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.survey.graph import (
    BLOCK,
    Graph,
    blank_edges,
    free_odds,
    silent_messages,
    stride_for,
)

_TRUE, _FALSE = -2, -1


def packed(graph: Graph) -> tuple[Graph, NDArray[np.intp]]:
    """The smaller graph, and the old numbers of its variables. No clause may be false or unit."""
    edges, old_odds = graph.edges, graph.odds.reshape(2, -1)
    kept = np.flatnonzero(old_odds.min(axis=0))
    images = np.where(old_odds > 0, int32(_TRUE), int32(_FALSE))
    odds = free_odds(len(kept))
    for sign in 0, 1:
        images[sign, kept] = np.arange(len(kept)) + sign * stride_for(len(kept))
        odds.reshape(2, -1)[sign, : len(kept)] = old_odds[sign, kept]
    packer = Packer()
    packer.num_blocks, packer.images = edges.num_places // BLOCK, images.reshape(-1)
    packer.block_rows, packer.slots, packer.messages = edges.block_rows, edges.slots, graph.messages
    packer.new_lengths = np.empty(edges.num_places, int32)
    packer.counts = counts = np.zeros(np.diff(edges.block_rows).max(initial=0) + 1, int64)
    run_once(packer)
    counts[0] = 0
    new_edges, packer.next_edges = blank_edges(len(kept), counts)
    packer.new_slots = new_edges.slots
    packer.new_messages = messages = silent_messages(new_edges)
    packer.has_counted = True
    run_once(packer)
    return Graph(new_edges, messages, odds), kept


class Packer(Kernel):
    """It runs twice: to count the clauses of each new length, and to copy them. A satisfied
    clause has the length 0. `images` has each slot's new number, or its truth."""

    num_blocks: Fixed
    has_counted: Fixed
    block_rows: Shared[int32]
    slots: Shared[int32]
    messages: Shared[float32]
    images: Shared[int32]
    new_lengths: Shared[int32]
    counts: Shared[int64]
    next_edges: Shared[int64]
    new_slots: Shared[int32]
    new_messages: Shared[float32]

    def run(self) -> None:
        for block in range(self.num_blocks):
            start, end = BLOCK * self.block_rows[block], BLOCK * self.block_rows[block + 1]
            for lane in range(BLOCK):
                if not self.has_counted:
                    self.count(BLOCK * block + lane, start + lane, end)
                elif self.new_lengths[BLOCK * block + lane]:
                    self.copy(self.new_lengths[BLOCK * block + lane], start + lane)

    def count(self, place: int, start: int, end: int) -> None:
        length = least = 0
        for edge in range(start, end, BLOCK):
            image = self.images[self.slots[edge]]
            length += image >= 0
            least = min(least, image)
        length *= least != _TRUE
        self.new_lengths[place] = length
        self.counts[length] += 1

    def copy(self, length: int, edge: int) -> None:
        to = self.next_edges[length]
        end = to + BLOCK * length
        self.next_edges[length] = to + 1 if (to + 1) % BLOCK else end + 1 - BLOCK
        while to < end:
            image = self.images[self.slots[edge]]
            self.new_slots[to], self.new_messages[to] = image, self.messages[edge]
            to += BLOCK * (image >= 0)
            edge += BLOCK
