"""Which renaming of variables leaves the fewest non-Horn clauses?

An assignment is a renaming: a variable is false if it is renamed. So a literal is true when it is
positive after the renaming, and a clause is violated, or non-Horn, when two or more are true.
A clause is a set of literals: one that is written twice counts once.
"""

from typing import Any, cast

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.layouts.horn import HornClauses
from flocksat.portfolio.formula.check import true_counts
from flocksat.portfolio.formula.cost import Cost
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.simplify.components import components
from flocksat.portfolio.simplify.form import Form, TruthValues
from flocksat.portfolio.walkers.table import HORN_ALGORITHMS


def full_renaming(clauses: HornClauses) -> TruthValues | None:
    """For each variable, whether it keeps its sign in a renaming that makes every clause Horn, or
    None if there is no such renaming. It takes linear time (Aspvall 1980).

    "At most one literal of the clause is positive" becomes binary clauses along a ladder of new
    variables, each meaning "a literal up to here is positive". The rest is 2-SAT.
    """
    literals = clauses.literals
    rungs = 2 * (clauses.num_vars + np.arange(len(literals), dtype=int32))
    later = np.ones(len(literals), np.bool_)
    later[clauses.starts[:-1]] = False
    earlier_rungs = rungs[later] - 2
    taken = np.repeat(clauses.head_starts > 0, clauses.lengths())
    pairs = np.concatenate(
        [
            np.column_stack([literals ^ 1, rungs]),
            np.column_stack([earlier_rungs ^ 1, rungs[later]]),
            np.column_stack([earlier_rungs ^ 1, literals[later] ^ 1]),
            np.column_stack([rungs[taken] ^ 1, literals[taken] ^ 1]),
        ]
    )
    starts = np.arange(0, pairs.size + 1, 2, dtype=int32)
    found = components(Clauses(clauses.num_vars + len(literals), starts, pairs.ravel()))
    if (found[::2] == found[1::2]).any():
        return None
    keeps: TruthValues = (found[::2] < found[1::2])[: clauses.num_vars]
    return keeps


def _as_sets(formula: Formula) -> Formula:
    """Each clause without repeats, and sorted so that x is followed by not-x."""
    span = 2 * formula.num_vars + 2
    clause = np.repeat(np.arange(formula.num_clauses), np.diff(formula.starts))
    codes = 2 * np.abs(formula.literals.astype(int64)) + (formula.literals < 0)
    keys = np.sort(clause * span + codes)
    clause, codes = np.divmod(keys[np.diff(keys, prepend=-1) != 0], span)
    starts = running_starts(np.bincount(clause, minlength=formula.num_clauses))
    return Formula(formula.num_vars, starts, ((codes >> 1) * (1 - 2 * (codes & 1))).astype(int32))


def _opposed_pairs(sets: Formula) -> tuple[NDArray[Any], TruthValues, NDArray[Any]]:
    """Each literal's clause, whether its negation follows it, and each clause's count of those."""
    clause = np.repeat(np.arange(sets.num_clauses), np.diff(sets.starts))
    opens_pair = np.zeros(len(clause), np.bool_)
    opens_pair[:-1] = (sets.literals[:-1] == -sets.literals[1:]) & (clause[:-1] == clause[1:])
    return clause, opens_pair, np.bincount(clause[opens_pair], minlength=sets.num_clauses)


def count_non_horn(formula: Formula, signs: NDArray[int32]) -> int:
    return int((true_counts(_as_sets(formula), signs) > 1).sum())


class HornQuestion(Question):
    """The cost is the number of non-Horn clauses. No renaming helps one that holds two pairs of x
    and not-x, so the form leaves those out."""

    name, table = "horn", HORN_ALGORITHMS
    race_seconds, series_flips = 3, 100_000
    why_least = "no renaming does better"

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        has_walkers = options.get("walker") or options.get("portfolio") is not None
        return options | {"initial": None} | ({} if has_walkers else {"walker": "anneal"})

    def __init__(self, formula: Formula, *_: Any) -> None:
        super().__init__(formula, np.ones(formula.num_vars, np.int8))
        self._sets = _as_sets(formula)
        self._pairs = _opposed_pairs(self._sets)
        self._hopeless = int((self._pairs[2] > 1).sum())

    @property
    def least_cost(self) -> Cost:
        return Cost(self._hopeless)

    def simplified(self) -> Form:
        sets, (clause, opens_pair, pairs) = self._sets, self._pairs
        lengths = np.diff(sets.starts) - 2 * pairs
        open_to_choice = (pairs < 2) & (lengths + pairs > 1)
        literals = sets.literals[~opens_pair & ~np.roll(opens_pair, 1) & open_to_choice[clause]]
        origins, variables = np.unique(np.abs(literals) - 1, return_inverse=True)
        codes = (2 * variables + (literals < 0)).astype(int32)
        clauses = HornClauses(len(origins), running_starts(lengths[open_to_choice]), codes)
        clauses.head_starts = pairs[open_to_choice].astype(np.uint8)
        unused = np.ones(sets.num_vars, np.bool_)
        unused[origins] = False

        def keep_unused(values: TruthValues) -> None:
            values[..., unused] = True

        return Form(clauses, sets.num_vars, origins, (keep_unused,))

    def direct_answer(self) -> TruthValues | None:
        clauses = cast(HornClauses, self.plain.clauses)
        if self.cost(np.arange(1, self.formula.num_vars + 1, dtype=int32)) == self.least_cost:
            return np.ones(clauses.num_vars, np.bool_)
        return full_renaming(clauses)

    def cost(self, literals: NDArray[int32]) -> Cost:
        return Cost(int((true_counts(self._sets, literals) > 1).sum()))
