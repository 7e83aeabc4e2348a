"""Which layout serves a formula.

Only the formula's shape decides what can change a walk (inline or not), so a walk replays on any
machine. The processor may choose among layouts that take the same walk.
"""

from typing import Any, NamedTuple

import numpy as np

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts import bitsliced, counters, inline, inline_rows, partners
from flocksat.cpu.layouts.cached import ScanCached, XorCached
from flocksat.cpu.layouts.cells import cell_constants
from flocksat.cpu.layouts.false_queue import FalseQueue
from flocksat.cpu.layouts.inline_packed import InlinePacked
from flocksat.cpu.layouts.summed import SumCached, sums_fit
from flocksat.cpu.native import shuffles
from flocksat.cpu.native.loader import has_byte_shuffles, has_word_permutes, is_early_zen
from flocksat.cpu.native.vectors import BLOCK_WORDS, LOOKUP_BITS
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

Layout = tuple[tuple[type[Walker], ...], dict[str, Any]]

# Holds all of a literal's clauses 99 times in 100 in random 3-SAT at the threshold.
_ROW_WIDTH = 12
_VARIABLES_IN_CACHE = 3000
_TABLE_IN_CACHE = 1 << 20
_LARGEST_TABLE = 16 << 20


class Needs(NamedTuple):
    """What a rule asks of its layout beyond plain breaks; see `FalseList`."""

    lowest_level: int = 1
    levels: int = 1
    by_length: bool = False

    @property
    def tallies(self) -> bool:
        return (self.lowest_level, self.levels) != (1, 1)


def best_layout(clauses: Clauses, needs: Needs, select: str) -> str:
    degrees = clauses.degrees
    few_long_rows = degrees[degrees > inline.Inline.width].sum() < 0.1 * len(clauses.literals)
    if clauses.longest <= 3 and few_long_rows and needs == Needs() and select == "random":
        return "inline"
    return _best_listed_layout(clauses, needs, portable=False)


def _best_listed_layout(clauses: Clauses, needs: Needs, portable: bool) -> str:
    """Among those that list false clauses by number, and so take the same walk."""
    degrees = clauses.degrees
    table = bitsliced.table_bytes(clauses)
    if table > _LARGEST_TABLE or clauses.longest > 15 or needs.by_length:
        return "counters"
    # Instructions a flip, read off the compiled loops.
    length = len(clauses.literals) / clauses.num_clauses
    more_levels = needs.levels - needs.lowest_level
    a_block = 8 * length + 28 + more_levels * (14 * length + 4)
    sliced = bitsliced.row_words(clauses) // BLOCK_WORDS * a_block
    an_occurrence = 16 + 5 * length if needs.tallies else 18
    counted = an_occurrence * np.square(degrees, dtype=float).sum() / len(clauses.literals)
    costs = {"counters": counted, "bitsliced": sliced * (1 if table < _TABLE_IN_CACHE else 1.5)}
    has_lookups = (has_word_permutes() or has_byte_shuffles()) and not portable
    if needs == Needs() and partners.fits(clauses) and has_lookups:
        groups = (partners.groups(clauses) * degrees).sum() / len(clauses.literals)
        costs["partners"] = 24 * groups * _partner_count(clauses) * (length + 1)
    return min(costs, key=costs.__getitem__)


def _partner_count(clauses: Clauses) -> int:
    return max(clauses.longest - 1, 4)


def _value_parts(clauses: Clauses) -> dict[str, int]:
    # One part would be hardly faster than two, and another kernel to compile.
    return {"value_parts": max(shuffles.parts_for(clauses.num_vars), 2)}


def _partners(clauses: Clauses) -> tuple[type[Walker], dict[str, Any]]:
    constants = {"partners": _partner_count(clauses)}
    if has_word_permutes():
        return partners.PermutedPartners, constants
    if has_byte_shuffles():
        return partners.ShuffledPartners, constants | _value_parts(clauses)
    return partners.Partners, constants


def best_cache(clauses: Clauses, needs: Needs) -> str:
    if needs.tallies:
        return "none"
    # Sums are the faster on a Skylake and a Zen 3, but take twice XOR's time on a Zen 1.
    return "sum" if sums_fit(clauses) and not is_early_zen() else "xor"


def layout_for(clauses: Clauses, params: Params, needs: Needs) -> Layout:
    """The classes and constants that `params` ask for. ValueError if they cannot serve."""
    select = params["select"]
    if params["layout"] == "inline":
        if needs != Needs() or select != "random":
            raise ValueError("layout=inline has only plain breaks, and only select=random")
        return _inline(clauses, params.portable, params.shortened)
    cls, constants = _listed(clauses, params, needs)
    constants |= needs._asdict()
    if select in ("bfs", "dfs", "ubfs"):
        return (FalseQueue, cls), constants
    return (cls,), constants | {"cyclic": select != "random", "break_first": select == "pbfs-break"}


def _listed(clauses: Clauses, params: Params, needs: Needs) -> tuple[type[Walker], dict[str, Any]]:
    layout = params["layout"]
    if layout == "partners":
        if needs != Needs() or not partners.fits(clauses):
            raise ValueError("layout=partners has plain breaks, of 511 variables in clauses of 8")
        if not params.portable:
            return _partners(clauses)
        layout = _best_listed_layout(clauses, needs, portable=True)
    if layout == "bitsliced":
        if needs.by_length:
            raise ValueError("length_weight needs layout=counters")
        if bitsliced.table_bytes(clauses) > 1 << 31:
            raise ValueError("layout=bitsliced would need over 2 GB; use layout=counters")
        return bitsliced.BitSliced, {"num_planes": max(clauses.longest.bit_length(), 3)}
    cache = params["cache"]
    if needs.tallies and cache != "none":
        raise ValueError("make and multilevel break are not cached; use cache=none")
    if cache == "sum":
        if not sums_fit(clauses):
            raise ValueError("the formula is too large for cache=sum; use cache=xor")
        return SumCached, {}
    if cache == "xor":
        return XorCached, cell_constants(clauses)
    cls = ScanCached if cache == "scan" else counters.Counters
    return cls, {"count_type": counters.count_type(clauses)}


def _inline(clauses: Clauses, portable: bool, shortened: bool) -> Layout:
    """A `shortened` kernel can also walk these clauses with some literals removed."""
    if clauses.longest > 3:
        raise ValueError(f"layout=inline takes clauses of up to 3 literals, not {clauses.longest}")
    literal_type = inline_rows.literal_type(clauses)
    constants = {
        "literal_type": literal_type,
        "all_ternary": clauses.shortest == 3 and not shortened,
    }
    if portable:
        return (inline.Inline,), constants
    if clauses.num_vars < LOOKUP_BITS and has_word_permutes():
        return (inline.InlineInRegisters,), constants
    if clauses.num_vars <= shuffles.MOST_VARIABLES and has_byte_shuffles():
        return (inline.InlineByShuffles,), constants | _value_parts(clauses)
    constants["large"] = clauses.num_vars > _VARIABLES_IN_CACHE
    if literal_type == "uint16":
        return (inline.InlineWithFlags,), constants | {"width": _ROW_WIDTH}
    return (InlinePacked,), constants
