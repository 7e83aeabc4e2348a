"""probSAT's kernel for a formula with cardinality or XOR rows."""

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.cached import XorCached, XorCachedByBranches
from flocksat.cpu.layouts.choice import Needs, layout_for
from flocksat.cpu.native.kernel import compose
from flocksat.cpu.params import Params
from flocksat.cpu.rows import with_rows
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.probsat import needs
from flocksat.cpu.walks.row_probsat import RowProbSat
from flocksat.cpu.walks.solved_xors import MOST_CELLS, SolvedXors, fits


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    is_listed = params["layout"] == "counters" and params["cache"] in ("none", "xor")
    if needs(params) != Needs() or not is_listed:
        cause = "layout=counters, cache=none or xor, and f of the break alone"
        raise ValueError(f"cardinality and XOR constraints need {cause}")
    solves_xors = params["xors"] == "solved"
    if solves_xors and not fits(with_rows(clauses)):
        raise ValueError(f"with xors=solved, XORs times their variables may be {MOST_CELLS}")
    parts, constants = layout_for(clauses, params, Needs(by_length=True))
    parts = tuple(XorCachedByBranches if part is XorCached else part for part in parts)
    return compose(SolvedXors if solves_xors else RowProbSat, *parts, **constants)
