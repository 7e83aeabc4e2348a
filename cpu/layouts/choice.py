"""Which layout serves a formula.

Only the formula's shape decides what can change a walk (inline or not), so a walk replays on any
machine. The processor may choose among layouts that take the same walk.
"""

from typing import Any

import numpy as np

from cpu.assignment import Params
from cpu.clauses import Clauses
from cpu.layouts import bitsliced, counters, inline, inline_rows
from cpu.layouts.cached import XorCached
from cpu.layouts.cells import cell_constants
from cpu.layouts.summed import SumCached, sums_fit
from cpu.native.loader import has_word_permutes
from cpu.native.vectors import BLOCK_WORDS, FEW_VARIABLES
from cpu.walker import Walker

Layout = tuple[tuple[type[Walker], ...], dict[str, Any]]

# Holds all of a literal's clauses 99 times in 100 in random 3-SAT at the threshold.
_ROW_WIDTH = 12
_VARIABLES_IN_CACHE = 3000
_TABLE_IN_CACHE = 1 << 20
_LARGEST_TABLE = 16 << 20


def best_layout(clauses: Clauses) -> str:
    degrees = clauses.degrees
    if clauses.longest <= 3 and degrees[degrees > 16].sum() < 0.1 * len(clauses.literals):
        return "inline"
    table = bitsliced.table_bytes(clauses)
    if table > _LARGEST_TABLE or clauses.longest > 15:
        return "counters"
    # Instructions a flip, read off the compiled loops.
    mean_length = len(clauses.literals) / clauses.num_clauses
    blocks = bitsliced.row_words(clauses) // BLOCK_WORDS
    sliced = blocks * (8 * mean_length + 28) * (1 if table < _TABLE_IN_CACHE else 1.5)
    counted = 18 * np.square(degrees, dtype=float).sum() / len(clauses.literals)
    return "bitsliced" if sliced < counted else "counters"


def best_cache(clauses: Clauses) -> str:
    return "sum" if sums_fit(clauses) else "xor"


def layout_for(clauses: Clauses, params: Params) -> Layout:
    """The classes and constants for `params["layout"]`. ValueError if it cannot serve."""
    if params["layout"] == "inline":
        return _inline(clauses, params.get("portable", False))
    if params["layout"] == "bitsliced":
        if bitsliced.table_bytes(clauses) > 1 << 31:
            raise ValueError("layout=bitsliced would need over 2 GB; use layout=counters")
        return (bitsliced.BitSliced,), {"num_planes": max(clauses.longest.bit_length(), 3)}
    if params["cache"] == "sum":
        if not sums_fit(clauses):
            raise ValueError("cache=sum needs variables times longest clause up to 32768")
        return (SumCached,), {}
    if params["cache"] == "xor":
        return (XorCached,), cell_constants(clauses)
    return (counters.Counters,), {"count_type": counters.count_type(clauses)}


def _inline(clauses: Clauses, portable: bool) -> Layout:
    if clauses.longest > 3:
        raise ValueError(f"layout=inline takes clauses of up to 3 literals, not {clauses.longest}")
    literal_type = inline_rows.literal_type(clauses)
    constants = {"literal_type": literal_type, "all_ternary": clauses.shortest == 3}
    if portable:
        return (inline.Inline,), constants
    if clauses.num_vars < FEW_VARIABLES and has_word_permutes():
        return (inline.InlineInRegisters,), constants
    constants |= {"width": _ROW_WIDTH, "large": clauses.num_vars > _VARIABLES_IN_CACHE}
    if literal_type == "uint16":
        return (inline.InlineWithFlags,), constants
    return (inline.Inline,), constants | {"per_cache_line": 16}
