"""Take slack variables out of linear rows.

Modellers let a row fall short at a price, by adding variables that occur nowhere else and that cost
in proportion to their coefficients. A walker would have to set them anew after every other flip.
Without them the row is *elastic*: it is soft, and costs its price for each unit that it lacks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from flocksat.cpu.clauses import running_starts
from flocksat.cpu.linear import LinearClauses
from flocksat.cpu.weighted import WeightedClauses
from flocksat.portfolio.simplify.form import TruthValues

Step = Callable[[TruthValues], None]
_MOST_COST = 2.0**62


def _prices(rows: LinearClauses, owners: NDArray[Any]) -> tuple[NDArray[int64], NDArray[np.bool_]]:
    """Each row's price for a unit, or 0 if it has no slack; and which terms are slack."""
    is_unit = rows.lengths()[rows.num_hard :] == 1
    costs = np.zeros(2 * rows.num_vars, int64)
    costs[rows.literals[rows.starts[rows.num_hard : -1][is_unit]] ^ 1] = rows.costs[is_unit]
    has_partner = np.r_[rows.partners >= 0, np.zeros(rows.num_soft, np.bool_)]
    literals, sizes = rows.literals, rows.coefficients
    is_slack = (owners < rows.num_hard) & (sizes > 0) & (costs[literals] > 0)
    is_slack &= rows.degrees[literals] == 1
    is_slack &= rows.degrees[literals ^ 1] == 1 + has_partner[owners]
    own, (rates, rests) = sizes * is_slack, np.divmod(costs[literals], np.maximum(sizes, 1))
    prices = np.maximum.reduceat(rates * is_slack, rows.starts[:-1])
    running = own.cumsum()
    smaller = running[rows.starts[1:] - 1][owners] - running
    # They must be able to make up every amount exactly, and all at one price.
    is_unfit = is_slack & ((sizes > 1 + smaller) | (rests > 0) | (rates != prices[owners]))
    prices[(rows.row_sums(is_unfit * 1) > 0) | (rows.bounds > rows.totals - rows.row_sums(own))] = 0
    return prices, is_slack & (prices[owners] > 0)


def without_slack(rows: LinearClauses, origins: NDArray[Any]) -> tuple[LinearClauses, Step] | None:
    """With the step that sets the slack variables as read. None if there are none."""
    owners = np.arange(rows.num_clauses).repeat(rows.lengths())
    prices, is_slack = _prices(rows, owners)
    if not prices.any() or prices @ rows.totals.astype(float) + rows.total_cost >= _MOST_COST:
        return None
    stays = ~np.isin(rows.literals >> 1, rows.literals[is_slack] >> 1)
    room = rows.row_sums(rows.coefficients * is_slack)
    # In the other side of an equation, a slack variable that is not in use is a true term.
    bounds = rows.bounds - rows.row_sums(rows.coefficients * ~(stays | is_slack))
    firm, elastic = np.flatnonzero(bounds > room), np.flatnonzero((prices > 0) & (bounds > 0))
    is_firm, is_elastic = (np.isin(owners, chosen) & stays for chosen in (firm, elastic))
    literals, coefficients = (
        np.r_[terms[is_firm], terms[is_elastic]] for terms in (rows.literals, rows.coefficients)
    )
    starts = running_starts(rows.row_sums(stays * 1)[np.r_[firm, elastic]].astype(np.int32))
    costs = np.r_[
        rows.costs[firm[firm >= rows.num_hard] - rows.num_hard], prices[elastic].view(uint64)
    ]
    left = LinearClauses(
        WeightedClauses(rows.num_vars, starts, literals, costs),
        coefficients,
        np.r_[(bounds - room)[firm], bounds[elastic]],
    )
    left.make_elastic(len(elastic))
    return left, _filling(rows, origins, bounds, stays & (prices[owners] > 0), is_slack)


def _filling(
    rows: LinearClauses,
    origins: NDArray[Any],
    bounds: NDArray[int64],
    is_counted: NDArray[np.bool_],
    is_slack: NDArray[np.bool_],
) -> Step:
    variables, is_negative = origins[rows.literals >> 1], rows.literals & 1 == 1
    sizes, terms = rows.coefficients * is_counted, np.flatnonzero(is_slack)
    owners = rows.starts.searchsorted(terms, "right") - 1
    ranks = np.arange(len(terms)) - owners.searchsorted(owners)
    by_rank = np.split(ranks.argsort(kind="stable"), np.bincount(ranks).cumsum()[:-1])

    def fill(values: TruthValues) -> None:
        """Each row takes its largest slack terms first."""
        true_terms = (values[..., variables] != is_negative) * sizes
        lacks = bounds - np.add.reduceat(true_terms, rows.starts[:-1], axis=-1)
        for places in by_rank:
            own, row = terms[places], owners[places]
            is_needed = lacks[..., row] >= rows.coefficients[own]
            lacks[..., row] -= is_needed * rows.coefficients[own]
            values[..., variables[own]] = is_needed != is_negative[own]

    return fill
