"""One sweep of survey propagation (Braunstein, Mézard and Zecchina 2005), with rho.

Let F be the product of the messages to a literal, and T that to its negation. The literal's odds
are T / (F (1 - rho T)). Without a clause's own message m, it is then forced false with the chance
1 / (1 + odds m), and the clause warns each variable with the product of the others' chances.

All clauses are updated from the same odds, and then all variables. Products are kept as sums of
logarithms in fixed point, so the result has the same bits however the work is split or ordered.
"""

import math

import numpy as np
from numpy import float32, int32

from flocksat.cpu.native.blueprint import CACHE_LINE, Blueprint, aligned_zeros
from flocksat.cpu.native.kernel import Fixed, FixedReal, Kernel, Shared
from flocksat.cpu.native.reals import (
    Reals,
    add_whole_parts,
    binary_exponent,
    gather_reals,
    greater,
    lesser,
    load_reals,
    over_power_of_two,
    real_lanes,
    reals,
    store_reals,
    take_totals,
    where_positive,
)
from flocksat.cpu.native.words import prefetch
from flocksat.cpu.survey.graph import BLOCK, Graph

# These bounds keep every number normal, and make a satisfied clause's messages exactly 1.
_MESSAGE_BITS = 20
_LEAST_MESSAGE = 2.0**-_MESSAGE_BITS
_LEAST_DOUBT = 2.0**-24
_PRODUCT_BITS = 60.0
_LARGEST_PRODUCT = 2.0**120
_EDGES_AHEAD, _EDGES_A_LINE = 512, CACHE_LINE // 4
_ROOT_TWO = math.sqrt(2)
# Adding this to a float32 rounds it to a whole number.
_ROUNDER = 1.5 * 2**23
# Fits by least squares at Chebyshev's nodes. Both are good to 1e-7, before rounding.
_LOG_1, _LOG_3, _LOG_5 = 2.8853913, 0.96147149, 0.59895532
_POWER_1, _POWER_2, _POWER_3 = 0.69314721, 0.24022228, 0.055503272
_POWER_4, _POWER_5 = 0.0096721717, 0.0013400432


def log_unit(max_degree: int) -> float:
    """The finest fixed point in which no literal's total can overflow."""
    return 2.0 ** min(31 - (max_degree * (_MESSAGE_BITS + 1)).bit_length(), 22)


class Sweep(Kernel):
    """Its items are the places of the clauses, and then the variables. Those of one kind can be
    updated at once. Each of a CPU's threads has a `part` of `totals`."""

    num_places: Fixed
    stride: Fixed
    parts: Fixed
    rho: FixedReal
    unit: FixedReal
    block_rows: Shared[int32]
    slots: Shared[int32]
    messages: Shared[float32]
    odds: Shared[float32]
    totals: Shared[int32]
    first_item: int
    last_item: int
    part: int

    @classmethod
    def blueprint(cls, graph: Graph, rho: float, unit: float, parts: int = 1) -> Blueprint:
        sweep, edges = cls(), graph.edges
        sweep.num_places, sweep.stride, sweep.parts = edges.num_places, edges.stride, parts
        sweep.rho, sweep.unit = rho, unit
        sweep.block_rows, sweep.slots = edges.block_rows, edges.slots
        sweep.messages, sweep.odds = graph.messages, graph.odds
        sweep.totals = aligned_zeros(parts * len(graph.odds), np.int32)
        return Blueprint(sweep)

    def run(self) -> None:
        for item in range(self.first_item, self.last_item, real_lanes()):
            self.update(item, self.part)

    def update(self, item: int, part: int) -> None:
        if item < self.num_places:
            self.update_clauses(item, part)
        else:
            self.update_variables(item - self.num_places)

    def update_clauses(self, place: int, part: int) -> None:
        block = place // BLOCK
        start = BLOCK * self.block_rows[block] + place % BLOCK
        end = BLOCK * self.block_rows[block + 1]
        product = reals(1)
        for edge in range(start, end, BLOCK):
            self.prefetch_row(edge + _EDGES_AHEAD)
            factor = 1 + gather_reals(self.odds, self.slots, edge) * load_reals(self.messages, edge)
            store_reals(self.messages, edge, factor)
            product = lesser(product * factor, _LARGEST_PRODUCT)
        all_forced, own_totals = 1 / product, 2 * self.stride * part
        for edge in range(start, end, BLOCK):
            message = greater(1 - all_forced * load_reals(self.messages, edge), _LEAST_MESSAGE)
            store_reals(self.messages, edge, message)
            bits = self.log2(message) * -self.unit
            add_whole_parts(self.totals, own_totals, self.slots, edge, bits)

    def prefetch_row(self, start: int) -> None:
        for edge in range(start, start + BLOCK, _EDGES_A_LINE):
            prefetch(self.slots, edge)
            prefetch(self.messages, edge)

    def update_variables(self, positive: int) -> None:
        negative = positive + self.stride
        may_be_false, may_be_true = self.take_product(positive), self.take_product(negative)
        old_positive = load_reals(self.odds, positive)
        old_negative = load_reals(self.odds, negative)
        is_free = lesser(old_positive, old_negative)
        new_positive = self.odds_of(may_be_true, may_be_false)
        new_negative = self.odds_of(may_be_false, may_be_true)
        store_reals(self.odds, positive, where_positive(is_free, new_positive, old_positive))
        store_reals(self.odds, negative, where_positive(is_free, new_negative, old_negative))

    def odds_of(self, may_be_true: Reals, may_be_false: Reals) -> Reals:
        return may_be_true / (may_be_false * greater(1 - self.rho * may_be_true, _LEAST_DOUBT))

    def take_product(self, slot: int) -> Reals:
        total = take_totals(self.totals, slot, 2 * self.stride, self.parts)
        return self.power_of_half(lesser(total / self.unit, _PRODUCT_BITS))

    def log2(self, x: Reals) -> Reals:
        """A library's would round differently on each backend."""
        exponent = binary_exponent(x * _ROOT_TWO)
        near_one = over_power_of_two(x, exponent)
        s = (near_one - 1) / (near_one + 1)
        square = s * s
        return exponent + s * (_LOG_1 + square * (_LOG_3 + square * _LOG_5))

    def power_of_half(self, x: Reals) -> Reals:
        whole = (x + _ROUNDER) - _ROUNDER
        f = whole - x
        series = _POWER_1 + f * (_POWER_2 + f * (_POWER_3 + f * (_POWER_4 + f * _POWER_5)))
        return over_power_of_two(1 + f * series, whole)
